"""Estimating the bits of a pass that a commercial reader ran, since it hides the air."""

from collections import Counter

from reader.drivers.llrp.habits import MOST_READ_WORDS
from reader.interrogator import PassReport, pieces, send_selects
from reader.lists.layout import MemoryLayout
from reader.meter import Meter
from reader.selects.costs import access, singulation
from reader.selects.plan import Pass
from wire.gen2.commands import Sel


def count(
    meter: Meter, each: Pass, report: PassReport, span: MemoryLayout | None, again: bool
) -> None:
    """Add to the meter the least that a pass can have cost.

    That is its Selects once, a slot for each tag that was heard, and the Reads of `span`.
    """
    send_selects(meter, each, again=again)
    sel = Sel.SL if each.selects else Sel.ALL
    meter.assume(meter.profile.query(sel=sel, session=0, target=0, q=0), None)
    for digits, tags in Counter(map(len, report.seen)).items():
        for exchange in singulation(4 * digits) * tags:
            meter.assume(*exchange)
    if span is None:
        return
    reads = pieces(span.info_address, span.info_words, MOST_READ_WORDS)
    for digits, tags in Counter(len(words or "") for words in report.read.values()).items():
        for exchange in access(digits // 4, reads) * tags:
            meter.assume(*exchange)
