"""Finding the tags in rows of text: which column holds the EPCs, and what each cell means."""
