"""Turning traces into radio signals, and recorded signals back into traces."""
