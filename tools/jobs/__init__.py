"""What the API offers, with no terminal in it."""
