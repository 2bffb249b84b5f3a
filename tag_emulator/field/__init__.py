"""Emulating many tags at once.

The tags answer exactly as the firmware's do. Frames that concern many tags are handled with arrays,
which is far quicker than running the firmware for each tag.
"""
