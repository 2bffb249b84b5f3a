"""Checks of OPT-C and OPT-S on one tag. Each cites a step of the paper, or docs/frames.md."""
