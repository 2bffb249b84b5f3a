"""Turning an antenna's settings into Gen2 Selects and Queries."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace

from tag_emulator.llrp.capabilities import profile_of
from tag_emulator.llrp.configuration import AntennaSettings
from tag_emulator.llrp.models import Model
from tag_emulator.llrp.radio import Carrier, SingulatedTag
from wire.gen2.commands import Action, Sel, Select, Target
from wire.gen2.memory import Bank
from wire.llrp import UNAWARE_ACTIONS, SearchMode, unpack_mask

_A, _B = 0, 1
_AWARE_TARGETS = (Target.SL, Target.S0, Target.S1, Target.S2, Target.S3)  # in LLRP's order
_CRC_BITS, _EPC_START_BITS = 16, 32
_PAST_ANY_BANK_BITS = 0xFFFF


class InventoryRounds:
    """Runs the rounds of one antenna in one AISpec. `hopped` is called at each hop."""

    def __init__(
        self,
        antenna: int,
        settings: AntennaSettings,
        model: Model,
        carrier: Carrier,
        hopped: Callable[[], None],
    ) -> None:
        self._antenna, self._settings, self._model = antenna, settings, model
        self._carrier, self._hopped = carrier, hopped
        aware = model.state_aware and settings.state_aware
        self._selects = _selects(settings, model, aware=aware)
        self._sel = Sel.SL if any(each.target == Target.SL for each in self._selects) else Sel.ALL
        self._search = settings.search or _own_search(model, settings.session)
        self._target = _B if self._search == SearchMode.B_TO_A else _A
        if self._search == SearchMode.DUAL:
            self._target = model.first_target
        if aware and (action := settings.singulation):
            self._sel = Sel.NOT_SL if action.s else Sel.SL
            self._search, self._target = SearchMode.SINGLE, int(action.i)

    def run(self, known_tags: Callable[[], int]) -> Generator[SingulatedTag | None, None, None]:
        """Run one round, and yield its tags, with a None wherever only time passes.

        The Selects are sent again whenever the carrier has dropped, for the tags new to it. Q
        then starts no lower than the tags that are known so far call for. That is a guess, but if
        it started afresh, a large shelf would collide as a whole after every hop.
        """
        carrier, settings, model = self._carrier, self._settings, self._model
        if carrier.turn_to(self._antenna, settings.channel):
            self._carrier_dropped()
        carrier.spend(1000 * model.round_ms)
        population = known_tags() or settings.population
        yield None
        while True:
            if carrier.hop_due:
                carrier.hop()
                self._hopped()
                self._carrier_dropped()
            with closing(self._on_one_channel(max(population, known_tags()))) as tags:
                for tag in tags:
                    carrier.spend()
                    if not model.checks_filters or self._matches_masks(tag.epc):
                        yield tag
                    if carrier.hop_due:
                        break
                else:
                    break
            if model.hop_ends_round:
                break
        if self._search == SearchMode.DUAL:
            self._target = 1 - self._target
        elif self._search == SearchMode.SELECT_RESET and model.resets_within_attempt:
            reset = Select(target=settings.session, pointer=_EPC_START_BITS, mask="")
            carrier.radio.select([reset], profile_of(settings.mode, model))
        carrier.spend()
        yield None

    def _on_one_channel(self, population: int) -> Generator[SingulatedTag, None, None]:
        settings, radio = self._settings, self._carrier.radio
        focused = self._search == SearchMode.TAG_FOCUS and settings.session == 1
        self._carrier.age_tags(flags_held=focused)
        radio.select(self._selects, profile_of(settings.mode, self._model))
        if self._search == SearchMode.DUAL and self._model.both_targets:
            yield from radio.round(self._sel, settings.session, 1 - self._target, 1)
        yield from radio.round(self._sel, settings.session, self._target, population)

    def _carrier_dropped(self) -> None:
        """Restart dual target in session 0, since losing power has put every tag's flag at A."""
        if self._search == SearchMode.DUAL and self._settings.session == 0:
            self._target = self._model.first_target

    def _matches_masks(self, epc: str) -> bool:
        bits = f"{int(epc or '0', 16):0{4 * len(epc)}b}"
        return all(
            bits.startswith(each.mask, each.pointer - _EPC_START_BITS)
            for each in self._selects
            if each.bank == Bank.EPC and each.pointer >= _EPC_START_BITS
        )


def _own_search(model: Model, session: int) -> int:
    dual = model.dual_target and session not in model.single_target_sessions
    return SearchMode.DUAL if dual else SearchMode.SINGLE


def _selects(settings: AntennaSettings, model: Model, *, aware: bool) -> list[Select]:
    """Turn an antenna's filters into Selects.

    Only the state-aware actions count if `aware`, and otherwise only the state-unaware ones.
    Filters with no such action together select the tags that match any of them.
    """
    selects: list[Select] = []
    for each in settings.filters[-1:] if model.last_filter_only else settings.filters:
        mask = each.c1_g2_tag_inventory_mask
        select = Select(
            action=Action.ADD if selects else Action.ONLY,
            bank=mask.mb,
            pointer=mask.pointer,
            mask=unpack_mask(mask.tag_mask),
        )
        if aware and (named := each.c1_g2_tag_inventory_state_aware_filter_action):
            select = replace(select, target=_AWARE_TARGETS[named.target], action=named.action)
        elif not aware and (given := each.c1_g2_tag_inventory_state_unaware_filter_action):
            select = replace(select, action=UNAWARE_ACTIONS[given.action])
        on_crc = select.bank == Bank.EPC and select.pointer < _CRC_BITS and select.mask
        if not (select.mask or model.empty_mask_matches) or (on_crc and not model.crc_mask_matches):
            select = replace(select, pointer=_PAST_ANY_BANK_BITS, mask="0")
        selects.append(select)
    return selects
