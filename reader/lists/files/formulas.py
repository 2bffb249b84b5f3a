"""The apostrophe that keeps a spreadsheet from running text as a formula, put on and taken off."""

import re

# Text that already has the apostrophe gets another, so that taking one off is always right.
_RISKY = re.compile(r"['\s]*[=+\-@\t\r]")


def guard(text: str) -> str:
    return "'" + text if _RISKY.match(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _RISKY.match(text, 1) else text
