"""Running any number of AISpecs, and gathering what each of them heard."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, field

from reader.drivers.llrp.pace import Pace
from reader.drivers.llrp.reports import TagReport
from reader.drivers.llrp.rospecs import AISpec
from reader.drivers.llrp.session import Session
from reader.drivers.llrp.tuning import ask_witness
from reader.presence.ledger import Tuning

_NEARLY = 0.9  # a reader's timer and its timestamps need not agree to the millisecond


@dataclass
class Round:
    """What came of one AISpec. `channel` is the one that it ran on from start to end, if known."""

    spec: AISpec
    reports: list[TagReport] = field(default_factory=list)
    taken_us: float = 0
    ran_out: bool = False
    channel: int | None = None

    @property
    def heard(self) -> set[str]:
        """The EPCs that were reported."""
        return {report.sighting.epc for report in self.reports}

    @property
    def tunings(self) -> set[Tuning]:
        """The antennas and the channel that the round covered. Empty if the channel is unknown."""
        return {Tuning("", antenna, self.channel) for antenna in self.spec.antennas if self.channel}


def run_rounds(
    session: Session, pace: Pace, specs: Sequence[tuple[int, AISpec]], *, witnessed: bool = False
) -> Generator[TagReport, None, list[Round]]:
    """Run AISpecs in as many ROSpecs as it takes, yield their reports, and return the rounds.

    Each AISpec is paired with the `place` that its reports are to carry. With `witnessed`, a tag is
    asked after each ROSpec in order to learn the channel, if nothing else shows it.
    """
    done: list[Round] = []
    while waiting := specs[len(done) : len(done) + session.max_ai_specs]:
        rounds = [Round(spec) for spec in session.fit(spec for _, spec in waiting)]
        ends_us = {}
        for event in session.run([each.spec for each in rounds]):
            if event.place >= len(rounds):
                continue
            each = rounds[event.place]
            if isinstance(event, TagReport):
                each.reports.append(event)
                yield event._replace(place=waiting[event.place][0])
                continue
            each.taken_us, ends_us[event.place] = event.taken_us, event.end_us
            each.ran_out = event.by_host or event.taken_us >= _NEARLY * 1000 * each.spec.timeout_ms
            if event.by_host:
                del rounds[event.place + 1 :]
        if witnessed:
            ask_witness(session)
        for place, each in enumerate(rounds):
            if (place in ends_us and each.taken_us) or not session.channels.moves:
                end_us = ends_us.get(place, 0)
                each.channel = session.channels.throughout(end_us - each.taken_us, end_us)
        pace.learn(
            [
                (
                    each.spec.selects,
                    [(r.sighting.epc, r.results, r.times) for r in each.reports],
                    us,
                )
                for each in rounds
                if (us := each.taken_us) > 0 and each.spec.rounds
            ]
        )
        done += rounds
    return done
