"""Links that other packages add, by the entry point `optc.links`.

The entry point's name is the URL's scheme. It names a callable that takes the URL and the
`LinkOptions`, and returns a `Link`.
"""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import EntryPoint, entry_points

from reader.drivers.gen2.interrogator import Gen2Interrogator
from reader.interrogator import Interrogator
from tools.links.opening import Opening
from tools.seeds import tag_seed
from wire.bits import Bits
from wire.errors import InputError, LinkError, OptcError
from wire.link import Link, Reply

ENTRY_POINTS = "optc.links"


def entries_for(scheme: str) -> list[EntryPoint]:
    """Return the entry points by which installed packages claim a URL scheme."""
    return [entry for entry in entry_points(group=ENTRY_POINTS) if entry.name.lower() == scheme]


@contextmanager
def open_link(opening: Opening) -> Iterator[Interrogator]:
    """Open the link that an installed package adds for the URL's scheme."""
    scheme = opening.options.scheme
    opening.refuse_shelf(f"{scheme}: has tags of its own")
    entry, *rivals = entries_for(scheme)
    if rivals:
        packages = " and ".join(sorted(map(_package, (entry, *rivals))))
        raise InputError(f"{packages} each add the link {scheme}:; uninstall all but one")
    url = opening.url
    with _guarding(entry, "loading it", InputError):
        opener = entry.load()
    rule = "it must be a callable that takes the URL and the LinkOptions, and returns a Link"
    if not callable(opener):
        raise InputError(f"{_place(entry)}: {rule}")
    with _guarding(entry, "opening it", LinkError, opener):
        link = opener(url, opening.options)
    if not isinstance(link, Link):
        raise InputError(f"{_place(entry, opener)}: {rule}, not {type(link).__name__}")
    with _Guarded(link, entry) as guarded:
        guarded.seed(tag_seed(opening.seed))
        yield Gen2Interrogator(guarded)


class _Guarded(Link):
    """Wraps a package's link, and turns whatever it raises into a LinkError.

    A survey then keeps what it has collected, and the message names the package.
    """

    def __init__(self, link: Link, entry: EntryPoint) -> None:
        self._link, self._entry, self.runs_rivals = link, entry, link.runs_rivals

    def exchange(self, frame: Bits) -> Reply | None:
        """Pass a frame on, and check that the answer is a `Reply` or None."""
        with _guarding(self._entry, "exchange", LinkError, self._link.exchange):
            reply: object = self._link.exchange(frame)
        if reply is None or (isinstance(reply, Reply) and isinstance(reply.bits, Bits)):
            return reply
        rule = f"exchange must return None or a Reply that holds Bits, not {reply!r:.60}"
        raise LinkError(f"{_place(self._entry, self._link.exchange)}: {rule}")

    def carrier(self, on: bool) -> None:
        """Pass a change of the carrier on."""
        with _guarding(self._entry, "carrier", LinkError, self._link.carrier):
            self._link.carrier(on)

    def wait(self, milliseconds: int) -> None:
        """Pass a wait on."""
        with _guarding(self._entry, "wait", LinkError, self._link.wait):
            self._link.wait(milliseconds)

    def seed(self, seed: int) -> None:
        """Pass a seed on."""
        with _guarding(self._entry, "seed", LinkError, self._link.seed):
            self._link.seed(seed)

    def close(self) -> None:
        """Close the package's link."""
        with _guarding(self._entry, "close", LinkError, self._link.close):
            self._link.close()


@contextmanager
def _guarding(
    entry: EntryPoint, doing: str, kind: type[OptcError], suspect: object = None
) -> Iterator[None]:
    try:
        yield
    except OptcError:
        raise  # the link's own account of a bad URL or a lost device
    except Exception as error:
        place = _place(entry, suspect, error)
        raise kind(f"{place}: {doing} raised {type(error).__name__}: {error}") from error


def _package(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.module


def _place(entry: EntryPoint, suspect: object = None, error: Exception | None = None) -> str:
    """Name a package and the line at fault: the last of its own that ran, or `suspect`'s first."""
    places: list[tuple[str | None, int | None]] = []
    if code := getattr(suspect, "__code__", None):
        places.append((code.co_filename, code.co_firstlineno))
    root = entry.module.partition(".")[0]
    for frame, line in traceback.walk_tb(error.__traceback__ if error else None):
        if frame.f_globals.get("__name__", "").partition(".")[0] == root:
            places.append((frame.f_code.co_filename, line))
    if isinstance(error, SyntaxError):
        places.append((error.filename, error.lineno))
    where = "{}, line {}".format(*places[-1]) if places else entry.value
    return f"the link {entry.name}: of the package {_package(entry)} ({where})"
