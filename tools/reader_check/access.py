"""Checks of a reader's Reads and of its speed. Each returns what it saw, or raises."""

from statistics import median

from reader.drivers.llrp.access_specs import read_spec
from reader.drivers.llrp.passes import Passes
from reader.drivers.llrp.rospecs import NO_TAG, OWN_IDS, ROSPEC_ID, AISpec, rospec
from reader.drivers.llrp.transport.connection import Connection
from reader.lists.layout import MemoryLayout
from reader.presence.confirming import MOST_TRIES
from reader.selects.plan import Pass, TagSpec
from tools.reader_check.bench import Bench, NotRunError, mostly, on_epc, require
from wire.gen2.memory import Bank
from wire.limits import MAX_USER_WORDS
from wire.llrp import READ_MEMORY_LOCKED, READ_MEMORY_OVERRUN, enums, messages

_REFUSALS = (
    enums.C1G2ReadResultType.Nonspecific_Tag_Error,
    READ_MEMORY_OVERRUN,
    READ_MEMORY_LOCKED,
)
_PAST_ANY_BANK = 32 * MAX_USER_WORDS - 1
_TIMINGS = 7
_UNTIL_STOPPED_MS = 60_000
_STARTED, _ENDED = enums.ROSpecEventType.Start_Of_ROSpec, enums.ROSpecEventType.End_Of_ROSpec
# The slowest that a plan allows for, until the reader has been timed.
SLOW_ROUND_US, SLOW_REQUEST_US = 60_000, 12_000
_LONG_LIST = 1000
_SLOW_MATCH_US = 2000  # a fifth of finding and reading a tag in a dense-reader mode


def read_refused(bench: Bench) -> str:
    """Check that a Read past the end of a bank is reported as an error from the tag."""

    def refused() -> bool:
        reports = bench.until_heard(on_epc(bench.epc)).reports
        return any(each.result in _REFUSALS for report in reports for each in report.results)

    bench.read(Bank.USER, [(_PAST_ANY_BANK, 1)])
    require(mostly(refused), "the result was not a tag's error")
    return "the result was a tag's error"


def read_to_end(bench: Bench) -> str:
    """Check that a bank of unknown length can be read to its end, as a survey would read it.

    The check uses the TID bank, which every tag has.
    """

    def read(words: int) -> str | None:
        layout = MemoryLayout(info_bank="tid", info_address=0, info_words=words)
        # A tag that is lost before it is read shows nothing of the reader.
        for _ in range(MOST_TRIES):
            bench.until_heard(tag := on_epc(bench.epc))
            one = Pass(None, (tag,), (), expected=1)
            (report,) = Passes(bench.session).run([one], layout, None, [bench.antenna])
            if bench.epc in report.read:
                return report.read[bench.epc]
        return None

    def whole() -> bool:
        bank = read(0) or ""
        return bool(bank) and read(len(bank) // 4) == bank and not read(len(bank) // 4 + 1)

    way = "a Read of 0 words" if bench.session.habits.reads_to_end else "Reads of growing length"
    require(mostly(whole), f"{way} did not give the whole TID bank")
    return f"{way} gave the whole TID bank"


def round_time(bench: Bench) -> str:
    """Check that an empty round is no slower than plans allow for."""
    bench.need_attempts()
    rounds = bench.run(*[bench.attempt(on_epc(bench.epc, matching=False))] * _TIMINGS)
    return _timed(median(each.taken_us for each in rounds), SLOW_ROUND_US, "an empty round")


def request_time(bench: Bench) -> str:
    """Check that a request is no slower than plans allow for.

    The time is taken from the reader's events, from the end of one ROSpec to the start of the next.
    The requests between them are sent together, so a busy computer cannot pass for a slow reader,
    or hide one.
    """
    session, connection, ours = bench.session, bench.session.connection, {"ro_spec_id": ROSPEC_ID}
    idle = AISpec((NO_TAG,), (bench.antenna,), _UNTIL_STOPPED_MS)
    stop, delete = messages.STOP_ROSPEC(**ours), messages.DELETE_ROSPEC(**ours)
    add = messages.ADD_ROSPEC(ro_spec=rospec([idle], session.radio, None, session.habits))
    between = delete, add, messages.ENABLE_ROSPEC(**ours), messages.START_ROSPEC(**ours)
    stamps = []
    try:
        for _ in range(_TIMINGS + 1):
            connection.exchange(stop, *between)
            stamps.append(_until_started(connection))
    finally:
        connection.exchange(stop, delete)
        session.clock.lose_track()
    if not (gaps_us := [each[_STARTED] - each[_ENDED] for each in stamps if _ENDED in each]):
        raise NotRunError("the reader did not say when an ROSpec ended")
    return _timed(median(gaps_us) / len(between), SLOW_REQUEST_US, "a request")


def _until_started(connection: Connection) -> dict[int, int]:
    """Wait for an ROSpec to start, and return the time of each kind of ROSpec event so far."""
    stamps: dict[int, int] = {}
    deadline = connection.now() + connection.timeout
    while _STARTED not in stamps:
        if (left := deadline - connection.now()) < 0 or not (message := connection.receive(left)):
            raise NotRunError("the reader sent no ROSpec events")
        data = getattr(message, "reader_event_notification_data", None)
        if data and data.ro_spec_event:
            stamps[data.ro_spec_event.event_type] = data.timestamp.microseconds
    return stamps


def access_spec_time(bench: Bench) -> str:
    """Check that a long list of AccessSpecs does not slow the reading of a tag."""

    def quickest_us(count: int) -> float:
        """Return the quickest read of the tag with `count` AccessSpecs that do not fit it."""
        other = (int(bench.epc[0], 16) >> 3 ^ 1) << 15
        specs = (TagSpec(bits=16, care=0xFFFF, value=other | n) for n in range(count))
        numbered = zip(OWN_IDS, specs, strict=False)
        session.use([read_spec(n, Bank.TID, [(0, 1)], tags) for n, tags in numbered])
        rounds = [bench.until_heard(on_epc(bench.epc)) for _ in range(_TIMINGS)]
        if not (taken := [each.taken_us for each in rounds if each.heard and each.taken_us]):
            raise NotRunError("the tag was not heard")
        return min(taken)

    session = bench.session
    bench.need_attempts()
    room = session.capabilities.max_access_specs - session.setup.foreign_access_specs
    one_us, count = quickest_us(1), min(_LONG_LIST, room)
    extra_us = max(0, quickest_us(count) - one_us)
    return _timed(extra_us, _SLOW_MATCH_US, f"holding a tag against {count:,} AccessSpecs")


def _timed(taken_us: float, most_us: float, what: str) -> str:
    require(taken_us <= most_us, words := f"{what} took {taken_us / 1000:.1f} ms")
    return words
