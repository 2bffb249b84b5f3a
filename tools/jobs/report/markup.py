"""HTML in which text stays text: whatever is not `Html` is escaped."""

from collections.abc import Iterable
from html import escape

from reader.wording import plain


class Html(str):
    """Markup that is ready."""


def _escaped(text: str) -> str:
    if isinstance(text, Html):
        return text
    return escape(plain(text))


def joined(parts: Iterable[str]) -> Html:
    return Html("".join(map(_escaped, parts)))


def element(name: str, /, *children: str, **attributes: object) -> Html:
    """`class_` is class and `data_key` is data-key. An attribute that is None is left out."""
    given = "".join(
        f' {key.strip("_").replace("_", "-")}="{_escaped(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Html(f"<{name}{given}>{joined(children)}</{name}>")
