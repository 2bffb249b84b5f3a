"""The version of optc. It lives here because every layer writes it into its results."""

VERSION = "0.4.0"
