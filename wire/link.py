"""The contract of a bit-level link: frames go down, and bits or silence come back."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Self

from bitarray import bitarray

from wire.bits import Bits

_LONGER_THAN_ANY_FLAG_MS = 3_600_000


class Reply(NamedTuple):
    """What the reader's receiver got. In a collision, `bits` is the OR of the replies."""

    bits: Bits
    collided: bool = False


def overlay(replies: Sequence[Bits]) -> Bits:
    """Their OR, as long as the longest."""
    heard = bitarray(max(map(len, replies)))
    for bits in replies:
        if len(bits) == len(heard):
            heard |= bits
        else:
            heard[: len(bits)] |= bits
    return Bits(heard)


def superpose(replies: Sequence[Reply]) -> Reply | None:
    """What is heard when all these are sent at once."""
    if len(replies) < 2:
        return replies[0] if replies else None
    return Reply(overlay([reply.bits for reply in replies]), collided=True)


class Link(ABC):
    """Tags behind an antenna, with the carrier on at first. Failures raise LinkError.

    Time is emulated: none passes for the tags except in `wait`.
    """

    runs_rivals = False  # whether the tags also know TPS and ACS, which the firmware leaves out
    runs_rolls = False  # whether they know Roll and Recall, which the first firmware did not
    marks_collisions = True  # if not, a collision is heard as noise, or as one of its replies
    emulated = False  # whether optc made these tags up when it opened the link
    antennas: int = 1  # how many `tune` can choose from
    channels: int = 1

    @abstractmethod
    def exchange(self, frame: Bits) -> Reply | None:
        """Send one frame and listen. None is silence."""

    @abstractmethod
    def carrier(self, on: bool) -> None:
        """Power the tags, or stop powering them."""

    @abstractmethod
    def wait(self, milliseconds: int) -> None:
        """Let time pass with no frame."""

    @abstractmethod
    def seed(self, seed: int) -> None:
        """Restart the tags' random number generators from a 32-bit seed."""

    def tune(self, antenna: int, channel: int) -> None:  # noqa: B027 (most links have no choice)
        """Transmit on this antenna and channel, both from 1. Tags out of their reach lose power."""

    @property
    def rssi_dbm(self) -> float | None:
        """How strongly the tag that is singulated is heard, if the link can tell."""
        return None

    def close(self) -> None:  # noqa: B027 (links inside this process hold nothing)
        """Release the port, if there is one."""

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
