"""Checks of a reader's channels and reports. Each returns what it saw, or raises."""

from reader.drivers.llrp.habits import DWELL_US, LATE_REPORT_SECONDS
from reader.drivers.llrp.rospecs import NO_TAG, AISpec
from reader.drivers.llrp.tuning import try_choosing, tune
from tools.reader_check.bench import WAIT_MS, Bench, NotRunError, mostly, on_epc, require


def late_reports(bench: Bench) -> str:
    """Check that reports arrive before optc stops waiting for them.

    This runs before the search for tags, because late reports would make that search fail.
    """
    session = bench.session
    (first,) = bench.run(AISpec((), session.antennas, WAIT_MS, tag_count=1))
    late = session.listen(4 * LATE_REPORT_SECONDS * (not first.heard))
    require(
        not (late or session.stale_reports), "a report came after optc had stopped waiting for it"
    )
    if not first.heard:
        raise NotRunError("no tag was reported")
    return "the reader answered GET_REPORT" if session.flushes else "the report came in time"


def _channel_heard(bench: Bench) -> int | None:
    reports = bench.until_heard(on_epc(bench.epc)).reports
    return reports[0].sighting.channel if reports else None


def changes_channel(bench: Bench) -> str:
    """Check that the reader changes channel, by itself or on request, and reports it."""
    session, channels = bench.session, bench.session.channels
    if channels.count == 1:
        raise NotRunError("the reader lists one channel")
    try_choosing(session)
    chosen, seen = channels.chosen, {_channel_heard(bench)} - {None}
    for _ in range(min(4, channels.count)):
        if len(seen) > 1:
            break
        tune(session, {*range(1, channels.count + 1)} - {channels.chosen or channels.latest})
        seen |= {_channel_heard(bench)} - {None}
    channels.chosen = chosen
    require(len(seen) > 1, "its reports all named the same channel")
    return "it went to the channel that was named" if channels.obeys else "it moved on by itself"


def hop_events(bench: Bench) -> str:
    """Check that the reader's hop events name the same channels as its reports do."""
    channels = bench.session.channels
    if channels.moves:
        bench.run(
            AISpec((on_epc(bench.epc),), (bench.antenna,), 3 * DWELL_US // 1000, every_read=True)
        )
        _channel_heard(bench)
    require(not channels.contradicted, "a report named another channel than the event before it")
    if not channels.announces:
        raise NotRunError("the reader sends none, so optc goes by the channel in reports")
    return "reports named the channel that was announced"


def keeps_channel(bench: Bench) -> str:
    """Check that a new ROSpec starts on the channel on which the last one ended."""
    channels = bench.session.channels
    if not channels.moves or channels.announces:
        raise NotRunError("optc does not rely on it with this reader")

    def kept() -> bool:
        before = _channel_heard(bench)
        bench.run(AISpec((NO_TAG,), (bench.antenna,), WAIT_MS, rounds=1))
        return before == _channel_heard(bench)

    require(mostly(kept), "each ROSpec began on another channel")
    return "three ROSpecs in a row ran on one channel"
