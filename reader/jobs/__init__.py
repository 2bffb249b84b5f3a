"""What a user can ask for: surveys, questions, taking stock, checking masks, and watching."""
