"""What small logging programs leave: a last line cut off, records of several lines, and colons."""

import pytest

from wire.errors import InputError

EPCS = tuple(f"35000004000000700000{serial:04}" for serial in (1, 2, 3))


@pytest.mark.parametrize("kept", range(1, 24))
@pytest.mark.parametrize("line", ["{}", "Tag: {}", "12:00:01,{}"])
def test_a_last_line_that_stops_inside_its_epc_is_skipped_with_a_warning(read, line, kept):
    listed = read("\n".join(map(line.format, [*EPCS, EPCS[0][:kept]])))
    assert listed.epcs == EPCS
    assert "line 4 (the file ends in the middle of this EPC)" in listed.warnings[0]


def test_a_short_last_value_that_was_not_cut_is_judged_as_before(read):
    assert read("\n".join([*EPCS, "35000004000000AB", ""])).epcs[-1] == "35000004000000AB"
    assert read("\n".join([*EPCS, "ABCD0004000000AB"])).epcs[-1] == "ABCD0004000000AB"
    with pytest.raises(InputError, match="spreadsheet"):
        read("00000000000000000000ABCD\n12345")


@pytest.mark.parametrize("gap", [" ", "\t", "   ", ",", ": ", "="])
@pytest.mark.parametrize("epc_first", [True, False])
@pytest.mark.parametrize("count", [1, 3])
def test_a_record_may_take_several_lines(read, gap, epc_first, count):
    lines = [
        f"EPC{gap}b'{{}}'",
        f"Port{gap}2",
        f"Reads{gap}17",
        f"TID{gap}E2801160200074CF085309A1",
    ]
    record = "\n".join(lines if epc_first else lines[::-1])
    assert read("\n".join(map(record.format, EPCS[:count])) + "\n").epcs == EPCS[:count]


def test_a_stray_line_among_records_is_reported(read):
    listed = read("".join(f"epc {epc}\nport 2\n" for epc in EPCS) + "read failed\n")
    assert (listed.epcs, [row.line for row in listed.skipped]) == (EPCS, [7])


@pytest.mark.parametrize("line", ["1:{}:-61:902750", "{}:-61", "7:{}", "2:{}00000000:-61:5"])
def test_colons_may_separate_the_fields(read, line):
    listed = read("".join(line.format(epc.replace("7", "A")) + "\n" for epc in EPCS))
    assert [epc[:24] for epc in listed.epcs] == [epc.replace("7", "A") for epc in EPCS]
