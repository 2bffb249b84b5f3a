"""Short frames, slots, waiting, parameters, collisions, and protocols given as objects."""

import json
import runpy
from collections import Counter
from math import sqrt
from pathlib import Path

import pytest

from tests.reader.protocols.outside.examples import BLOOM, POLLING, SLOTTED, edited
from tests.shelves import drawn, own_value, tag_list, write_list
from tools import api
from tools.api import Bits, Protocol, Shelf, SurveyOptions, UserFrame, Wait, number_field

RELEASED = Path(__file__).parents[3] / "promise/62129c5"
LISTED = tag_list(20, 7, 1)
ROUGH = Shelf(ber=0.004, loss=0.05, strays=0.3, missing=0.1)
FADING = Shelf(loss=0.05, strays=1, burst=0.05, dropout=0.5, capture=0.5)


@pytest.fixture
def tags(tmp_path):
    return write_list(tmp_path / "tags.csv", LISTED, own_value)


def traced(tags, protocol, shelf=Shelf(), repeat=1):  # noqa: B008
    lines, options = [], SurveyOptions(protocol=protocol)
    results = api.surveys(tags, options, repeat=repeat, seed=1, shelf=shelf, trace=lines.append)
    return list(results), lines


def choosing_first(survey):
    for category, c in survey.tasks:
        survey.choose(category, category.epcs[:c])


def protocol_of(frames, tag, sent=()):
    def reader(survey):
        choosing_first(survey)
        for frame in sent:  # noqa: UP028 (a list cannot be sent replies)
            yield frame

    return Protocol("mine", "neither", reader, tag=tag, frames=frames)


def test_a_short_frame_costs_only_its_own_bits(optc, tags, tmp_path):
    [result], lines = traced(tags, SLOTTED)
    assert [line.bits.to01() for line in lines if line.frame == "Next"] == ["1011"] * 11
    assert (result.bits.framing, result.bits.collection) == (3 * 32, 11 * (4 + 64))
    assert all(tag.info == own_value(tag.epc) for tag in drawn(result))
    (trace := tmp_path / "trace.jsonl").write_text(json.dumps(lines[1].to_json()))
    assert optc("decode", trace, "--protocol", SLOTTED).out.split() == ["down", "Next"]
    assert "code 1011 is for a protocol's own frames" in optc("decode", trace).err


@pytest.mark.parametrize("code", ["", "1", "00", "101", "1010", "1101", "1110", "1011x", "1" * 17])
def test_a_short_code_may_not_be_taken_for_gen2s_or_ours(code):
    with pytest.raises(api.FrameError, match='starts with "1011" or "1111"'):
        type("Short", (UserFrame,), {}, code=code)


def test_a_short_code_may_not_start_another():
    frames = [type(n, (UserFrame,), {}, code=c) for n, c in (("A", "10110"), ("B", "1011"))]
    with pytest.raises(api.ProtocolError, match=r"A \(10110\) could be taken for B \(1011\)"):
        api.sample(LISTED, SurveyOptions(protocol=protocol_of(frames, None)))


@pytest.mark.parametrize("width", [8, 60])
def test_bit_errors_reach_a_tag_in_a_frame_without_a_crc_and_in_no_other(width):
    class Bare(UserFrame, code="1011"):
        value: int = number_field(width)

    class Checked(UserFrame, code=0xE080):
        value: int = number_field(width)

    heard, count, ber = Counter(), 2000, 0.01

    class Tag:
        def __init__(self, memory):
            pass

        def receive(self, frame):
            heard[frame.NAME, bool(frame.values().get("value"))] += 1

    protocol = protocol_of([Bare, Checked], Tag)
    with api.open_tags(tag_list(count), shelf=Shelf(ber=ber), protocol=protocol) as link:
        link.exchange(Bare(0).bits)
        link.exchange(Checked(0).bits)
    chance = (1 - ber) ** 4 * (1 - (1 - ber) ** width)  # the code is whole, and the field is not
    assert abs(heard["Bare", True] - count * chance) < 4 * sqrt(count * chance * (1 - chance))
    assert heard["Checked", False] > count / 3
    assert heard["Checked", True] == 0


def test_the_replies_in_slots_are_named_as_the_protocol_names_them():
    class Start(UserFrame, code=0xE080, reply="Bit"):
        pass

    class Tag:
        def __init__(self, memory):
            self.counting = False

        def receive(self, frame):
            self.counting |= isinstance(frame, Start)
            self.counting &= not isinstance(frame, api.Query)
            return Bits("1") if self.counting else None

    sent = [Start(), api.QueryRep(), api.Query(q=3), *[api.QueryRep()] * 7]
    _, lines = traced(tag_list(1), protocol_of([Start], Tag, sent))
    assert [line.frame for line in lines if line.dir == "up"] == ["Bit", "Bit", "RN16"]
    assert lines[-1].frame == "QueryRep"


def counting_for_itself(tmp_path):
    """The slotted example, with a tag side that is given every frame."""
    text = Path(SLOTTED).read_text().replace("def waiting_for", "def unused")
    (path := tmp_path / "plain.py").write_text(
        text.replace(
            "def receive(self, frame):",
            """def receive(self, frame):
        if isinstance(frame, Next) and self.turn:
            self.turn -= 1
            return None if self.turn else self.memory.report()
        return self.start(frame) if isinstance(frame, Marks) else None

    def start(self, frame):""",
        )
    )
    return path


@pytest.mark.parametrize("shelf", [ROUGH, FADING, Shelf(scene="room")], ids=str)
@pytest.mark.parametrize("path", [POLLING, BLOOM, SLOTTED], ids=lambda path: Path(path).stem)
def test_waiting_changes_no_bit_on_the_air(tags, tmp_path, path, shelf):
    plain = counting_for_itself(tmp_path) if path == SLOTTED else RELEASED / Path(path).name
    _, lines = traced(tags, path, shelf, repeat=12)
    assert lines == traced(tags, plain, shelf, repeat=12)[1]
    assert sum(line.dir == "up" for line in lines) > 5


def test_only_the_tags_that_wait_for_a_frame_are_woken():
    woken = []

    class Tag:
        def __init__(self, memory):
            self.place = LISTED.epcs.index(memory.epc)

        def waiting_for(self):
            waits = [Wait(api.QueryRep, 3, session=1), Wait(api.Ack, rn16=7), [], None]
            return waits[self.place] if self.place < 4 else ()

        def receive(self, frame):
            woken[-1].append(self.place)

    one, other = api.QueryRep(session=1), api.QueryRep(session=0)
    with api.open_tags(LISTED, protocol=protocol_of([], Tag)) as link:
        for frame in (one, other, api.Ack(6), one, api.Ack(7), one, one, one, one):
            woken.append([])
            link.exchange(frame.bits)
    assert woken == [[3], [3], [3], [3], [1, 3], [0, 3], [3], [3], [0, 3]]


@pytest.mark.parametrize(
    ("wait", "rule"),
    [
        ("Poll", "must return a Wait, a list of them or None"),
        ("Wait(UserFrame)", "a class from `frames`"),
        ("Wait(Poll, ecp=1)", "ecp, which is no field of Poll"),
        ("Wait(Poll, epc=self.memory.epc)", "Poll.epc can never be '"),
        ("Wait(Poll, 0)", "a whole number from 1, not 0"),
        ("Wait(Poll, 2.5)", "a whole number from 1, not 2.5"),
        ("[Wait(Poll, 2), Wait(Poll, 3)]", "one counter"),
    ],
)
def test_a_wait_that_could_never_end_is_refused(tags, tmp_path, wait, rule):
    path = edited(tmp_path / "mine.py", "Wait(Poll, epc=self.epc)", wait)
    line = Path(path).read_text().split("\n").index("    def waiting_for(self):") + 1
    with pytest.raises(api.ProtocolError, match=f"line {line}: the tag side .*{rule}"):
        traced(tags, path)


@pytest.fixture
def with_parameters(tmp_path):
    """Both sides check that they were given what the test expects."""
    (folder := tmp_path / "a:b").mkdir()
    return edited(
        folder / "mine.py",
        *("frames=[Poll]", "frames=[Poll], parameters=dict(k=1, rate=0.5, on=False, name='a')"),
        *("def reader", "SET = dict(k=3, rate=2.0, on=True, name='x.py')\ndef reader"),
        *("survey.choose(", "assert repr(survey.parameters) == repr(SET); survey.choose("),
        *("self.memory = memory", "self.memory = memory; assert memory.parameters == SET"),
    )


def test_parameters_reach_both_sides_with_their_types(optc, tags, with_parameters):
    given = f"{with_parameters}:on=yes:k=3:rate=2:name=x.py"
    [result] = optc("sample", tags, "--protocol", given, "--json").objects
    assert result["protocol"] == "polling:k=3:rate=2.0:on=True:name=x.py"
    assert optc("sample", tags, "--protocol", given, "--csv", with_parameters).status == 2


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ("j=1", "polling has no parameter 'j'; it has k=1, rate=0.5, on=False, name=a"),
        ("k=1.5", "polling's k must be a whole number, not '1.5'"),
        ("k=", "must be a whole number"),
        ("rate=nan", "rate must be a number"),
        ("on=perhaps", "must be true or false"),
        ("k", "as in FILE.py:k=3"),
        ("k=1:k=2", "given twice"),
    ],
)
def test_a_bad_parameter_is_named(optc, tags, with_parameters, given, complaint):
    run = optc("sample", tags, "--protocol", f"{with_parameters}:{given}")
    assert (run.status, complaint in run.err) == (2, True)


def test_our_protocols_have_no_parameters(optc, tags):
    assert "opt-c has no parameter 'k'" in optc("sample", tags, "--protocol", "opt-c:k=1").err


@pytest.mark.parametrize("declared", ["['k']", "{'k': None}", "{'a b': 1}"])
def test_parameters_are_names_and_defaults(tags, tmp_path, declared):
    path = edited(tmp_path / "mine.py", "frames=[Poll]", f"frames=[Poll], parameters={declared}")
    with pytest.raises(api.ProtocolError, match=r"line \d+: .*(parameter|default)"):
        traced(tags, path)


def test_an_object_goes_wherever_a_name_does(tags, tmp_path):
    protocol = runpy.run_path(SLOTTED)["PROTOCOL"]
    sparse = protocol.with_parameters(load=0.25)
    [result], lines = traced(tags, sparse)
    assert (result.protocol, result.score.correct) == ("slotted:load=0.25", 11)
    assert lines == traced(tags, f"{SLOTTED}:load=0.25")[1]
    assert api.decode(lines[0].bits, protocol=protocol).slots == 20 * 4
    [watched] = api.watch(tags, SurveyOptions(protocol=protocol), every=1, repeat=1)
    assert watched.result.complete
    api.write_wave(lines[:5], wave := tmp_path / "air.cf32", protocol=protocol)
    heard = api.decode_recording(wave, rate_hz=2e6, protocol=protocol)
    assert [each.frame for each in heard] == ["Marks", "Next", "Report", "Next", "Report"]


def test_an_objects_fault_has_its_file_and_line():
    def reader(survey):
        yield 1 / 0

    line = reader.__code__.co_firstlineno + 1
    with pytest.raises(api.ProtocolError, match=f"test_extensions.py, line {line}: .*ZeroDiv"):
        api.sample(LISTED, SurveyOptions(protocol=Protocol("mine", "neither", reader)))


@pytest.mark.parametrize(
    ("use", "depends"),
    [
        ("reply.collided", False),
        ("len(reply.bits) > 1", False),
        ("reply.bits[0] or True", False),
        ("reply.bits[0]", True),
        ("reply[0].count() % 2 or reply[0].count() > 32", True),
        ("tuple(reply)[0][0]", True),
    ],
)
def test_a_result_that_depends_on_a_collisions_bits_is_warned_of(tags, tmp_path, use, depends):
    path = edited(
        tmp_path / "mine.py",
        *("Wait(Poll, epc=self.epc)", "[Wait(Poll, epc=self.epc), Wait(Poll, epc=0)]"),
        *("reply = yield Poll(address(epc))", "reply = yield Poll(0)\n            USE"),
        *("USE", f"reply = yield Poll(address(epc) if {use} else 1)"),
    )
    [result], _ = traced(tags, path)
    assert result.score.correct == 11
    assert ("exact OR" in " ".join(result.warnings)) == depends
