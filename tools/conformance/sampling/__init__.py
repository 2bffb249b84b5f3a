"""Checks of OPT-C and OPT-S on one tag.

Each cites a step of the paper, or a section of docs/reference/frames.md.
"""
