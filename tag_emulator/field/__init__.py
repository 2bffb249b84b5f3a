"""Many tags at once: the same answers as firmware tags, with broadcasts handled in bulk."""
