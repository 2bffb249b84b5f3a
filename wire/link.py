"""The contract of a bit-level link: frames go down, and bits or silence come back."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Self

from bitarray import bitarray

from wire.bits import Bits

_LONGER_THAN_ANY_FLAG_MS = 3_600_000


class Reply(NamedTuple):
    """What the reader received after a frame, when at least one tag answered.

    Attributes:
        bits: The bits that were heard. If several tags answered, this is the OR of their replies.
        collided: Whether several tags answered at once. A link that cannot tell leaves it false.
    """

    bits: Bits
    collided: bool = False


def overlay(replies: Sequence[Bits]) -> Bits:
    """Return the bitwise OR of the replies, which is as long as the longest of them."""
    heard = bitarray(max(map(len, replies)))
    for bits in replies:
        if len(bits) == len(heard):
            heard |= bits
        else:
            heard[: len(bits)] |= bits
    return Bits(heard)


def superpose(replies: Sequence[Reply]) -> Reply | None:
    """Return what the reader hears when all these replies are sent at once, or None for none."""
    if len(replies) < 2:
        return replies[0] if replies else None
    return Reply(overlay([reply.bits for reply in replies]), collided=True)


class Link(ABC):
    """The base class of a connection that carries bits between the reader and some tags.

    Subclass it to put your own tag, simulator or radio under optc, and define `exchange`,
    `carrier`, `wait` and `seed`. The carrier is on at first. No time passes for the tags except in
    `wait`. A method that fails raises `LinkError`. Used in a `with` block, a link closes itself.

    Attributes:
        runs_rivals: Whether the tags also know TPS and ACS, which the firmware leaves out.
        runs_rolls: Whether the tags know `Roll` and `Recall`, which the first firmware did not.
        marks_collisions: Whether the link sets `Reply.collided`. If not, a collision is heard as
            noise, or as one of the replies.
        emulated: Whether optc made up the tags when it opened the link.
        antennas: How many antennas `tune` can choose from.
        channels: How many channels `tune` can choose from.

    Examples:
        >>> class OneTag(optc.Link):
        ...     tag = optc.Tag("3034257BF7194E4000001A85")
        ...
        ...     def exchange(self, frame):
        ...         bits = self.tag.receive(frame)
        ...         return None if bits is None else optc.Reply(bits)
        ...
        ...     def carrier(self, on):
        ...         self.tag.power_cycle()
        ...
        ...     def wait(self, milliseconds): ...
        ...     def seed(self, seed): ...
        >>> with OneTag() as link:
        ...     len(link.exchange(optc.Query().bits).bits)
        16
    """

    runs_rivals = False
    runs_rolls = False
    marks_collisions = True
    emulated = False
    antennas: int = 1
    channels: int = 1

    @abstractmethod
    def exchange(self, frame: Bits) -> Reply | None:
        """Send the bits of one frame to the tags, and return their reply, or None for silence."""

    @abstractmethod
    def carrier(self, on: bool) -> None:
        """Switch the carrier on or off. Tags have no power while it is off."""

    @abstractmethod
    def wait(self, milliseconds: int) -> None:
        """Let this much time pass for the tags, so that their flags can decay."""

    @abstractmethod
    def seed(self, seed: int) -> None:
        """Restart the tags' random number generators from a 32-bit seed."""

    def tune(self, antenna: int, channel: int) -> None:  # noqa: B027 (most links have no choice)
        """Use this antenna and channel, both numbered from 1. Tags out of reach lose power."""

    @property
    def rssi_dbm(self) -> float | None:
        """The signal strength of the tag that is singled out, or None if the link cannot tell."""
        return None

    def close(self) -> None:  # noqa: B027 (links inside this process hold nothing)
        """Release whatever the link holds, such as a serial port."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def restart_tags(link: Link, seed: int) -> None:
    """Leave the tags unpowered until they have forgotten every flag, then power and seed them."""
    link.carrier(False)
    link.wait(_LONGER_THAN_ANY_FLAG_MS)
    link.carrier(True)
    link.seed(seed)
