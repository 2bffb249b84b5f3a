"""The `optc` command. Only this folder and the benchmarks print, or handle signals."""

from tools.cli.app import main

__all__ = ["main"]
