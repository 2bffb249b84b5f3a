"""Describes the time taken and how well tags were heard, for both surveys and answers."""

from textwrap import fill

from reader.estimates.missing_rate import MissingRate
from reader.presence.ledger import Hearing, remark_on
from reader.result import Seconds


def total_time(seconds: Seconds) -> str:
    """Return a phrase with the total time, and the reader's time or else the planning time."""
    if seconds.reader is None:
        return f"Total time {seconds.total:.3f} s, with {seconds.planning:.3f} s of planning"
    return f"Total time {seconds.total:.3f} s, with {seconds.reader:.3f} s on the reader's clock"


def print_hearing(hearing: Hearing | None, rate: MissingRate | None = None) -> None:
    """Print a paragraph on how well the tags were heard, if there is anything to say."""
    if remark := remark_on(hearing, rate):
        print(f"\n{fill(remark, 100)}")
