"""Protocols over a grid of settings, from the surveys to a paper's figure: `sweep.sweep`."""
