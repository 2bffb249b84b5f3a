"""Running an ROSpec: its states, rounds, stop triggers and pace."""
