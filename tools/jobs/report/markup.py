"""Building HTML safely. Any text that is not marked as `Html` is escaped."""

from collections.abc import Iterable
from html import escape

from reader.wording import plain


class Html(str):
    """Text that is already HTML, and must not be escaped again."""


def _escaped(text: str) -> str:
    if isinstance(text, Html):
        return text
    return escape(plain(text))


def joined(parts: Iterable[str]) -> Html:
    """Join pieces of HTML and plain text, escaping the plain text."""
    return Html("".join(map(_escaped, parts)))


def element(name: str, /, *children: str, **attributes: object) -> Html:
    """Make an HTML element, escaping its text and the values of its attributes.

    Write `class_` for the attribute class, and `data_key` for data-key. An attribute whose value is
    None is left out.
    """
    given = "".join(
        f' {key.strip("_").replace("_", "-")}="{_escaped(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Html(f"<{name}{given}>{joined(children)}</{name}>")
