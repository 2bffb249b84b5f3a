"""The `optc` command and, in `tools.api`, the Python API behind it."""
