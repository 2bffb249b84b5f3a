"""Wording counts, and making users' text safe to print, for messages and reports."""

import re

# Controls, line separators, the marks that reorder text, and what UTF-8 cannot hold.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def plain(text: str) -> str:
    """Escape the characters in a user's text that could garble a terminal or a page."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text)


def counted(number: int, singular: str, plural: str | None = None) -> str:
    """Write a number with its noun, as in "1 tag" or "1,200 tags"."""
    return f"{number:,} {singular if number == 1 else plural or singular + 's'}"
