"""A reader's clock, and what its timestamps show its work to cost."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from reader.links.llrp.connection import Connection
from reader.selects.costs import USUAL_REQUEST_US, USUAL_ROUND_US


class ReaderClock:
    """The reader tells its time only in events.

    Since the last one, it has answered some requests, and has waited for the host's own work.
    """

    def __init__(self, connection: Connection, stamp_us: int) -> None:
        self._connection = connection
        self._requests_timed, self._requests_us = 0, 0.0
        self.note(stamp_us)

    def note(self, stamp_us: int, *, after_idling: bool = False) -> None:
        """`after_idling`: the reader has done nothing but answer requests since the last stamp."""
        if after_idling:
            requests, host_us = self._since()
            self._requests_timed += requests
            self._requests_us += stamp_us - self._stamp_us - host_us
        self._stamp_us: int = stamp_us
        self._requests = self._connection.requests
        self._host_seconds = time.monotonic() - self._connection.waited_seconds

    def _since(self) -> tuple[int, float]:
        host_seconds = time.monotonic() - self._connection.waited_seconds - self._host_seconds
        return self._connection.requests - self._requests, 1e6 * host_seconds

    @property
    def request_us(self) -> float:
        if not self._requests_timed:
            return USUAL_REQUEST_US
        return max(0.0, self._requests_us / self._requests_timed)

    def mark(self) -> Callable[[], float]:
        """This moment in microseconds, by whatever is known of requests when it is asked for."""
        requests, host_us = self._since()
        known_us = self._stamp_us + host_us
        return lambda: known_us + requests * self.request_us


class Pace:
    """Fits `round_us + pace * air_us` to how long inventories took, weighing errors by ratio."""

    def __init__(self) -> None:
        self.round_us, self.pace, self.measured = float(USUAL_ROUND_US), 1.0, False
        # Faint beliefs, which decide only what the timings leave open.
        self._products = np.eye(2) * 1e-3
        self._sums = np.ones(2) * 1e-3

    def learn(self, air_and_taken_us: Sequence[tuple[float, float]]) -> None:
        for air_us, taken_us in air_and_taken_us:
            row = np.array([USUAL_ROUND_US, air_us]) / taken_us
            self._products += np.outer(row, row)
            self._sums += row
            self.measured = True
        rounds, pace = np.linalg.solve(self._products, self._sums).tolist()
        self.round_us, self.pace = max(0.0, rounds) * USUAL_ROUND_US, max(0.25, pace)
