"""The emulated shelf: its options, and stocking it from a tag list."""
