"""An emulated LLRP reader in front of emulated tags."""
