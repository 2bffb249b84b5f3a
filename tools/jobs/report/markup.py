"""HTML in which text stays text: whatever is not `Html` is escaped."""

import re
from collections.abc import Iterable
from html import escape

# Controls, the marks that reorder text, and what UTF-8 cannot hold.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class Html(str):
    """Markup that is ready."""


def _escaped(text: str) -> str:
    if isinstance(text, Html):
        return text
    return escape(_UNSAFE.sub(lambda match: ascii(match[0])[1:-1], text))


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
