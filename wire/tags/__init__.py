"""Many tags at once, as arrays: their EPCs, memory and hashes."""
