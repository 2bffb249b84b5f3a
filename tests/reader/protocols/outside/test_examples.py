"""Protocols from a file, wherever a protocol is named."""

import ast
import json
from pathlib import Path

import pytest

from reader.drivers.gen2.interrogator import Gen2Interrogator
from reader.jobs.surveys.survey import run_survey
from reader.protocols.table import protocol_named
from reader.protocols.user.loading import give_tag_side
from tag_emulator.field.field import Field
from tests.reader.protocols.outside.examples import BLOOM, POLLING, SLOTTED, edited
from tests.shelves import drawn, images, own_value, tag_list, write_list
from tools import api
from tools.api import Shelf, Status, SurveyOptions
from tools.benchmark.references.firmware_link import FirmwareLink

LISTED = tag_list(20, 7, 1)
both = pytest.mark.parametrize("path", [POLLING, BLOOM, SLOTTED], ids=lambda path: Path(path).stem)


@pytest.fixture
def tags(tmp_path):
    return write_list(tmp_path / "tags.csv", LISTED, own_value)


def sample(tags, path, shelf=Shelf(), trace=None, **options):  # noqa: B008
    return api.sample(
        tags, SurveyOptions(protocol=path, **options), seed=1, shelf=shelf, trace=trace
    )


@both
def test_an_example_is_short_and_uses_public_names_only(path):
    text = Path(path).read_text()
    assert len(text.splitlines()) <= 120
    imports = [node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.ImportFrom)]
    assert {node.module for node in imports} <= {"optc", "hashlib", "itertools", "math"}


@both
def test_each_drawn_tag_reports_its_own_value(tags, path):
    result = sample(tags, path)
    assert [len(category.sampled) for category in result.categories] == [5, 5, 1]
    assert all(tag.info == own_value(tag.epc) for tag in drawn(result))


@both
def test_exactly_the_missing_tags_are_silent(tags, tmp_path, path):
    there = api.TagList.of(*(api.Category(c.name, c.id, c.epcs[::2]) for c in LISTED.categories))
    result = sample(tags, path, Shelf(field=there), c=20)
    assert {tag.epc for tag in drawn(result) if tag.answered} == set(there.epcs)
    assert {tag.status for tag in drawn(result)} == {Status.ANSWERED, Status.SILENT}


@both
def test_bad_air_loses_answers_but_gives_no_wrong_one(tags, path):
    shelf = Shelf(ber=0.003, loss=0.05, strays=0.5)
    results = api.surveys(tags, SurveyOptions(protocol=path), repeat=8, seed=1, shelf=shelf)
    met = [tag for result in results for tag in drawn(result)]
    assert {Status.ANSWERED, Status.SILENT, Status.DAMAGED} <= {tag.status for tag in met}
    assert all(tag.info == own_value(tag.epc) for tag in met if tag.answered)


def test_first_answer_and_retries(tags):
    statuses = [
        tag.status for tag in sample(tags, POLLING, first_answer=True).categories[0].sampled
    ]
    assert statuses == [Status.ANSWERED, *[Status.NOT_ASKED] * 4]
    assert {t.attempt for t in drawn(sample(tags, POLLING, Shelf(missing=1), retries=2))} >= {3}


def test_the_meter_sorts_pollings_bits(tags):
    bits = sample(tags, POLLING).bits
    # Eleven polls of a code, an EPC and a CRC; each report is three words and a check.
    assert (bits.sampling, bits.setup, bits.framing) == (11 * 96, 0, 11 * 32)
    assert (bits.collection, bits.uplink, bits.downlink) == (11 * 64, 11 * 64, 11 * 128)


def test_the_meter_sorts_blooms_bits(tags):
    lines = []
    bits = sample(tags, BLOOM, trace=lines.append).bits
    down = [line for line in lines if line.dir == "down"]
    assert (bits.setup, bits.framing) == (3 * 32, 32 * len(down))
    assert bits.sampling == sum(len(line.bits) - 32 for line in down if line.frame != "Begin")


@both
def test_a_trace_decodes_and_replays(optc, tags, tmp_path, path):
    trace, air = tmp_path / "trace.jsonl", ["--seed", 3, "--ber", 0.002, "--missing", 0.2]
    optc("sample", tags, "--protocol", path, "--trace", trace, *air)
    lines = [json.loads(line) for line in trace.read_text().splitlines()]
    decoded = optc("decode", trace, "--json", "--protocol", path).objects
    assert [each["frame"] for each in decoded] == [line["frame"] for line in lines]
    heard = optc("send", tags, "--protocol", path, *air, stdin=trace.read_text()).out.split()
    assert [reply for reply in heard if reply != "-"] == [
        "collision" if line["frame"] == "Collision" else line["bits"]
        for line in lines
        if line["dir"] == "up"
    ]
    refused = optc("decode", trace)
    assert (refused.status, "--protocol" in refused.err) == (2, True)


def test_compare_shows_a_file_beside_opt_c(optc, tags):
    run = optc("compare", tags, "--protocol", POLLING, "--protocol", "opt-c", "--json")
    assert (run.status, [each["protocol"] for each in run.objects]) == (0, ["polling", "opt-c"])


def test_no_output_overwrites_the_protocols_file(optc, tags, tmp_path):
    path = edited(tmp_path / "mine.py")
    assert optc("sample", tags, "--protocol", path, "--trace", path).status == 2
    assert optc("compare", tags, "--protocol", path, "--csv", path).status == 2
    assert Path(path).read_text() == Path(POLLING).read_text()


def test_a_tag_forgets_at_power_up(tags):
    begin, _, call = protocol_named(BLOOM).frames
    with api.open_tags(tags, protocol=BLOOM) as link:
        link.exchange(begin(1, 0).bits)
        assert link.exchange(call("0").bits).collided
        link.carrier(False)
        link.carrier(True)
        assert link.exchange(call("0").bits) is None
    assert api.decode(begin(1, 7).bits, protocol=BLOOM).values() == {"category_id": 1, "nonce": 7}


def test_the_two_sides_share_no_variable(tags, tmp_path):
    path = edited(
        tmp_path / "peeking.py",
        *("def reader", "PRESENT = []\n\n\ndef reader"),
        *("self.memory = memory", "self.memory = memory; PRESENT.append(memory)"),
        *("survey.choose(", "assert not PRESENT; survey.choose("),
    )
    assert sample(tags, path).complete


def test_nothing_that_the_reader_side_holds_leads_to_the_tags(tags, tmp_path):
    walk = """import gc, types
def reach(root):
    seen, todo = {}, [root]
    while todo:
        if id(each := todo.pop()) not in seen and not isinstance(each, type | types.ModuleType):
            seen[id(each)] = each
            todo += gc.get_referents(each)
    return {type(each).__name__ for each in seen.values()}
def reader"""
    check = "assert not reach((survey, reply)) & {'Field', 'Meter', 'Context', 'TagMemory'}"
    path = edited(
        tmp_path / "walking.py",
        *("def reader", walk),
        *("Poll(address(epc))", f"Poll(address(epc)); assert 'Category' in reach(survey); {check}"),
    )
    assert sample(tags, path, c=1).complete


GEN2_ONLY = """
from tools.api import *

def reader(survey):
    for category, c in survey.tasks:
        survey.choose(category, category.epcs[:c])
        yield Select(bank=3, pointer=0, mask=f"{category.id:016b}")
        for epc in category.epcs[:c]:
            yield Select(pointer=32, mask=f"{int(epc, 16):096b}")
            rn16 = yield Query(sel=3, q=0)
            reply = yield Ack(int(rn16.bits.to01(), 2))
            survey.record(epc, reply, lambda bits: bits[16:-16].tobytes().hex())

PROTOCOL = Protocol("gen2-only", "neither", reader)
"""


def test_a_protocol_with_no_tag_side_runs_on_the_firmware(tmp_path):
    (path := tmp_path / "gen2.py").write_text(GEN2_ONLY)
    link = Gen2Interrogator(FirmwareLink(images(LISTED)))
    result = run_survey(LISTED, link, SurveyOptions(protocol=str(path), c=1), 1)
    assert [tag.info for tag in drawn(result)] == [c.epcs[0] for c in LISTED.categories]
    bits = result.bits
    # Gen2: a Select is 45 bits and its mask; Query 22, RN16 16, ACK 18, and the EPC reply 128.
    assert (bits.sampling, bits.setup + bits.framing) == (3 * (45 + 96), 3 * (45 + 16))
    assert bits.collection == 3 * (22 + 16 + 18 + 128)


def test_a_link_that_cannot_run_the_tag_side_says_so():
    with pytest.raises(api.InputError, match="polling has a tag side in Python, which only loop"):
        give_tag_side(protocol_named(POLLING), FirmwareLink(images(LISTED)))


def test_a_failed_link_keeps_what_was_collected():
    class Failing(Field):
        frames = 0

        def exchange(self, frame):
            self.frames += 1
            if self.frames == 3:
                raise api.LinkError("unplugged")
            return super().exchange(frame)

    give_tag_side(protocol_named(POLLING), link := Failing(images(LISTED)))
    result = run_survey(LISTED, Gen2Interrogator(link), SurveyOptions(protocol=POLLING), 1)
    assert result.error == "unplugged"
    assert [tag.status for tag in drawn(result)] == [Status.ANSWERED] * 2 + [Status.NOT_ASKED] * 3


def test_a_commercial_reader_is_refused_before_it_is_called(optc, tags):
    run = optc("sample", tags, "--protocol", POLLING, "--link", "llrp://127.0.0.1")
    assert (run.status, "can run only Select-only protocols" in run.err) == (2, True)


def test_a_tags_first_good_answer_stands(tags, tmp_path):
    again = "survey.record(epc, (yield Poll(address(epc)))); reply = None"
    assert sample(
        tags, edited(tmp_path / "twice.py", "reply = yield Poll(address(epc))", again)
    ).complete


def test_a_tag_side_hears_only_whole_frames_and_only_with_power(tags):
    [poll] = protocol_named(POLLING).frames
    bits = poll(int(LISTED.epcs[0], 16)).bits
    with api.open_tags(tags, protocol=POLLING) as link:
        assert link.exchange(bits[:-1]) is None
        assert link.exchange(bits).bits[:-16].tobytes().hex().upper() == own_value(LISTED.epcs[0])
        link.carrier(False)
        assert link.exchange(bits) is None
