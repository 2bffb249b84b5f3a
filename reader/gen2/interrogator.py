"""Our own interrogator: passes, inventories and writes over a bit-level link."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import cycle, product

from reader.gen2.inventory import Inventory
from reader.gen2.passes import AirPasses
from reader.gen2.singulated import Singulated, TagLostError
from reader.gen2.spans import read_span
from reader.interrogator import access
from reader.interrogator.abilities import Abilities, Needs
from reader.interrogator.access import WriteOrder, Written
from reader.interrogator.contract import Interrogator
from reader.interrogator.passes import PassReport, Sighting
from reader.lists.layout import MemoryLayout
from reader.meter import Meter, Tracer
from reader.options import DEFAULT_PROFILE, SurveyOptions
from reader.result import Overhead
from reader.selects.costs import Costs
from reader.selects.plan import Pass, TagSpec, chain, every_tag, whole_epc
from wire.errors import LinkError
from wire.gen2.commands import Sel, Select
from wire.gen2.memory import Bank, hex_to_words
from wire.gen2.replies import ErrorCode
from wire.gen2.timing import PROFILES, Profile, profile_named
from wire.link import Link

_ROUNDS_WITHOUT_NEWS = 3
_PROBLEMS: dict[int, str] = {
    ErrorCode.MEMORY_LOCKED: access.LOCKED,
    ErrorCode.MEMORY_OVERRUN: access.TOO_SMALL,
    ErrorCode.INSUFFICIENT_POWER: access.TOO_WEAK,
}


def fresh_round(
    meter: Meter, selects: Sequence[Select], *, session: int = 0, expected_tags: int = 16
) -> Inventory:
    """A round of the selected tags, or of all, whatever their inventoried flags were."""
    for select in (every_tag(session), *selects):
        meter.collect(select)
    sel = Sel.SL if selects else Sel.ALL
    return Inventory(meter, expected_tags=expected_tags, sel=sel, session=session)


class Gen2Interrogator(Interrogator):
    def __init__(self, link: Link, overhead: Callable[[], Overhead] | None = None) -> None:
        self._link, self._overhead = link, overhead
        self._meter = Meter(link, PROFILES[DEFAULT_PROFILE])
        self._passes = AirPasses(just_powered=False)
        programs = set(Needs) if link.runs_rivals else set(Needs) - {Needs.FIELD}
        self.abilities = Abilities(raw_frames=True, tag_programs=frozenset(programs))

    @property
    def frames(self) -> Link:
        return self._link

    @property
    def overhead(self) -> Overhead | None:
        return self._overhead() if self._overhead else None

    def begin_survey(self, profile: Profile, trace: Tracer | None, survey: int) -> Meter:
        self._passes = AirPasses(just_powered=survey == 0)
        return Meter(self._link, profile, trace, survey)

    def costs(self, options: SurveyOptions) -> Costs:
        return Costs(profile=profile_named(options.profile), words=options.info_words or 2)

    def run_passes(
        self,
        passes: Sequence[Pass],
        options: SurveyOptions,
        meter: Meter,
        *,
        tag_specs: Sequence[TagSpec] | None = None,
        again: bool = False,
        antennas: Sequence[int] = (),
    ) -> Iterator[PassReport]:
        return self._passes.run_passes(passes, options, meter, again=again)

    def inventory(self, span: MemoryLayout | None = None) -> Iterator[Sighting]:
        done: set[tuple[str, str | None]] = set()  # with the words, as tags may share an EPC
        inventory, idle_rounds, muddled_rounds = fresh_round(self._meter, ()), 0, 0
        while True:
            before, lost = len(done), False
            for tag in inventory:
                words = None
                with suppress(TagLostError):
                    if span:
                        words = read_span(tag, span.bank, span.info_address, span.info_words)
                    done.add((tag.epc, words))
                lost |= bool(span) and words is None
                yield Sighting(tag.epc, words, microseconds=self._meter.air_us)
            idle_rounds = 0 if len(done) > before else idle_rounds + 1
            muddled_rounds = muddled_rounds + 1 if inventory.muddled else 0
            if idle_rounds == _ROUNDS_WITHOUT_NEWS:
                break
            if inventory.damaged_replies or lost:
                # A tag that missed the NAK after its damaged reply has gone to B unheard.
                inventory = fresh_round(self._meter, (), expected_tags=len(done))
            else:
                inventory = Inventory(self._meter, expected_tags=1)  # for those still at A
        if inventory.stalled_by_collisions or inventory.stalled_by_damage:
            raise LinkError("some tags cannot be read: their replies are damaged or keep colliding")
        if muddled_rounds > 1:
            raise LinkError(
                "some tags collide and then fall silent: they ignore QueryAdjust, or the air is bad"
            )

    def inventory_for(self, seconds: float) -> Iterator[Sighting]:
        link, meter = self._link, self._meter
        end_us, heard = meter.air_us + 1e6 * seconds, 16
        for channel, antenna in cycle(product(range(link.channels), range(link.antennas))):
            link.tune(antenna + 1, channel + 1)
            inventory, heard = fresh_round(meter, (), expected_tags=max(1, heard)), 0
            for tag in inventory:
                if meter.air_us >= end_us:
                    return
                heard += 1
                yield Sighting(tag.epc, None, antenna + 1, channel + 1, meter.air_us, link.rssi_dbm)
            if meter.air_us >= end_us:
                return

    def write(self, orders: Sequence[WriteOrder]) -> Iterator[Written]:
        return map(self._write, orders)

    def _write(self, order: WriteOrder) -> Written:
        selects = chain([whole_epc(order.epc, assert_sl=True)], None)
        for tag in fresh_round(self._meter, selects, expected_tags=1):
            # A tag that missed the Select may answer too, and must not be written.
            if tag.epc == order.epc:
                with suppress(TagLostError):
                    return _write_and_read_back(tag, order)
        return Written(order.epc, problem=access.NO_ANSWER)


def _write_and_read_back(tag: Singulated, order: WriteOrder) -> Written:
    if order.password and tag.access(order.password).error is not None:
        return Written(order.epc, problem=access.REFUSED)
    for pointer, words in order.writes:
        for offset, word in enumerate(hex_to_words(words)):
            if (error := tag.write(Bank.USER, pointer + offset, word).error) is not None:
                return Written(order.epc, problem=_PROBLEMS.get(error, access.REFUSED))
    return Written(order.epc, read_span(tag, Bank.USER, 0, order.word_count))
