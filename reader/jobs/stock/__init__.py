"""What comes before a survey: listing the tags in range, and writing to them."""
