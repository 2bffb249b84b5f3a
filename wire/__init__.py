"""Air frames as bits, their checks and their timing. No I/O."""
