"""What a survey and an answer both say of their time and their air."""

from textwrap import fill

from reader.presence.ledger import Hearing
from reader.result import Seconds


def total_time(seconds: Seconds) -> str:
    if seconds.reader is None:
        return f"Total time {seconds.total:.3f} s, with {seconds.planning:.3f} s of planning"
    return f"Total time {seconds.total:.3f} s, with {seconds.reader:.3f} s on the reader's clock"


def print_hearing(hearing: Hearing | None) -> None:
    if hearing and hearing.remark:
        print(f"\n{fill(hearing.remark, 100)}")
