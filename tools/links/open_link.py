"""The link that `open_tags` hands to a user, and running a job on such a link."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

from reader.drivers.gen2.interrogator import Gen2Interrogator
from reader.interrogator import Interrogator
from reader.meter import TraceLine
from reader.traces.recorder import Recorder
from tag_emulator.field.field import Field
from tag_emulator.field.views import FieldTags
from tag_emulator.tag_view import TagView
from tools.links.opening import Opening
from tools.links.options import GivenLink
from tools.seeds import tag_seed
from wire.errors import InputError, whole_number
from wire.framing.frame import FrameLike, frame_bits
from wire.link import Link, Reply, restart_tags


class OpenLink(Link):
    """A link to some tags, on which you send frames of your own. `open_tags` makes one.

    Any job also takes it as its `link`. The job then restarts the tags, as `reset` does, with the
    job's own seed, and leaves the link open.

    Attributes:
        trace: Every frame and reply so far, if the link was opened with `record=True`.
    """

    def __init__(self, inner: Link, seed: int, record: bool) -> None:
        self.inner: Link = unwrapped(inner)
        self.runs_rivals, self.marks_collisions = inner.runs_rivals, inner.marks_collisions
        self.emulated = inner.emulated
        self.antennas, self.channels = inner.antennas, inner.channels
        self.trace: list[TraceLine] = []
        self._recorder = Recorder(self.trace.append) if record else None
        self._seed = seed
        self._views: tuple[object, FieldTags] | None = None

    @property
    def runs_rolls(self) -> bool:  # type: ignore[override]
        """Whether the tags know `Roll` and `Recall`. Some links must ask their tags to find out."""
        return self.inner.runs_rolls

    def exchange(self, frame: FrameLike) -> Reply | None:
        """Send one frame, and listen.

        Args:
            frame: A `Frame`, its `Bits`, or text of 0s and 1s.

        Returns:
            What was heard, or None for silence.

        Raises:
            InputError: `frame` has none of those forms.
            LinkError: The link failed.
        """
        reply = self.inner.exchange(bits := frame_bits(frame))
        if self._recorder:
            self._recorder.add(bits, reply)
        return reply

    def wait(self, milliseconds: int) -> None:
        """Let this many milliseconds pass for the tags, with no frame. It returns at once."""
        self.inner.wait(whole_number("milliseconds", milliseconds, 0, 1 << 62))

    def carrier(self, on: bool) -> None:
        """Power the tags, or stop powering them."""
        self.inner.carrier(on)

    def seed(self, seed: int) -> None:
        """Restart the tags' random number generators from a 32-bit seed."""
        self.inner.seed(whole_number("seed", seed, 0, 0xFFFFFFFF))

    def tune(self, antenna: int, channel: int) -> None:
        """Transmit on this antenna and channel, both counted from 1."""
        self.inner.tune(antenna, channel)

    @property
    def rssi_dbm(self) -> float | None:
        """How strongly the tag that is singulated is heard, if the link can tell."""
        return self.inner.rssi_dbm

    def close(self) -> None:
        """Release the port, if there is one. The end of `open_tags` does this for you."""
        self.inner.close()

    def reset(self) -> None:
        """Make the tags as they were when the link was opened, and empty `trace`.

        Only what was written to a tag's memory, and a lock or a kill, outlasts this.
        """
        restart_tags(self.inner, tag_seed(self._seed))
        self.trace.clear()

    @property
    def tags(self) -> Mapping[str, TagView]:
        """A read-only view inside each tag, by its EPC in hex.

        Raises:
            InputError: The link is not loopback, so only the tags' replies can be seen.
        """
        if not isinstance(field := self.inner, Field):
            raise InputError("only loopback can look inside its tags; this link carries bits alone")
        # The field replaces its rows of EPCs whenever one of them is written.
        if self._views is None or self._views[0] is not field.epc_rows:
            self._views = field.epc_rows, FieldTags(field)
        return self._views[1]

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            # Earlier releases handed out the inner link itself, with the attributes of its kind.
            return getattr(object.__getattribute__(self, "inner"), name)

    def __repr__(self) -> str:
        field = self.inner
        what = (
            f"loopback, {len(field):,} tags" if isinstance(field, Field) else type(field).__name__
        )
        return f"<OpenLink: {what}>"


def unwrapped(link: Link) -> Link:
    """The link that really carries the bits, for a job that asks what kind of link it is."""
    return link.inner if isinstance(link, OpenLink) else link


@contextmanager
def open_link(opening: Opening) -> Iterator[Interrogator]:
    """Restart the tags of a link that the caller holds open, and leave the link open afterwards."""
    assert isinstance(opening.options, GivenLink)
    opening.refuse_shelf("a link that is already open keeps the tags that it was opened with")
    restart_tags(link := opening.options.link, tag_seed(opening.seed))
    yield Gen2Interrogator(link)
