"""Traces: reading them from files, naming the fields of their frames, and comparing two."""
