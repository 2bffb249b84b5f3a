"""Getting messages to a reader and back."""
