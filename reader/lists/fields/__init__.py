"""What the information words hold: dates, scaled numbers and text."""
