"""Asking programmable tags again: by Recall, or else by repeating the frames that drew them."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reader.collection.context import Context
from reader.lists.tag_list import Category
from reader.presence.confirming import Dwell
from reader.presence.ledger import Attempt, Port, Subject, Tuning, joined
from reader.protocols.outcomes import Evidence, Outcome
from reader.protocols.programmable.countdown import (
    NEXT_TAG,
    SPARE_SLOTS,
    Countdown,
    Heard,
    hear_category,
)
from reader.result import Status
from wire.bits import binary
from wire.errors import LinkError
from wire.framing.frame import Frame
from wire.sampling.opt_c import Collect, SurveyStart
from wire.sampling.roll import KEY_BITS, Call, Recall
from wire.tags.epc_rows import epc_rows
from wire.tags.hashing import Hashes, tag_keys

_SPARE_PREFIX_BITS = 4  # so that few unlisted tags share a prefix
_USUAL_REPORT_BITS = 16 * 4
_FEW, _CALLS_A_RECALL = 4, 16


def may_roll(context: Context) -> bool:
    """Return whether Roll and Recall may be sent: the tags know them, and the options allow it."""
    return context.interrogator.frames.runs_rolls and not context.options.basic_frames


class _Draw(NamedTuple):
    nonce: int
    frames: Sequence[Frame]
    epcs: Sequence[str]


class Recovery:
    """Asks drawn programmable tags again when they did not answer.

    It is an `Asker`.

    A protocol tells it, by `note`, how each category's tags were drawn. All that it sends counts as
    collection, because the tags are already drawn.
    """

    def __init__(self, context: Context) -> None:
        self._context, self._meter, self.ledger = context, context.meter, context.ledger()
        self.wait_us = self._call_us = 0.0
        self._random = context.random.spawn(1)[0]  # leaves later draws as they would have been
        self._tuner = context.interrogator.tuner
        self._recalls = may_roll(context)
        self._draws: dict[int, _Draw] = {}
        self._owners: dict[str, Category] = {}
        self._latest: dict[str, Heard] = {}
        self._answers = Counter[int]()
        self._tried_garbled = False

    def note(
        self, category: Category, nonce: int, frames: Sequence[Frame], ready: Sequence[int]
    ) -> None:
        """Remember that `frames` made the tags `ready`, so that the draw can be repeated."""
        if self._context.recovers and not self._recalls:
            self._draws[category.id] = _Draw(nonce, frames, [category.epcs[at] for at in ready])

    def run(self, outcomes: Iterator[Outcome]) -> Iterator[Outcome | Evidence]:
        """Pass the outcomes on, but hold back those with unanswered tags and ask them again."""
        context, since_us, held = self._context, self._meter.air_us, []
        if not context.recovers:
            yield from outcomes
            return
        failure = None
        try:
            for outcome in outcomes:
                asked = [tag for tag in outcome.sampled if tag.status is not Status.NOT_ASKED]
                self._owners |= dict.fromkeys((tag.epc for tag in asked), outcome.category)
                turns = {tag.epc: Heard(tag.status, tag.info) for tag in asked}
                # A tag that a hop left without power for a moment has forgotten the nonce.
                self._hear(turns, outcome.slips, whole=self._tuner.channels == 1)
                if all(tag.answered for tag in asked):
                    yield outcome
                else:
                    held.append(outcome)
            context.confirm(self, self._random, since_us, self._answered)
        except LinkError as error:
            failure = error
        for outcome in held:
            heard = (self._latest.get(tag.epc, Heard(tag.status)) for tag in outcome.sampled)
            pairs = zip(outcome.sampled, heard, strict=True)
            sampled = [replace(tag, status=h.status, info=h.answer) for tag, h in pairs]
            yield outcome._replace(sampled=sampled)
        self._tuner.turn_to(1)
        yield Evidence(ledger=self.ledger)
        if failure:
            raise failure

    def _answered(self, epc: str) -> bool:
        return self._answers[self._owners[epc].id] > 0

    def _hear(self, turns: Mapping[str, Heard], faults: int, *, whole: bool) -> Attempt:
        """Update each tag's latest result from its turn, and return the turns as an attempt.

        A tag that has already answered keeps its answer. A tag that is glimpsed twice with the same
        words counts as having answered. The attempt is also noted in the ledger. `faults` counts
        the faults seen so far, and `whole` says that all the frames went out on one tuning.

        A garbled turn may be a stray tag's doing, so by itself it says nothing of the air.
        """
        heard, silent = [], []
        for epc, turn in turns.items():
            before = self._latest.get(epc)
            if turn.glimpsed and turn == before:  # the same words again
                turn = Heard(Status.ANSWERED, turn.info)
            if there := turn.glimpsed or turn.status is Status.ANSWERED:
                heard.append(epc)
            elif turn.status is Status.SILENT:
                silent.append(epc)
            if before is None or before.status is not Status.ANSWERED:
                if there or not (before and before.glimpsed):
                    self._latest[epc] = turn
                self._answers[self._owners[epc].id] += turn.status is Status.ANSWERED
                # A Recall shakes off strays, and a draw that is repeated meets the same ones.
                faults += bool(before and before.garbled and turn.garbled == self._recalls)
        tuning = Tuning("", *self._tuner.tuning)
        ports = [tuning.port] if tuning.port in self.ledger.channels else self.ledger.channels
        covered, found = [tuning] * whole, dict.fromkeys(heard, tuning)
        self.ledger.note(attempt := Attempt([*silent, *heard], ports, covered, found, faults))
        return attempt

    def garbled(self) -> list[str]:
        """Return the tags whose turn was garbled, and which are worth asking again."""
        epcs = [epc for epc, heard in self._latest.items() if heard.garbled]
        if self._recalls or self.ledger.troubled:
            return epcs
        few, self._tried_garbled = [] if self._tried_garbled else epcs[:_FEW], True
        return few

    def tune(self, reader: str, channels: Collection[int]) -> Dwell:
        """Tune the reader to one of these channels, and return its dwell there."""
        return self._context.interrogator.tune(channels)

    def ask(self, subjects: Sequence[Subject], port: Port, times: int = 1) -> None:
        """Ask these tags once more on this antenna, and note the result in the ledger."""
        self._ask([str(each) for each in subjects], port)

    def ask_controls(self, port: Port, time_us: float) -> tuple[Attempt, Attempt]:
        """Ask twice for a few tags that this antenna has heard, and return both attempts."""
        heard = [epc for epc, tuning in self.ledger.heard.items() if tuning.port == port]
        chosen = self._random.choice(len(heard), min(len(heard), _FEW), replace=False)
        epcs = [heard[at] for at in chosen.tolist()]
        return joined(self._ask(epcs, port), epcs), joined(self._ask(epcs, port), epcs)

    def _ask(self, epcs: Sequence[str], port: Port) -> list[Attempt]:
        self._tuner.turn_to(port.antenna or 1)
        if not self._recalls:
            with self._context.planning(on=False):
                return list(self._repeat(epcs))
        # A long frame seldom gets through bit errors.
        size, attempts = (
            _FEW if self.ledger.loses_frames and self.ledger.loss > 0.3 else _CALLS_A_RECALL,
            [],
        )
        for start in range(0, len(epcs), size):
            batch, hops = epcs[start : start + size], self._tuner.hops
            frame, keys = self._recall(batch, int(self._random.integers(1 << 32)))
            countdown = Countdown(self._meter, keys, following=True)
            with self._context.planning(on=False):
                countdown.run(self._meter.collect(frame), spare=SPARE_SLOTS)
            attempts.append(self._hear_all(batch, countdown.heard, hops))
        return attempts

    def _hear_all(self, epcs: Sequence[str], turns: Sequence[Heard], hops: int) -> Attempt:
        """Record a countdown's turns, one for each of `epcs`, and return them as an attempt.

        `hops` is the tuner's count of hops when the countdown began. A tag whose turn never came
        counts as damaged, because a countdown runs out of slots only when it gets too many replies.
        """
        asked = (Heard(Status.DAMAGED) if t.status is Status.NOT_ASKED else t for t in turns)
        slips, whole = sum(turn.slipped for turn in turns), hops == self._tuner.hops
        return self._hear(dict(zip(epcs, asked, strict=True)), slips, whole=whole)

    def price_us(self, subjects: Sequence[Subject]) -> float:
        """Return the estimated air time of asking these tags once more."""
        exchange_us = self._meter.profile.exchange_us
        epcs = [str(each) for each in subjects]
        if self._recalls and self._tuner.channels > 1 and len(epcs) > _FEW:
            # This price is needed often, and only to fill a dwell, so a rough figure will do.
            self._call_us = self._call_us or self.price_us(epcs[:_FEW]) / _FEW
            return len(epcs) * self._call_us
        if self._recalls:
            batches = (
                epcs[start : start + _CALLS_A_RECALL]
                for start in range(0, len(epcs), _CALLS_A_RECALL)
            )
            calls_us = (
                exchange_us(self._recall(each, 0)[0], _USUAL_REPORT_BITS) for each in batches
            )
            return sum(calls_us) + len(epcs) * exchange_us(NEXT_TAG, None)
        total_us = exchange_us(SurveyStart(0xFFFFFFFF), None)
        for key in {self._owners[epc].id for epc in epcs}:
            draw = self._draws[key]
            total_us += sum(exchange_us(frame, None) for frame in (*draw.frames, Collect(key)))
            total_us += len(draw.epcs) * exchange_us(NEXT_TAG, _USUAL_REPORT_BITS)
        return total_us

    def _recall(self, epcs: Sequence[str], nonce: int) -> tuple[Recall, list[int]]:
        """Return a Recall for these tags, and their keys.

        Its prefixes are long enough to tell each tag from all the others of its category.
        """
        owners = [self._owners[epc] for epc in epcs]
        others = {each.id: _keys(each.epcs, nonce) for each in owners}
        keys = _keys(epcs, nonce).tolist()
        width = max(map(len, others.values())).bit_length() + _SPARE_PREFIX_BITS
        for owner, key in zip(owners, keys, strict=True):
            differences = others[owner.id] ^ np.uint32(key)
            nearest = int(differences[differences > 0].min(initial=1 << KEY_BITS - 1))
            width = min(KEY_BITS, max(width, KEY_BITS + 1 - nearest.bit_length()))
        prefixes = (binary(key >> KEY_BITS - width, width) for key in keys)
        return Recall(nonce, tuple(map(Call, (each.id for each in owners), prefixes))), keys

    def _repeat(self, epcs: Sequence[str]) -> Iterator[Attempt]:
        wanted, announced = set(epcs), None
        for key in dict.fromkeys(self._owners[epc].id for epc in epcs):
            draw, now = self._draws[key], (self._draws[key].nonce, self._tuner.hops)
            if fresh := now != announced:
                self._meter.collect(SurveyStart(draw.nonce))
            for frame in draw.frames:
                self._meter.collect(frame)
            # One tag more than is wanted may confirm a slip.
            asked = draw.epcs[: 2 + max(at for at, epc in enumerate(draw.epcs) if epc in wanted)]
            turns = hear_category(self._context, key, _keys(asked, draw.nonce).tolist())
            known = [(e, t) for e, t in zip(asked, turns, strict=True) if e in self._owners]
            yield self._hear_all([e for e, _ in known], [t for _, t in known], now[1])
            lost = fresh and not any(turn.status is Status.ANSWERED for turn in turns)
            announced = None if lost else now


def _keys(epcs: Sequence[str], nonce: int) -> Hashes:
    return tag_keys(epc_rows(epcs), nonce)
