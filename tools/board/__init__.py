"""Putting the firmware on a board, real or emulated, and checking it."""
