"""Plots. They need the `plots` extra, which is imported only when one is drawn."""
