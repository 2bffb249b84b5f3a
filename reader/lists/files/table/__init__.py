"""From rows of text to tags: which column holds the EPCs, and what each cell means."""
