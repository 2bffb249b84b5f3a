"""One table from a URL's scheme to the code that opens it, which is imported only then."""

from contextlib import AbstractContextManager
from importlib import import_module
from typing import NamedTuple

from reader.interrogator.contract import Interrogator
from reader.lists.tag_list import TagList
from tools.links.opening import Opening
from tools.links.options import ONLY_BOARDS_JOIN, GivenLink, LinkOptions
from tools.shelf.options import Shelf
from wire.errors import InputError


class LinkKind(NamedTuple):
    """What jobs may know of a link before it is opened. `module` has its `open_link`.

    It `takes_tags` from a list, and `keeps_tags` from one command to the next.
    """

    module: str
    raw_frames: bool = True
    takes_tags: bool = False
    keeps_tags: bool = True


_LOOPBACK = LinkKind(".loopback", takes_tags=True, keeps_tags=False)
_GIVEN = LinkKind(".open_link")
_SERIAL = LinkKind(".serial", takes_tags=True)
_SCHEMES = {
    "llrp": LinkKind(".llrp", raw_frames=False),
    "llrps": LinkKind(".llrp", raw_frames=False),
    "exec": LinkKind(".program"),
    "hdl": LinkKind(".hdl"),
}
_INSTALLED = LinkKind(".installed")


def kind_of(options: LinkOptions) -> LinkKind:
    """Whatever no scheme claims is a serial port, or one of pyserial's URLs."""
    if isinstance(options, GivenLink):
        return _GIVEN
    if options.is_loopback:
        return _LOOPBACK
    first, *others = (_kind_of_scheme(LinkOptions(urls=(url,)).scheme) for url in options.urls)
    if others and {first, *others} != {_SERIAL}:
        raise InputError(ONLY_BOARDS_JOIN)
    return first


def _kind_of_scheme(scheme: str) -> LinkKind:
    """An installed package cannot take a scheme of ours."""
    if not scheme or scheme in _SCHEMES:
        return _SCHEMES.get(scheme, _SERIAL)
    from tools.links.installed import entries_for

    return _INSTALLED if entries_for(scheme) else _SERIAL


def open_link(
    options: LinkOptions, listed: TagList | None, shelf: Shelf, seed: int
) -> AbstractContextManager[Interrogator]:
    """Its tags are just powered up and seeded, where the link can see to that."""
    opener = import_module(kind_of(options).module, __package__).open_link
    opened: AbstractContextManager[Interrogator] = opener(Opening(options, listed, shelf, seed))
    return opened
