"""Emulated tags: the firmware, the field, and servers for both."""
