"""Protocols from files and installed packages: loading them, and holding them to the rules."""
