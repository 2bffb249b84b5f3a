"""Traces as signals, and recorded signals as traces."""
