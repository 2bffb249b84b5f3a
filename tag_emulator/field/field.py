"""The field: many tags and the air between them and the reader. It is the loopback link."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from tag_emulator.field import rival_tags
from tag_emulator.field.channel import Channel, Listeners
from tag_emulator.field.gen2_tags import Gen2Tags
from tag_emulator.field.radio import AirFailures
from tag_emulator.field.sampling_tags import SamplingTags
from tag_emulator.field.scenes import Reach, Scene
from tag_emulator.field.user_tags import UserTags
from tag_emulator.firmware import frames
from tag_emulator.firmware.sampling_tag import SamplingTag
from tag_emulator.firmware.states import UNPOWERED_PERSISTENCE_MS
from wire.bits import Bits
from wire.link import Link, Reply, overlay
from wire.sampling.tag_side import TagProgram
from wire.tags.epc_rows import EpcRows
from wire.tags.images import TagImages

_parse = lru_cache(maxsize=256)(frames.parse)
# An ACK, Req_RN or Read carries an RN16, so it never comes again and is not worth keeping.
_SENT_ONCE = {18, 40, 58}  # their lengths
_TO_EVERY_TAG = {frames.QUERY, frames.SELECT}  # other Gen2 commands are for the tags in a round


class Field(Link):
    """A link to many emulated tags, through air that may be imperfect.

    With any of `burst`, `dropout` and `capture`, no reply is marked as `collided`. See
    docs/explanation/real-air.md.

    Args:
        images: The memory of each tag.
        seed: The seed of the tags' and the air's random numbers.
        ber: The chance that a bit flips, in either direction.
        loss: The chance that a tag misses a frame.
        burst: The chance that all the tags miss a frame.
        dropout: The chance that a tag loses power within 400 ms.
        capture: The chance that one of several colliding replies is heard.
        scene: Where the tags are. Only those that the antenna and channel reach have power.
    """

    runs_rivals = runs_rolls = emulated = True

    def __init__(
        self,
        images: TagImages,
        seed: int = 0,
        *,
        ber: float = 0,
        loss: float = 0,
        burst: float = 0,
        dropout: float = 0,
        capture: float = 0,
        scene: Scene | None = None,
    ) -> None:
        self._air = {
            "ber": ber,
            "loss": loss,
            "burst": burst,
            "dropout": dropout,
            "capture": capture,
        }
        self._scene = scene
        self._channel = Channel(len(images), ber, loss)
        real = burst or dropout or capture
        self._radio = AirFailures(len(images), burst, dropout, capture) if real else None
        self.marks_collisions = not real
        self._gen2 = Gen2Tags(images)
        self._sampling = SamplingTags(self._gen2)
        self._user: UserTags | None = None
        self._unpowered_ms: int | None = None
        self.reach = None if scene is None else Reach(scene, self._gen2.epcs, seed)
        self._powered: Listeners = None
        # In a scene, how long each tag has been out of reach, up to when it forgets its flags.
        self._without_power_ms = np.zeros(len(images) if scene else 0, np.uint16)
        if self.reach:
            self.antennas, self.channels = self.reach.antennas, self.reach.channels
        self.seed(seed)
        self.tune(1, 1)

    def __len__(self) -> int:
        return len(self._gen2.state)

    @property
    def epcs(self) -> list[str]:
        """The tags' present EPCs. They are for scoring a reader, and no reader may look at them."""
        return [self._gen2.epcs.one(index).hex().upper() for index in range(len(self))]

    @property
    def images(self) -> TagImages:
        """The tags' whole memory. Like `epcs`, it is only for scoring a reader."""
        return self._gen2.images

    @property
    def epc_rows(self) -> EpcRows:
        """The tags' EPCs as an array, which is a new object after any of them has been written."""
        return self._gen2.epcs

    def snapshot(self, index: int) -> SamplingTag:
        """Return a firmware tag with the memory, states, flags and counter of tag `index`."""
        tag = SamplingTag(self.images.image(index))
        self._gen2.copy_into(tag, index)
        tag.sampling_state = self._sampling.state.item(index)
        tag.cnt = self._sampling.cnt.item(index)
        return tag

    def run_on_tags(self, program: TagProgram) -> None:
        """Give every tag a protocol's own tag side, beside what it already knows."""
        self._user = UserTags(self._gen2, program, self._seed)
        self._channel.without_crc = [int(f.CODE[:4], 2) for f in program.frames if not f.CRC]

    def restock(self, images: TagImages, was_at: Sequence[int | None]) -> None:
        """Replace the tags. `was_at` has each new tag's place among the old ones, or None if new.

        A tag that stays keeps its memory and its flags, but leaves any round or survey.
        """
        stayers = {new: self.snapshot(old) for new, old in enumerate(was_at) if old is not None}
        tuning, unpowered_ms = self._tuning, self._unpowered_ms
        Field.__init__(self, images, self._seed, scene=self._scene, **self._air)
        for index, tag in stayers.items():
            self._gen2.take_over(index, tag)
        self._unpowered_ms = unpowered_ms
        self.tune(*tuning)

    def tune(self, antenna: int, channel: int) -> None:
        self._tuning = antenna, channel
        if self.reach:
            self._supply()

    @property
    def rssi_dbm(self) -> float | None:
        tag = self._gen2.singulated
        if self.reach is None or tag is None:
            return None
        return self.reach.rssi_dbm_of(tag, *self._tuning)

    def _supply(self) -> None:
        """Work out which of a scene's tags have power now.

        A tag forgets its round as soon as it loses power, and its flags if the loss lasts.
        """
        assert self.reach
        powered = self.reach.heard(*self._tuning)
        if self._unpowered_ms is not None:
            powered = np.zeros_like(powered)
        if (before := self._powered) is not None and (dropped := before & ~powered).any():
            self._power_up(0, dropped)
        if (forgetful := powered & (self._without_power_ms == UNPOWERED_PERSISTENCE_MS)).any():
            self._gen2.power_up(UNPOWERED_PERSISTENCE_MS, forgetful)
        self._without_power_ms *= ~powered
        self._powered = powered

    def exchange(self, frame: Bits) -> Reply | None:
        if self._unpowered_ms is not None:
            return None
        if (radio := self._radio) is None:
            replies = self._receive(frame, None) if self._channel.clean else self._replies(frame)
            if len(replies) > 1:
                return Reply(overlay(replies), True)
            return Reply(replies[0]) if replies else None
        reply = None if radio.jams() else radio.hear(self._replies(frame))
        self._hop(radio, radio.exchange_us(frame, _parse(frame.tobytes(), len(frame)), reply))
        return reply

    def _hop(self, radio: AirFailures, elapsed_us: float) -> None:
        if (dropped := radio.dropouts(elapsed_us)) is not None:
            self._power_up(0, dropped)

    def _power_up(self, unpowered_ms: int, which: Listeners) -> None:
        self._gen2.power_up(unpowered_ms, which)
        self._sampling.power_up(which)
        if self._user:
            self._user.power_up(which)

    def _replies(self, frame: Bits) -> list[Bits]:
        return [
            self._channel.uplink(reply)
            for heard, listeners in self._channel.downlink(frame)
            for reply in self._receive(heard, listeners)
        ]

    def _receive(self, bits: Bits, listeners: Listeners) -> list[Bits]:
        hearing = self._powered
        if listeners is not None:
            hearing = listeners if hearing is None else listeners & hearing
        replies = self._user.receive(bits, hearing) if self._user else []
        length = len(bits)
        frame = (frames.parse if length in _SENT_ONCE else _parse)(bits.tobytes(), length)
        if frame is None:
            rival_tags.receive(self._sampling, bits, hearing)
            return replies
        if frame.kind >= frames.SURVEY_START or self._sampling.counting:
            replies += self._sampling.receive(frame, hearing)
        replies += self._gen2.receive(frame, hearing if frame.kind in _TO_EVERY_TAG else listeners)
        return replies

    def carrier(self, on: bool) -> None:
        if not on:
            self._unpowered_ms = self._unpowered_ms or 0
        elif self._unpowered_ms is not None:
            self._power_up(self._unpowered_ms, None)
            self._unpowered_ms = None
        if self.reach:
            self._supply()

    def wait(self, milliseconds: int) -> None:
        if self._powered is not None:
            ages = self._without_power_ms
            ages += ~self._powered * np.uint16(min(milliseconds, UNPOWERED_PERSISTENCE_MS))
            np.minimum(ages, np.uint16(UNPOWERED_PERSISTENCE_MS), out=ages)
        if self._unpowered_ms is not None:
            self._unpowered_ms += milliseconds
        elif self._radio:
            self._hop(self._radio, 1000 * milliseconds)
        self._gen2.wait(milliseconds)

    def seed(self, seed: int) -> None:
        self._seed = seed
        self._gen2.seed(seed)
        self._channel.seed(seed)
        if self._radio:
            self._radio.seed(seed)
