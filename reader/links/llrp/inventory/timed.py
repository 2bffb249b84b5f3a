"""Inventory rounds for a set time, with a report for every read."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import cycle, islice
from math import inf

from reader.interrogator.passes import Sighting
from reader.links.llrp.habits import DWELL_US, HabitChangedError
from reader.links.llrp.reports import Ended
from reader.links.llrp.rospecs import AISpec
from reader.links.llrp.session import Session


def inventory_for(
    session: Session, turns: Sequence[tuple[int, ...]], seconds: float
) -> Iterator[Sighting]:
    """The antennas take turns, each for a round or at most a dwell, so that none is starved."""
    rounds = 2 if session.radio.session else 1
    specs = [AISpec((), turn, DWELL_US // 1000, rounds=rounds, every_read=True) for turn in turns]
    session.use([])
    end_us, ended = inf, 0
    while True:
        with suppress(HabitChangedError):
            first = ended % len(specs)
            for event in session.run(session.fit(islice(cycle(specs), first, None))):
                if isinstance(event, Ended):
                    ended += 1
                    end_us = min(end_us, event.end_us - event.taken_us + 1e6 * seconds)
                    if event.end_us >= end_us:
                        return
                elif event.sighting.microseconds < end_us:
                    yield event.sighting
