"""Every assumption that optc makes of a reader, and what it means for surveys if it is wrong."""

from collections.abc import Callable
from typing import NamedTuple

from reader.drivers.llrp.session import Session
from tools.conformance.results import CheckResult, Verdict
from tools.reader_check import access, channels, filters, inventories
from tools.reader_check.bench import Bench, FailedError, NotRunError
from tools.reader_check.results import ReaderReport
from wire.errors import LinkError
from wire.llrp import messages
from wire.version import VERSION


class Check(NamedTuple):
    """One assumption about a reader, and the function that tests it.

    Attributes:
        run: The test, which returns what it saw, or raises. The check is named after it.
        rule: The assumption, in words.
        if_wrong: What it means for the user if the check fails.
        vital: Whether to skip the later checks if this one fails, since they would mislead.
    """

    run: Callable[[Bench], str]
    rule: str
    if_wrong: str
    vital: bool = False

    @property
    def name(self) -> str:
        return self.run.__name__.replace("_", "-")


CHECKS = (
    Check(
        inventories.request_order,
        "Requests that are sent together are carried out in order",
        "Every job stops with the reader's refusal",
        vital=True,
    ),
    Check(
        channels.late_reports,
        "Reports come before the answer to GET_REPORT, or within half a second",
        "Jobs miss tags, or say that none answered; have the reader send its reports at once",
        vital=True,
    ),
    Check(
        inventories.tags_answer,
        "Some tags answer",
        "Put a few tags near an antenna, or raise --power",
        vital=True,
    ),
    Check(
        inventories.session_0,
        "In session 0, a tag that was read answers again in the next ROSpec",
        "Surveys call tags missing that are there",
        vital=True,
    ),
    Check(
        inventories.stop_trigger,
        "An AISpec ends after one attempt",
        "Each pass runs for a fixed time, so surveys are right but slow",
    ),
    Check(
        inventories.one_attempt,
        "One attempt starts with the tags at A, and covers each antenna of its AISpec",
        "Surveys and questions miss tags; try one --antenna, or --session 2",
    ),
    Check(
        filters.empty_mask,
        "An empty mask matches every tag",
        "inventory, provision and read-all find nothing",
    ),
    Check(
        filters.filter_order,
        "Filters apply in order, with the standard's state-unaware actions",
        "Drawn tags stay silent, or others answer; give --max-filters 1",
    ),
    Check(
        filters.reports_unfiltered,
        "A selected tag is reported even if it does not match every mask",
        "Drawn tags are called missing, and audit misses tags; give --collect sweep",
    ),
    Check(
        filters.crc_mask,
        "A mask can match the StoredCRC",
        "An inventory of a large shelf may miss tags",
    ),
    Check(
        inventories.round_outlasts_hop,
        "A round goes on after a hop",
        "Passes miss some tags, so surveys are slower and questions may overlook one",
    ),
    Check(
        channels.changes_channel,
        "It changes channel, by itself or when one is named, and its reports say so",
        "No question is sure, and tags that are deaf on its channel keep silent",
    ),
    Check(
        channels.hop_events,
        "Hop events name the channel that the next reports do",
        "optc goes by the channel in reports instead, which is slower",
    ),
    Check(
        channels.keeps_channel,
        "Without hop events, a new ROSpec goes on where the last one ended",
        "optc cannot tell which channels it has covered, so no question is sure; give --quick",
    ),
    Check(
        inventories.session_1,
        "In session 1, an attempt asks the tags at A, and a tag is back at A within 5 s",
        "A question may be sure and yet miss tags; give --collect sweep",
    ),
    Check(
        inventories.session_2,
        "In session 2, a tag answers once and then again after a reset",
        "Inventories of a large shelf may miss tags, and surveys are slower",
    ),
    Check(
        access.read_refused,
        "A Read past the end of a bank gives a tag's error",
        "Tags with no User memory are called unread; give --info-words for the others",
    ),
    Check(
        access.read_to_end,
        "A bank of unknown length can be read to its end",
        "Information is cut short or unread; give --info-words",
    ),
    Check(
        access.round_time,
        f"A round takes at most {access.SLOW_ROUND_US // 1000} ms",
        "A short survey may be slower than read-all; give --collect sweep",
    ),
    Check(
        access.request_time,
        f"A request takes at most {access.SLOW_REQUEST_US // 1000} ms",
        "A short survey may be slower than read-all",
    ),
    Check(
        access.access_spec_time,
        "A long list of AccessSpecs does not slow a round",
        "--collect sweep is slower than optc predicts; give --collect masks",
    ),
)


def run_checks(session: Session, progress: Callable[[int, int], object] | None) -> ReaderReport:
    """Run every check on a reader, in order, and return the report."""
    bench, results = Bench(session), list[CheckResult]()
    obstacle = error = None
    for check in CHECKS:
        if progress:
            progress(len(results), len(CHECKS))
        try:
            verdict, detail = (Verdict.NOT_RUN, obstacle) if obstacle else _judge(check, bench)
        except LinkError as failure:
            obstacle, error = "the link failed", str(failure)
            verdict, detail = Verdict.NOT_RUN, obstacle
        if check.vital and verdict is Verdict.FAILED:
            obstacle = f"{check.name} failed"
        results.append(CheckResult(check.name, "", check.rule, verdict, detail=detail))
    stated = session.capabilities
    reader = {
        "maker": stated.maker,
        "model": stated.model,
        "firmware": stated.firmware,
        "antennas": list(session.antennas),
        "channels": session.channels.count,
        "max_filters": stated.max_filters,
        "max_ai_specs": stated.max_ai_specs,
        "max_access_specs": stated.max_access_specs,
        "state_aware": stated.state_aware,
        "optc": VERSION,
    }
    return ReaderReport(reader, tuple(results), error)


def _judge(check: Check, bench: Bench) -> tuple[Verdict, str]:
    bench.session.use([])
    try:
        return Verdict.PASSED, check.run(bench)
    except NotRunError as reason:
        return Verdict.NOT_RUN, str(reason)
    except (FailedError, LinkError) as instead:
        if isinstance(instead, LinkError):
            # A refusal is a finding, but a dead line raises again here.
            bench.session.connection.request(messages.GET_ROSPECS())
        return Verdict.FAILED, f"{instead}. {check.if_wrong}"
