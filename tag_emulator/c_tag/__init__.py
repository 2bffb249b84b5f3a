"""One tag in portable C, with its ports. `optc board source` writes these files out."""
