"""Asking programmable tags again: by Recall, or else by repeating the frames that drew them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reader.lists.tag_list import Category
from reader.result import Status
from reader.rounds.context import Context
from reader.rounds.countdown import NEXT_TAG, SPARE_SLOTS, Countdown, Heard
from reader.rounds.recovery.asking import Wanted
from reader.rounds.reports import hear_category
from wire.bits import binary
from wire.framing.frame import Frame
from wire.sampling.opt_c import Collect, SurveyStart
from wire.sampling.roll import KEY_BITS, Call, Recall
from wire.tags.epc_rows import epc_rows
from wire.tags.hashing import Hashes, tag_keys

_SPARE_PREFIX_BITS = 4  # so that few unlisted tags share a prefix
_USUAL_REPORT_BITS = 16 * 4


def may_roll(context: Context) -> bool:
    """Whether to send Roll and Recall."""
    return context.interrogator.frames.runs_rolls and not context.options.basic_frames


class _Draw(NamedTuple):
    nonce: int
    frames: Sequence[Frame]
    epcs: Sequence[str]


class Redraws:
    """An `Asker`. A protocol tells it, by `note`, how each category's tags were drawn."""

    def __init__(self, context: Context) -> None:
        self._context, self._meter = context, context.meter
        self._random = context.random.spawn(1)[0]  # leaves later draws as they would have been
        self.repeats_draws = not may_roll(context)
        self._draws: dict[int, _Draw] = {}
        self._nonce = 0

    def note(
        self, category: Category, nonce: int, frames: Sequence[Frame], ready: Sequence[int]
    ) -> None:
        """`frames` made these of its tags ready, in this order."""
        if self._context.options.recovery and self.repeats_draws:
            self._draws[category.id] = _Draw(nonce, frames, [category.epcs[at] for at in ready])

    def ask(self, tags: Sequence[Wanted]) -> list[Heard]:
        if self.repeats_draws:
            return self._repeat(tags)
        self._nonce = int(self._random.integers(1 << 32))
        frame, keys = self._recall(tags)
        countdown = Countdown(self._meter, keys, following=True)
        countdown.run(self._meter.collect(frame), spare=SPARE_SLOTS)
        self._context.frames_lost |= countdown.slipped
        return _all_asked(countdown.heard)

    def silent_us(self, tags: Sequence[Wanted]) -> float:
        exchange_us = self._meter.profile.exchange_us
        slot_us = exchange_us(NEXT_TAG, None)
        if not self.repeats_draws:
            return exchange_us(self._recall(tags)[0], _USUAL_REPORT_BITS) + len(tags) * slot_us
        total_us = exchange_us(SurveyStart(0xFFFFFFFF), None)
        for key in {tag.category.id for tag in tags}:
            draw = self._draws[key]
            total_us += sum(exchange_us(frame, None) for frame in (*draw.frames, Collect(key)))
            total_us += len(draw.epcs) * exchange_us(NEXT_TAG, _USUAL_REPORT_BITS)
        return total_us

    def _recall(self, tags: Sequence[Wanted]) -> tuple[Recall, list[int]]:
        """The prefixes are long enough to tell each tag from all others of its category."""
        with self._context.planning():
            categories = {tag.category.id: tag.category for tag in tags}
            others = {key: self._keys(each.epcs) for key, each in categories.items()}
            keys = self._keys([tag.epc for tag in tags]).tolist()
            width = max(map(len, others.values())).bit_length() + _SPARE_PREFIX_BITS
            for tag, key in zip(tags, keys, strict=True):
                differences = others[tag.category.id] ^ np.uint32(key)
                nearest = int(differences[differences > 0].min(initial=1 << KEY_BITS - 1))
                width = min(KEY_BITS, max(width, KEY_BITS + 1 - nearest.bit_length()))
        prefixes = (binary(key >> KEY_BITS - width, width) for key in keys)
        return Recall(self._nonce, tuple(map(Call, (t.category.id for t in tags), prefixes))), keys

    def _keys(self, epcs: Sequence[str], nonce: int | None = None) -> Hashes:
        return tag_keys(epc_rows(epcs), self._nonce if nonce is None else nonce)

    def _repeat(self, tags: Sequence[Wanted]) -> list[Heard]:
        wanted, nonce = {tag.epc for tag in tags}, None
        heard: dict[str, Heard] = {}
        for key in dict.fromkeys(tag.category.id for tag in tags):
            draw = self._draws[key]
            if draw.nonce != nonce:
                self._meter.collect(SurveyStart(nonce := draw.nonce))
            for frame in draw.frames:
                self._meter.collect(frame)
            # One tag more than is wanted may confirm a slip.
            epcs = draw.epcs[: 2 + max(at for at, epc in enumerate(draw.epcs) if epc in wanted)]
            answers = hear_category(self._context, key, self._keys(epcs, nonce).tolist())
            heard |= zip(epcs, answers, strict=True)
            if Status.ANSWERED not in (answer.status for answer in answers):
                nonce = nonce if len(heard) > len(epcs) else None  # it may have been lost itself
        return _all_asked([heard[tag.epc] for tag in tags])


def _all_asked(heard: Sequence[Heard]) -> list[Heard]:
    """A countdown that ran out of slots had too many replies, not too few."""
    return [Heard(Status.DAMAGED) if each.status is Status.NOT_ASKED else each for each in heard]
