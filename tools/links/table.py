"""Opening whatever `--link` names, given once or several times."""

from contextlib import AbstractContextManager

from reader.interrogator import Interrogator
from reader.lists.tag_list import TagList
from tools.links.kinds import LinkKind, kind_of_url
from tools.links.opening import Opening
from tools.links.options import GivenLink, LinkOptions
from tools.shelf.options import Shelf

_GIVEN = LinkKind(".open_link")


def kind_of(options: LinkOptions) -> LinkKind:
    """Say what kind of link the options name. Several bit-level links make one joined field."""
    if isinstance(options, GivenLink):
        return _GIVEN
    kinds = [kind_of_url(url) for url in options.urls]
    if len(kinds) == 1 or options.is_llrp:
        return kinds[0]
    return LinkKind(
        ".joined",
        takes_tags=any(kind.takes_tags for kind in kinds),
        keeps_tags=all(kind.keeps_tags for kind in kinds),
    )


def open_link(
    options: LinkOptions, listed: TagList | None, shelf: Shelf, seed: int
) -> AbstractContextManager[Interrogator]:
    """Return a context that opens the link which `options` names, and gives its interrogator.

    Where the link allows it, the tags start freshly powered up and seeded.
    """
    return kind_of(options).open(Opening(options, listed, shelf, seed))
