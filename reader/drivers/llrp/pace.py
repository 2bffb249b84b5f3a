"""A reader's clock, and what its timestamps show its work to cost."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np

from reader.drivers.llrp.transport.connection import Connection
from reader.selects.costs import USUAL_REQUEST_US, USUAL_ROUND_US, Costs, mean_epc_bits
from wire.gen2.commands import Select
from wire.gen2.timing import Profile

# A mode that is not stated is counted as Gen2's quickest, so that air time stays a lower bound.
_QUICKEST = Profile(tari_us=6.25, data1_us=9.375, blf_khz=640, divide_ratio=64 / 3, miller=1)
_SLOW_PACE = 5  # dense-reader Miller 4, against that

_Heard = tuple[str, Sequence[Any], int]  # an EPC, the results of its OpSpecs, and how many times


class ReaderClock:
    """Estimates the time on a reader's clock, which the reader tells only in its events.

    The estimate is the last timestamp, plus the requests that the reader has answered since, plus
    the time that it has waited for this computer.
    """

    def __init__(self, connection: Connection, stamp_us: int) -> None:
        self._connection = connection
        self.requests_timed, self._requests_us = 0, 0.0
        self.note(stamp_us)

    def lose_track(self) -> None:
        """Keep the time since the last stamp out of `request_us`, as something slow was asked."""
        self._on_track = False

    def note(self, stamp_us: float, *, after_idling: bool = False) -> None:
        """Take in a timestamp from the reader.

        `after_idling` means that the reader has only answered requests since the last stamp, so
        that the gap shows how long a request takes.
        """
        if after_idling and self._on_track:
            requests, host_us = self._since()
            self.requests_timed += requests
            self._requests_us += stamp_us - self._stamp_us - host_us
        self._on_track = True
        self._stamp_us: float = stamp_us
        self._requests = self._connection.requests
        self._host_seconds = self._connection.now() - self._connection.waited_seconds

    def _since(self) -> tuple[int, float]:
        host_seconds = self._connection.now() - self._connection.waited_seconds - self._host_seconds
        return self._connection.requests - self._requests, 1e6 * host_seconds

    @property
    def request_us(self) -> float:
        """The mean time of a request, or a usual figure if none has been timed yet."""
        if not self.requests_timed:
            return USUAL_REQUEST_US
        return max(0.0, self._requests_us / self.requests_timed)

    def mark(self) -> Callable[[], float]:
        """Return a function that gives the reader's time at this moment, in microseconds.

        The function uses the best figure for `request_us` that is known when it is called.
        """
        requests, host_us = self._since()
        known_us = self._stamp_us + host_us
        return lambda: known_us + requests * self.request_us


class Pace:
    """Learns a reader's speed from how long its AISpecs take.

    It fits `round_us + pace * air_us` to those times, weighing each error relative to its time.
    `unit` prices the air in the reader's mode, for tags like those that were heard last.
    """

    def __init__(self, profile: Profile | None, empty_round_us: float = 0) -> None:
        self.unit = Costs(profile=profile or _QUICKEST)
        self.round_us, self.pace, self.measured = empty_round_us or USUAL_ROUND_US, 1.0, False
        self._air_known = profile is not None
        self._heard = self._distinct = 0
        # Faint beliefs, which decide only what the timings leave open.
        self._products = np.eye(2) * 1e-3
        self._sums = np.ones(2) * 1e-3
        if empty_round_us:  # rounds that all last about as long could not tell the two apart
            self._fit(0, empty_round_us)

    def _fit(self, air_us: float, taken_us: float) -> None:
        row = np.array([USUAL_ROUND_US, air_us]) / taken_us
        self._products += np.outer(row, row)
        self._sums += row

    def tag_us(self, read_share: float) -> float:
        """Return the time per tag when `read_share` of the tags are also read.

        The figure errs on the slow side until the reader's speed is known.
        """
        pace = self.pace if self._air_known else _SLOW_PACE
        return pace * (self.unit.find_us + read_share * self.unit.read_us)

    @property
    def overlap(self) -> float | None:
        """How many antennas hear a tag, on average. None until that has been seen."""
        return self._heard / self._distinct if self._distinct else None

    def note_overlap(self, passes: Iterable[Sequence[set[str]]]) -> None:
        """Update `overlap`, given the EPCs that each antenna heard in each pass."""
        for antennas in passes:
            if len(antennas) > 1:
                self._heard += sum(map(len, antennas))
                self._distinct += len(set().union(*antennas))

    def learn(self, timed: Sequence[tuple[Sequence[Select], Sequence[_Heard], float]]) -> None:
        """Refit to more AISpecs, each given as its Selects, its tags and its microseconds."""
        if heard := [each for _, tags, _ in timed for each in tags]:
            self._air_known = True
            self.unit = replace(self.unit, epc_bits=mean_epc_bits([epc for epc, _, _ in heard]))
        if read := [results for _, results, _ in heard if results]:
            words = sum(len(getattr(r, "read_data", ())) for results in read for r in results)
            reads = sum(map(len, read)) / len(read)
            self.unit = replace(self.unit, words=ceil(words / len(read)) or 1, reads=reads)
        unit = self.unit
        for selects, tags, taken_us in timed:
            air_us = sum(unit.select_us(len(select.mask)) for select in selects)
            air_us += sum(n * (unit.find_us + bool(done) * unit.read_us) for _, done, n in tags)
            self._fit(air_us, taken_us)
            self.measured = True
        rounds, pace = np.linalg.solve(self._products, self._sums).tolist()
        self.round_us, self.pace = max(0.0, rounds) * USUAL_ROUND_US, max(0.25, pace)
