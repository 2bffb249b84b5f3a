"""The reference tag, in the Python that MicroPython runs.

Imports are relative and stay inside this folder, so that it can be copied to a board as it is.
"""
