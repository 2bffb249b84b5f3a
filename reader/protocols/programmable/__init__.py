"""What the protocols for programmable tags share: keys, countdowns, seeds, and asking again."""
