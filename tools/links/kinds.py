"""One table from a URL's scheme to the code that opens it, which is imported only then."""

from contextlib import AbstractContextManager
from importlib import import_module
from typing import NamedTuple

from reader.interrogator import Interrogator
from tools.links.opening import Opening
from tools.links.options import LOOPBACK, scheme_of


class LinkKind(NamedTuple):
    """What jobs may know of a link before it is opened.

    Attributes:
        module: The module that has the link's `open_link`.
        raw_frames: Whether it carries bits, as opposed to a commercial reader's commands.
        takes_tags: Whether a tag list says which tags it holds.
        keeps_tags: Whether its tags last from one command to the next.
        seeded_as_it_starts: Whether only opening it again restarts its tags' random numbers.
    """

    module: str
    raw_frames: bool = True
    takes_tags: bool = False
    keeps_tags: bool = True
    seeded_as_it_starts: bool = False

    def open(self, opening: Opening) -> AbstractContextManager[Interrogator]:
        """Import this kind's module, and return the context that opens and closes the link."""
        opener = import_module(self.module, __package__).open_link
        opened: AbstractContextManager[Interrogator] = opener(opening)
        return opened


LOOPBACK_KIND = LinkKind(".loopback", takes_tags=True, keeps_tags=False)
SERIAL_KIND = LinkKind(".joined", takes_tags=True)
_SCHEMES = {
    "llrp": LinkKind(".llrp", raw_frames=False),
    "llrps": LinkKind(".llrp", raw_frames=False),
    "exec": LinkKind(".program", seeded_as_it_starts=True),
    "hdl": LinkKind(".hdl"),
    "line": LinkKind(".line"),
}
_INSTALLED = LinkKind(".installed")


def kind_of_url(url: str) -> LinkKind:
    """Return a URL's kind of link. Whatever no scheme claims is taken for a serial port."""
    if url == LOOPBACK:
        return LOOPBACK_KIND
    # Our own schemes come first, so that no installed package can take one.
    if not (scheme := scheme_of(url)) or scheme in _SCHEMES:
        return _SCHEMES.get(scheme, SERIAL_KIND)
    from tools.links.installed import entries_for

    return _INSTALLED if entries_for(scheme) else SERIAL_KIND
