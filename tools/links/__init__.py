"""Opening the link that a `--link` value names, and serving emulated tags at a link's far end."""
