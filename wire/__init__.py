"""The frames that cross the air, as bits, with their checks and their timing.

The reader and the tag emulator share this package and nothing else. It does no I/O.
"""
