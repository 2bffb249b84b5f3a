"""The bits of a pass that a reader ran out of sight."""

from functools import cache

from reader.interrogator.access import pieces
from reader.interrogator.passes import PassReport, send_selects
from reader.links.llrp.habits import MOST_READ_WORDS
from reader.lists.layout import MemoryLayout
from reader.meter import Meter
from reader.selects.plan import Pass
from wire.gen2.commands import Ack, QueryRep, Read, ReqRn, Sel
from wire.gen2.memory import Bank

# Any RN16 will do for counting; this one has the average number of ones.
_RN16 = 0x5555
_ACK, _REQ_RN, _QUERY_REP = Ack(_RN16), ReqRn(_RN16), QueryRep()


@cache
def _read_frame(word_pointer: int, word_count: int) -> Read:
    return Read(Bank.USER, word_pointer, word_count, _RN16)


def count(meter: Meter, each: Pass, report: PassReport, span: MemoryLayout, *, again: bool) -> None:
    """The least that the pass can have cost: its Selects once, and a slot for each tag heard."""
    send_selects(meter, each, again=again)
    reads = pieces(span.info_address, span.info_words, MOST_READ_WORDS)
    sel = Sel.SL if each.selects else Sel.ALL
    query = meter.profile.query(sel=sel, session=0, target=0, q=0)
    seen = sorted(report.seen)
    meter.assume(query, 16 if seen else None)
    for number, epc in enumerate(seen, start=1):
        meter.assume(_ACK, 16 + 4 * len(epc) + 16)
        if epc in report.read:
            words = report.read[epc]
            meter.assume(_REQ_RN, 32)
            # A header bit, the words or an error code, the handle and a CRC.
            for pointer, word_count in reads if words else reads[:1]:
                data_bits = (16 * word_count or 4 * len(words)) if words else 8
                meter.assume(_read_frame(pointer, word_count), 1 + data_bits + 32)
        meter.assume(_QUERY_REP, 16 if number < len(seen) else None)
