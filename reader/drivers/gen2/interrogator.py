"""Our own interrogator: passes, inventories and writes over a bit-level link."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from itertools import cycle

from reader.drivers.gen2.inventory import Inventory
from reader.drivers.gen2.passes import AirPasses
from reader.drivers.gen2.singulated import Singulated, TagLostError, read_span
from reader.interrogator import (
    LOCKED,
    NO_ANSWER,
    REFUSED,
    TOO_SMALL,
    TOO_WEAK,
    Abilities,
    Flags,
    Interrogator,
    PassReport,
    Sighting,
    WriteOrder,
    Written,
)
from reader.lists.layout import MemoryLayout
from reader.meter import DWELL_US, Meter, Tracer, Tuner
from reader.options import DEFAULT_PROFILE, Needs, SurveyOptions
from reader.presence.confirming import Dwell
from reader.result import Overhead
from reader.selects.costs import Costs
from reader.selects.plan import NO_READS, Pass, TagSpec, chain, crc_slice, every_tag, whole_epc
from wire.bits import binary
from wire.errors import LinkError
from wire.gen2.commands import Sel, Select
from wire.gen2.memory import Bank, hex_to_words
from wire.gen2.replies import ErrorCode
from wire.gen2.timing import PROFILES, Profile, profile_named
from wire.link import Link

_ROUNDS_WITHOUT_NEWS = 3
_SLICE_BITS, _CRC_BITS = 3, 16
_SLICE_TAGS = 1 << 13  # about the least that a slice of an overfull round holds
_PROBLEMS: dict[int, str] = {
    ErrorCode.MEMORY_LOCKED: LOCKED,
    ErrorCode.MEMORY_OVERRUN: TOO_SMALL,
    ErrorCode.INSUFFICIENT_POWER: TOO_WEAK,
}


def fresh_round(
    meter: Meter,
    selects: Sequence[Select],
    *,
    session: int = 0,
    expected_tags: int = 16,
    reset: bool = True,
) -> Inventory:
    """Send the Selects, and return a round of the tags that they select, or of all tags.

    With `reset`, every tag's inventoried flag is first set to A, so that tags that were read before
    answer again.
    """
    for select in (*[every_tag(session)] * reset, *selects):
        meter.collect(select)
    sel = Sel.SL if selects else Sel.ALL
    return Inventory(meter, expected_tags=expected_tags, sel=sel, session=session)


class Gen2Interrogator(Interrogator):
    """An `Interrogator` that sends every Gen2 frame itself, over a bit-level link.

    `overhead` is a function that reports the traffic on the link's serial cable, if it has one.
    """

    def __init__(self, link: Link, overhead: Callable[[], Overhead] | None = None) -> None:
        self._link, self._overhead = link, overhead
        self._tuner = Tuner(link)
        self.own_meter = Meter(link, PROFILES[DEFAULT_PROFILE], tuner=self._tuner)
        self._latest_meter = self.own_meter
        self._passes = AirPasses(link, self._tuner, just_powered=False)
        programs = set(Needs) if link.runs_rivals else set(Needs) - {Needs.FIELD}
        self.abilities = Abilities(
            raw_frames=True,
            tag_programs=frozenset(programs),
            antennas=tuple(range(1, link.antennas + 1)),
            channels=link.channels,
        )

    @property
    def frames(self) -> Link:
        return self._link

    @property
    def tuner(self) -> Tuner:
        return self._tuner

    @property
    def overhead(self) -> Overhead | None:
        return self._overhead() if self._overhead else None

    def begin_survey(self, profile: Profile, trace: Tracer | None, survey: int) -> Meter:
        self._passes = AirPasses(self._link, self._tuner, just_powered=survey == 0)
        self._latest_meter = Meter(self._link, profile, trace, survey, self._tuner)
        return self._latest_meter

    def costs(self, options: SurveyOptions, antennas: Sequence[int] = ()) -> Costs:
        profile, turns = profile_named(options.profile), len(antennas or self.abilities.antennas)
        return Costs(profile=profile, words=options.info_words or 2, antennas=turns)

    def tune(self, channels: Collection[int], reader: str = "") -> Dwell:
        tuner = self._tuner
        tuner.go_to(channels)
        if tuner.channels == 1:
            return Dwell(1)
        return Dwell(tuner.tuning[1], tuner.left_us(self._latest_meter.air_us), DWELL_US)

    def quickest_flags(self, tags: int) -> Flags:
        """Return `Flags.LASTING`. We change channel at will, so resetting each is cheap."""
        return Flags.LASTING

    def end_quiet(self) -> None:
        """There is nothing to do, since `Flags.BRIEF` passes are asked afresh here."""

    def run_passes(
        self,
        passes: Sequence[Pass],
        options: SurveyOptions,
        meter: Meter,
        *,
        tag_specs: Sequence[TagSpec] | None = None,
        again: bool = False,
        flags: Flags = Flags.AFRESH,
        antennas: Sequence[int] = (),
    ) -> Iterator[PassReport]:
        self._passes.meter, self._passes.on_tag = meter, self.on_tag
        self._latest_meter = meter
        self._passes.reads = tag_specs != NO_READS
        antennas = antennas or self.abilities.antennas
        return self._passes.run_passes(passes, options, antennas, again=again, flags=flags)

    def _sighting(self, tag: Singulated, words: str | None = None) -> Sighting:
        at = *self._tuner.tuning, self.own_meter.air_us, self._link.rssi_dbm
        return Sighting(tag.epc, words, *at)

    def inventory(self, span: MemoryLayout | None = None, bits: str = "") -> Iterator[Sighting]:
        for antenna in self.abilities.antennas:
            self._tuner.turn_to(antenna)
            yield from self._inventory(span, bits)

    def _inventory(
        self, span: MemoryLayout | None, bits: str, *, reset: bool = True
    ) -> Iterator[Sighting]:
        """Read the tags whose StoredCRC begins with `bits`, in slices if they are too many."""
        meter, session = self.own_meter, self._tuner.session
        selects = (crc_slice(bits),) if bits else ()
        done: set[tuple[str, str | None]] = set()  # with the words, as tags may share an EPC
        size = 16 if reset else _SLICE_TAGS
        inventory = fresh_round(meter, selects, session=session, expected_tags=size, reset=reset)
        inventory.ends_when_overfull = len(bits) + _SLICE_BITS <= _CRC_BITS
        idle_rounds = muddled_rounds = 0
        while True:
            before, lost = len(done), False
            for tag in inventory:
                words = None
                with suppress(TagLostError):
                    if span:
                        words = read_span(tag, span.bank, span.info_address, span.info_words)
                    done.add((tag.epc, words))
                lost |= bool(span) and words is None
                yield self._sighting(tag, words)
            if inventory.overfull:
                for part in range(1 << _SLICE_BITS):
                    yield from self._inventory(span, bits + binary(part, _SLICE_BITS), reset=False)
                return
            idle_rounds = 0 if len(done) > before else idle_rounds + 1
            muddled_rounds = muddled_rounds + 1 if inventory.muddled else 0
            if idle_rounds == _ROUNDS_WITHOUT_NEWS:
                break
            # A tag that missed the NAK after its damaged reply has gone to B unheard.
            afresh = bool(inventory.damaged_replies or lost) and not session
            size = len(done) if afresh else 1
            inventory = fresh_round(
                meter, selects, session=session, expected_tags=size, reset=afresh
            )
        if inventory.stalled_by_collisions or inventory.stalled_by_damage:
            raise LinkError("some tags cannot be read: their replies are damaged or keep colliding")
        if muddled_rounds > 1:
            raise LinkError(
                "some tags collide and then fall silent: they ignore QueryAdjust, or the air is bad"
            )

    def inventory_for(self, seconds: float) -> Iterator[Sighting]:
        meter, antennas = self.own_meter, self.abilities.antennas
        end_us, heard = meter.air_us + 1e6 * seconds, 16
        for antenna in cycle(antennas):
            self._tuner.turn_to(antenna)
            self._tuner.hop(antenna == antennas[0])
            inventory, heard = fresh_round(meter, (), expected_tags=max(1, heard)), 0
            for tag in inventory:
                if meter.air_us >= end_us:
                    return
                heard += 1
                yield self._sighting(tag)
            if meter.air_us >= end_us:
                return

    def write(self, orders: Sequence[WriteOrder]) -> Iterator[Written]:
        return map(self._write, orders)

    def _write(self, order: WriteOrder) -> Written:
        selects = chain([whole_epc(order.epc, assert_sl=True)], None)
        for antenna in self.abilities.antennas:
            self._tuner.turn_to(antenna)
            for tag in fresh_round(self.own_meter, selects, expected_tags=1):
                # A tag that missed the Select may answer too, and must not be written.
                if tag.epc == order.epc:
                    with suppress(TagLostError):
                        return _write_and_read_back(tag, order)
        return Written(order.epc, problem=NO_ANSWER)


def _write_and_read_back(tag: Singulated, order: WriteOrder) -> Written:
    if order.password and tag.access(order.password).error is not None:
        return Written(order.epc, problem=REFUSED)
    for pointer, words in order.writes:
        for offset, word in enumerate(hex_to_words(words)):
            if (error := tag.write(Bank.USER, pointer + offset, word).error) is not None:
                return Written(order.epc, problem=_PROBLEMS.get(error, REFUSED))
    return Written(order.epc, read_span(tag, Bank.USER, 0, order.word_count))
