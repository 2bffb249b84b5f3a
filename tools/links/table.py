"""Opening whatever `--link` names."""

from collections.abc import Iterator
from contextlib import contextmanager

from reader.interrogator.passes import PassReader
from reader.lists.tag_list import TagList
from tools.links.options import LinkOptions
from tools.links.serial import open_serial
from tools.shelf.options import Shelf
from tools.shelf.stocking import make_field
from wire.errors import InputError
from wire.link import Link


@contextmanager
def open_link(
    options: LinkOptions, listed: TagList | None, shelf: Shelf, seed: int
) -> Iterator[Link | PassReader]:
    """Its tags are just powered up and seeded. Loopback and boards are stocked from `listed`."""
    if options.is_loopback:
        if (source := listed or shelf.field) is None:
            raise InputError("loopback has no tags of its own; give --field FILE, or a --link")
        yield make_field(source, shelf, seed)
    elif options.is_llrp:
        if shelf != Shelf():
            raise InputError(
                "--field, --missing, --strays, --ber, --loss and --no-user-memory shape emulated "
                "tags; over LLRP, give them to `optc emulate`"
            )
        from tools.links.llrp import open_llrp  # needs the `llrp` extra

        with open_llrp(options) as reader:
            yield reader
    else:
        with open_serial(options, listed, shelf, seed) as link:
            yield link
