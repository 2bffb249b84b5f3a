"""Tags in another program, reached by lines of text."""
