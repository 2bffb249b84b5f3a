"""What protocols share: keys, countdowns, seed search, and running a Select-only plan."""
