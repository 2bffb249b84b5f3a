"""`optc diff`, `optc send --check`, and what `optc decode` says that it could not check."""

import json
from pathlib import Path

import pytest

import optc as library
from optc import Bits, Coarse, Query, Select, TraceLine, diff_traces

SELECT = Select(pointer=200, mask="0110")
# From docs/reference/frames.md. A pointer of 200 takes two EBV blocks, and gamma(12) seven bits.
WIDTHS = [
    (
        SELECT,
        {
            "code": 4,
            "target": 3,
            "action": 3,
            "bank": 2,
            "pointer": 16,
            "length": 8,
            "mask": 4,
            "truncate": 1,
            "crc": 16,
        },
    ),
    (
        Query(),
        {
            "code": 4,
            "dr": 1,
            "m": 2,
            "trext": 1,
            "sel": 2,
            "session": 2,
            "target": 1,
            "q": 4,
            "crc": 5,
        },
    ),
    (Coarse(0, 12, 2), {"code": 16, "seed": 1, "size": 7, "sample_size": 3, "crc": 16}),
]
REPLIES = [
    ("RN16", {"rn16": 16}),
    ("Handle", {"rn16": 16, "crc": 16}),
    ("EPC", {"pc": 16, "epc": 96, "crc": 16}),
    ("Report", {"info": 32, "check": 16}),
    ("Reply", {"header": 1, "words": 32, "handle": 16, "crc": 16}),
]


def flipped(bits, at):
    text = bits if isinstance(bits, str) else bits.to01()
    return text[:at] + "10"[int(text[at])] + text[at + 1 :]


def reply(name, bits):
    return TraceLine("up", "", name, Bits(bits), 0)


def field_of_each_bit(widths):
    return list(enumerate(name for name, width in widths.items() for _ in range(width)))


@pytest.mark.parametrize(("frame", "widths"), WIDTHS)
def test_each_flipped_bit_of_a_frame_is_put_in_its_field(frame, widths):
    assert sum(widths.values()) == len(frame.bits)
    for bit, field in field_of_each_bit(widths):
        found = diff_traces([Query(), frame], [Query(), flipped(frame.bits, bit)])
        assert (found.line, found.frame, found.field, found.bit) == (2, frame.NAME, field, bit)


@pytest.mark.parametrize(("name", "widths"), REPLIES)
def test_each_flipped_bit_of_a_reply_is_put_in_its_field(name, widths):
    bits = "01" * (sum(widths.values()) // 2) + "0" * (name == "Reply")
    for bit, field in field_of_each_bit(widths):
        found = diff_traces([reply(name, bits)], [reply(name, flipped(bits, bit))])
        assert (found.frame, found.field, found.bit) == (name, field, bit)


def test_the_message_shows_both_frames_and_points_at_the_bit():
    assert str(diff_traces([Query(q=4)], [Query(q=5)])).splitlines() == [
        "Line 1 differs: Query, field q, bit 16.",
        f"  the first trace, line 1   {Query(q=4).bits.to01()}  q=4",
        f"  the second trace, line 1  {Query(q=5).bits.to01()}  q=5",
        " " * (28 + 16) + "^",
    ]


def test_a_long_frame_is_shown_around_the_difference():
    one, other = (library.Refine(0, "0" * 5000 + bit + "0" * 5000) for bit in "01")
    found = diff_traces([one], [other])
    assert (found.field, found.bit) == ("vector", 16 + 1 + 27 + 5000)
    *_, row, caret = str(found).splitlines()
    assert row[caret.index("^") - 2 :].startswith("00100")
    assert len(row) < 160


@pytest.mark.parametrize(
    ("other", "line", "frame", "bit"),
    [
        ([Query()], 2, "RN16", None),
        ([Query(), Query()], 2, "RN16", None),
        ([Query(), reply("Collision", "1" * 16)], 2, "RN16", None),
        ([Query(), reply("RN16", "1" * 15)], 2, "RN16", 15),
        ([Query(), reply("RN16", "1" * 16), SELECT], 3, "Select", None),
    ],
    ids=["ends early", "silence", "a collision", "cut short", "goes on"],
)
def test_a_missing_line_is_a_difference(other, line, frame, bit):
    found = diff_traces([Query(), reply("RN16", "1" * 16)], other)
    assert (found.equal, found.line, found.frame, found.bit) == (False, line, frame, bit)


@pytest.fixture
def trace(optc, tmp_path, monkeypatch):
    """The lines of a survey's trace, which is also in a.jsonl."""
    monkeypatch.chdir(tmp_path)
    optc("generate", "-k", 2, "-n", 9, "--seed", 1, "-o", "tags.csv")
    optc("sample", "tags.csv", "-c", 2, "--protocol", "opt-c", "--seed", 4, "--trace", "a.jsonl")
    return [json.loads(line) for line in Path("a.jsonl").read_text().splitlines()]


def as_text(lines):
    return "".join(json.dumps(line) + "\n" for line in lines)


def first_report(trace):
    return next(at for at, line in enumerate(trace) if line["frame"] == "Report")


def test_diff_ignores_labels_comments_and_line_endings(optc, trace):
    relabelled = as_text(line | {"phase": "", "survey": 7} for line in trace)
    Path("b.jsonl").write_bytes(f"\ufeff# a note\n{relabelled}".replace("\n", "\r\n").encode())
    run = optc("diff", "a.jsonl", "b.jsonl", "--json")
    assert (run.status, run.objects[0]["equal"], run.objects[0]["line"]) == (0, True, None)
    assert diff_traces(Path("a.jsonl"), trace).equal


def test_a_flipped_reply_bit_is_found_by_diff_and_by_send(optc, trace):
    check = ("send", "tags.csv", "--seed", 4, "--check")
    assert optc(*check, stdin=as_text(trace)).status == 0
    at = first_report(trace)
    trace[at]["bits"] = flipped(trace[at]["bits"], 5)
    run = optc("diff", "a.jsonl", "-", "--json", stdin=as_text(trace))
    expected = {"equal": False, "line": at + 1, "frame": "Report", "field": "info", "bit": 5}
    assert (run.status, run.objects[0].items() >= expected.items()) == (1, True)
    run = optc(*check, stdin=as_text(trace))
    assert run.status == 1
    assert run.out.startswith(f"Line {at + 1} differs: Report, field info, bit 5.")
    assert all(bits in run.out for bits in (trace[at]["bits"], flipped(trace[at]["bits"], 5)))


def test_send_notices_a_reply_that_is_missing_on_either_side(optc, trace):
    check, at = ("send", "tags.csv", "--seed", 4, "--check"), first_report(trace)
    run = optc(*check, stdin=as_text(trace[:at] + trace[at + 1 :]))
    assert (run.status, run.out.splitlines()[0]) == (
        1,
        f"Line {at} differs: the first has nothing, but the second has a reply.",
    )
    run = optc(*check, stdin="carrier off\n" + as_text(trace))
    assert run.out.startswith(f"Line {at + 2} differs: the first has a reply, but")


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "no reader frame"), ('{"dir": "up", "bits": "01"}', "line 1: this reply follows no")],
)
def test_a_check_that_would_check_nothing_is_refused(optc, trace, text, cause):
    run = optc("send", "tags.csv", "--check", stdin=text)
    assert (run.status, cause in run.err) == (2, True)


def test_decode_vouches_for_no_report_and_for_no_reply_with_a_bad_crc(optc, trace):
    decoded = optc("decode", "a.jsonl", "--json").objects
    assert {each["frame"] for each in decoded if each.get("checked") is False} == {"Report"}
    assert "(not checked: " in optc("decode", "a.jsonl").out.splitlines()[first_report(trace)]
    tag = library.Tag("3034" * 6)
    sound = tag.receive(library.Ack(tag.receive(Query())))
    for bits, damaged in ((sound, False), (flipped(sound, 40), True)):
        printed = optc("decode", stdin=as_text([reply("EPC", bits).to_json()])).out
        assert ("(damaged: " in printed) == damaged


def test_send_takes_a_trace_by_its_name_and_never_as_a_tag_list(optc, trace):
    run = optc("send", "tags.csv", "a.jsonl", "--seed", 4, "--check")
    sent = sum(line["dir"] == "down" for line in trace)
    assert (run.status, run.out) == (0, f"Sent {sent} frames; every reply is as recorded.\n")
    run = optc("send", "a.jsonl", "--field", "tags.csv", "--seed", 4, "--check")
    assert (run.status, run.err) == (0, "")
