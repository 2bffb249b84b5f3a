"""What the emulated reader asks of the Gen2 interrogator that it is handed, and its carrier."""

from collections.abc import Generator, Sequence
from math import inf
from typing import Protocol

from tag_emulator.llrp.models import Model
from wire.gen2.commands import Select
from wire.gen2.replies import AccessReply
from wire.gen2.timing import Profile


class SingulatedTag(Protocol):
    """A tag that the radio has just singulated.

    If the tag keeps silent, a method raises OptcError. If it refuses, the reply has an `error`.
    """

    pc: int
    epc: str
    lost: bool  # if so, the round tries it again

    def read(self, bank: int, word_pointer: int, word_count: int) -> AccessReply: ...

    def write(self, bank: int, word_pointer: int, word: int) -> AccessReply: ...

    def lock(self, payload: int) -> AccessReply: ...

    def kill(self, password: int) -> AccessReply: ...

    def access(self, password: int) -> AccessReply: ...


class Radio(Protocol):
    """The Gen2 interrogator through which the emulated reader reaches its tags."""

    @property
    def air_us(self) -> float:
        """The air time of every frame so far."""

    @property
    def rssi_dbm(self) -> float:
        """The signal strength of the tag that has just been singulated."""

    def tune(self, antenna: int, channel: int) -> None: ...

    def rest(self, milliseconds: int) -> None:
        """Drop the carrier for a while."""

    def wait(self, milliseconds: int) -> None:
        """Let time pass for the tags, with the carrier on."""

    def select(self, selects: Sequence[Select], profile: Profile) -> None:
        """Begin to use this link timing, and send the Selects."""

    def round(
        self, sel: int, session: int, target: int, population: int
    ) -> Generator[SingulatedTag, None, None]:
        """Singulate the tags whose flag in that session is at `target`: 0 for A, 1 for B."""


class Clock:
    """The reader's own time, which runs faster than real time wherever it can."""

    def __init__(self, now_us: float) -> None:
        self.now_us = now_us


class Carrier:
    """Tracks the reader's antenna and channel, and adds the time they cost to its clock.

    Only time on the air counts towards a hop, since no source says that an idle reader hops.
    """

    def __init__(self, radio: Radio, model: Model, clock: Clock) -> None:
        self.radio, self._model, self._clock = radio, model, clock
        self.antenna, self.channel = 0, model.fixed_channel or 1
        hops = model.dwell_ms and not model.fixed_channel
        self._dwell_us = self._dwell_left_us = 1000 * model.dwell_ms if hops else inf
        self._counted_air_us = radio.air_us
        self._tags_aged_us = clock.now_us

    @property
    def hop_due(self) -> bool:
        """Whether the time on this channel has run out."""
        return self._dwell_left_us <= 0

    def switch_on(self, idle_us: float) -> None:
        """Start transmitting for an ROSpec, after the reader has been idle for `idle_us`."""
        pause = self.radio.wait if self._model.carrier_stays_on else self.radio.rest
        pause(round(idle_us / 1000))
        self._tags_aged_us = self._clock.now_us
        if self._model.hops_at_each_rospec:
            self._dwell_left_us = 0

    def spend(self, microseconds: float = 0) -> None:
        """Advance the clock by `microseconds`, plus the air time used since the last call."""
        air_us = self.radio.air_us
        microseconds += air_us - self._counted_air_us
        self._counted_air_us = air_us
        self._clock.now_us += microseconds
        self._dwell_left_us -= microseconds

    def age_tags(self, *, flags_held: bool) -> None:
        """Let the tags' flags age by the time that has passed, unless they are being held."""
        aged_ms = int(self._clock.now_us - self._tags_aged_us) // 1000
        self._tags_aged_us += 1000 * aged_ms
        if not flags_held:
            self.radio.wait(aged_ms)

    def turn_to(self, antenna: int, fixed_channel: int) -> bool:
        """Switch to an antenna, and return whether that dropped the carrier.

        `fixed_channel` is the channel to use if this reader does not hop.
        """
        channel = fixed_channel if self._model.fixed_channel else self.channel
        changes = self._model.takes_turns and (antenna, channel) != (self.antenna, self.channel)
        self.antenna, self.channel = antenna, channel
        if changes:
            self.spend(1000 * self._model.antenna_ms)
            self._retune()
        return changes

    def hop(self) -> None:
        """Move to the next channel, which drops the carrier for a moment."""
        self._clock.now_us += 1000 * self._model.hop_ms
        self._dwell_left_us = self._dwell_us - -self._dwell_left_us % self._dwell_us
        self.channel = self.channel % self._model.channels + 1
        self._retune()

    def _retune(self) -> None:
        self.radio.tune(self.antenna, self.channel)
        self.radio.rest(0)
