"""Sensor readings: fields that vary from tag to tag, summed up by category."""
