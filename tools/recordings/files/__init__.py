"""The file formats that hold a signal. Each is read and written a block at a time."""
