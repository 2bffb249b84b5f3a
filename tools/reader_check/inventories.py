"""Checks of how a reader's rounds start and end. Each returns what it saw, or raises."""

from functools import partial

from reader.drivers.llrp.habits import DWELL_US, SESSION_1_US
from reader.drivers.llrp.inventories import Inventories
from reader.drivers.llrp.pace import Pace
from reader.drivers.llrp.rospecs import NO_TAG, ROSPEC_ID, AISpec, Step, rospec
from reader.wording import counted
from tools.reader_check.bench import (
    WAIT_MS,
    Bench,
    FailedError,
    NotRunError,
    mostly,
    on_epc,
    require,
)
from wire.gen2.memory import Bank
from wire.llrp import messages

_MOST_ROUNDS = 100
_SESSION_1_TRIALS = 4
_DWELLS = 8  # of reading, with no hop inside a round, before we believe that none can be


def request_order(bench: Bench) -> str:
    """Check that requests that are sent together are carried out in order."""
    session, delete = bench.session, messages.DELETE_ROSPEC(ro_spec_id=ROSPEC_ID)
    spec = rospec([AISpec((NO_TAG,), (bench.antenna,), 1)], session.radio, None, session.habits)
    try:
        session.connection.request(messages.ADD_ROSPEC(ro_spec=spec), delete)
    finally:
        session.connection.exchange(delete)
    return "an ROSpec was added and then deleted"


def tags_answer(bench: Bench) -> str:
    """Check that some tags answer, and choose the tags for the later checks."""
    bench.find_tags()
    require(bench.tags, "none did")
    return f"{counted(bench.tags, 'tag')}, on antenna {', '.join(map(str, sorted(bench.best)))}"


def session_0(bench: Bench) -> str:
    """Check that a tag that was read in session 0 answers again in the next ROSpec."""

    def answers_again() -> bool:
        first = bench.until_heard(on_epc(bench.epc))
        return bool(first.heard & bench.run(bench.attempt(rounds=2))[0].heard)

    require(mostly(answers_again), "the tag kept silent")
    return "the tag answered"


def _turn_of(bench: Bench, antenna: int) -> tuple[int, ...]:
    turns = Inventories(bench.session, Pace(None)).turns(bench.session.antennas)
    return next(turn for turn in turns if antenna in turn)


def stop_trigger(bench: Bench) -> str:
    """Check that an AISpec of one attempt ends by itself."""
    (done,) = bench.run(bench.attempt()._replace(antennas=_turn_of(bench, bench.antenna)))
    require(bench.session.habits.stops, "it ran on until optc stopped it")
    require(bench.session.habits.counts, "it refused the trigger")
    require(not done.ran_out, "it ran on until its timeout")
    return "it ended by itself"


def one_attempt(bench: Bench) -> str:
    """Check that one attempt hears the best tag of each antenna."""

    def hears(antenna: int, epc: str) -> bool:
        bench.until_heard(on_epc(epc), antenna=antenna)
        spec = bench.attempt(on_epc(epc))._replace(antennas=_turn_of(bench, antenna))
        return epc in bench.run(spec)[0].heard

    bench.need_attempts()
    for antenna, epc in sorted(bench.best.items()):
        require(mostly(partial(hears, antenna, epc)), f"it missed a tag on antenna {antenna}")
    return f"it heard the best tag of {counted(len(bench.best), 'antenna')}"


def round_outlasts_hop(bench: Bench) -> str:
    """Check that a round goes on after a hop.

    Reads are added to make a round of a few tags long enough for a hop to fall inside it.
    """
    session = bench.session
    bench.need_attempts()
    if (
        not session.capabilities.hopping
        or session.channels.count == 1
        or not session.habits.resumes_rounds
    ):
        raise NotRunError("optc does not rely on it with this reader")
    bench.read(Bank.TID, [(0, 2)] * min(8, session.capabilities.max_op_specs))
    everyone = AISpec((), (bench.antenna,), WAIT_MS, rounds=1, every_read=True)
    reading_us = 0.0
    for _ in range(_MOST_ROUNDS):
        reads = [report.sighting for report in bench.run(everyone)[0].reports]
        if len({read.channel for read in reads}) > 1:
            return "a round went on over two channels"
        reading_us += reads[-1].microseconds - reads[0].microseconds if reads else 0
        require(reading_us < _DWELLS * DWELL_US, "no round went on over two channels")
    raise NotRunError("rounds were too short to meet a hop; put more tags in range")


def session_1(bench: Bench) -> str:
    """Check that a tag answers in session 1, and answers again once its flag has faded.

    Each trial first waits for the flag to fade, so there are only a few trials.
    """
    session = bench.session
    bench.need_attempts()
    if not session.channels.moves:
        raise NotRunError("optc does not rely on it with this reader")
    answers = 0
    for _ in range(_SESSION_1_TRIALS):
        left_us = session.session_1_used_us + SESSION_1_US - session.clock.mark()()
        bench.run(AISpec((NO_TAG,), (bench.antenna,), max(1, round(left_us / 1000)), tag_count=1))
        bench.until_heard(on_epc(bench.epc))
        answers += bench.epc in bench.run(bench.attempt()._replace(step=Step.IN_SESSION_1))[0].heard
        if answers == 2:
            return "the tag answered, and again after 5 s"
    raise FailedError("the tag kept silent")


def session_2(bench: Bench) -> str:
    """Check that a tag answers once in session 2, and answers again after a reset."""
    inventories = Inventories(bench.session, Pace(None))
    cases = [((Step.FROM_A, Step.FROM_A), [True, False])]
    if bench.session.habits.search_modes:
        cases.append(((Step.FROM_A_AND_RESET, Step.FROM_A), [True, True]))

    def follows(steps: tuple[Step, ...], expected: list[bool]) -> bool:
        bench.until_heard(on_epc(bench.epc))
        _, *rounds = bench.run(*(bench.attempt()._replace(step=s) for s in (Step.RESET, *steps)))
        return [bench.epc in each.heard for each in rounds] == expected

    held = inventories.holds_flags and all(mostly(partial(follows, *case)) for case in cases)
    if not inventories.holds_flags:
        raise NotRunError("optc cannot choose the target on this reader, and keeps to session 0")
    require(held, "the tag did not answer once after each reset")
    return "the tag answered once after each reset"
