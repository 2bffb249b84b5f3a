"""When a refused Read is believed to be a bank's end, and not a bad CRC."""

from reader.drivers.llrp.access.spans import Reads, Span
from reader.drivers.llrp.reports import TagReport
from reader.interrogator import Sighting
from reader.lists.layout import MemoryLayout
from wire.llrp import enums, params

WORD = 0xA1B2


def read(span, epc, words):
    """Word by word, up to a refusal after that many. What the tag is then said to hold."""
    kinds = enums.C1G2ReadResultType
    good = params.C1G2ReadOpSpecResult(result=kinds.Success, op_spec_id=1, read_data=[WORD])
    bad = params.C1G2ReadOpSpecResult(
        result=kinds.Nonspecific_Tag_Error, op_spec_id=1, read_data=[]
    )
    report = TagReport(0, Sighting(epc), [good] * words + [bad])
    return span.value(span.note(report, Reads(0, tuple(range(1, words + 2)))))


def searching():
    return Span(MemoryLayout(), 16, reads_to_end=False)


def test_one_bad_crc_after_many_good_reads_does_not_cut_the_first_bank_short():
    span = searching()
    assert read(span, "A", 12) is None
    values = [read(span, "A", 14) for _ in range(4)]
    assert (values[0], values[-1]) == (None, "A1B2" * 14)


def test_a_length_that_other_tags_have_shown_is_believed_at_once():
    span = searching()
    assert [read(span, epc, 12) for epc in "ABCDE"] == [None] * 3 + ["A1B2" * 12] * 2
