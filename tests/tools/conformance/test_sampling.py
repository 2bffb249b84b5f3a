"""`conformance --sampling`, and the C tag: sound, with faults put in, and in surveys."""

import random
import shlex
from contextlib import ExitStack

import pytest

from reader.links.program.link import ProgramLink
from tag_emulator.field.field import Field
from tests.llrp_rig import served
from tests.shelves import images, tag_list
from tests.tag_emulator.rig import image
from tests.tools.links.examples import EPC, EXAMPLES, RELEASED, c_tag, compiled, failures
from tools import api
from tools.benchmark.references.firmware_link import FirmwareLink
from tools.board.source import C_TAG
from tools.conformance.choosing import SAMPLING_CHECKS
from tools.conformance.results import Verdict
from tools.conformance.suite import check_link
from tools.conformance.tag_under_test import flipped
from wire.bits import Bits
from wire.framing.crc import CRC16
from wire.link import superpose
from wire.tags.images import TagImages

SAMPLING = ["opt-*", "sampling-*"]
GEN2_ROUND = ("Query", "Damaged")  # each tag has RN16s of its own
# For each check, expressions of hash.c and sampling.c, and what a mutant has in their place.
MUTANTS = {
    "sampling-hash": [
        ("(uint16_t)(word << 8 | word >> 8)", "word"),
        ("step << 18 | seed", "step << 16 | seed"),
        ("take_long(frame, 32)", "take_long(frame, 32) & 0xFFFF"),
    ],
    "opt-c-draw": [
        ("!take_bit(draft->frame) || tag->state != SELECTED", "(take_bit(draft->frame), true)")
    ],
    "opt-c-threshold": [
        ("over * over <= 9 * c", "over * over < 9 * c"),
        ("slot_of(&draft->tag, 0, seed, n)", "slot_of(&draft->tag, 0, seed, (uint16_t)n)"),
    ],
    "opt-c-coarse": [("draft->host->sl", "true")],
    "opt-c-order": [
        ("tag->cnt++", "tag->cnt += 1 + (at == slot)"),
        ("at == slot", "(tag->cnt -= at < slot, at == slot)"),
    ],
    "opt-c-counter": [
        ("seed == tag->next_seed", "(tag->cnt = 0, seed == tag->next_seed)"),
        ("tag->cnt++", "tag->cnt = (uint8_t)(tag->cnt + 1)"),
    ],
    "opt-c-finish": [("drop_out(&draft)", "(void)0")],
    "opt-c-missed-frame": [
        ("draft->tag.state == SELECTED || awaits_coarse(draft)", "draft->tag.state == SELECTED")
    ],
    "opt-c-collect": [
        ("is_own_category(draft, take_id(draft->frame))", "take_id(draft->frame) != 0"),
        ("draft->host->in_round", "false"),
    ],
    "opt-c-large-numbers": [
        ("take_gamma(frame, MAX_SEED + 1) - 1", "(take_gamma(frame, MAX_SEED + 1) - 1) & 0x1FFFF"),
        ("take_gamma(draft->frame, MAX_SIZE)", "take_gamma(draft->frame, MAX_SIZE) & 0x7FFFFF"),
        ("tag->next_seed++", "tag->next_seed = (uint8_t)(tag->next_seed + 1)"),
        ("tag->cnt++", "tag->cnt = (tag->cnt + 1) & 0x7FFF"),
        ("take_ebv(frame)", "take_ebv(frame) & 0x7FFF"),
        ("take_ebv(frame)", "take_ebv(frame) & 0xFFFF"),
    ],
    "opt-s-seeds": [("is_roll || tag->state == UNACKNOWLEDGED", "is_roll")],
    "opt-s-select": [("power <= limit", "4 * power <= limit")],
    "opt-s-last-block": [("last_block[m]", "last_block[m] + (m == 9)")],
    "opt-s-block": [("m <= 16", "m < 16")],
    "opt-s-halve": [("m > 64", "m > 65")],
    "opt-s-entries": [("id + 1", "id")],
    "opt-s-roll": [("is_own && is_roll && tag->state == READY", "false")],
    "opt-s-roll-place": [("drawn_before + tag->cnt", "tag->cnt")],
    "opt-s-recall": [
        ("!tag->countdown && prefix == key >> (32 - width)", "prefix == key >> (32 - width)"),
        ("take_long(frame, width)", "take_long(frame, width) & 0xFFFF"),
    ],
    "opt-s-large-numbers": [
        ("ones << k | take(frame, k)", "(ones << k | take(frame, k)) & 0x1FFFF"),
        ("take_gamma(frame, MAX_SIZE)", "take_gamma(frame, MAX_SIZE) & 0x7FFFFF"),
        ("tag->cnt += slot + 1", "tag->cnt = (uint8_t)(tag->cnt + slot + 1)"),
        ("drawn_before += drawn", "drawn_before = (uint8_t)(drawn_before + drawn)"),
    ],
    "sampling-countdown": [("--tag->countdown", "tag->countdown -= 1 + (tag->countdown > 2)")],
    "sampling-countdown-ends": [("tag->countdown = 0", "0")],
    "sampling-report": [("word < host->user_words", "word + 1 < host->user_words")],
    "sampling-report-check": [
        ("hash_number(UINT32_C(0xFFFFFFFF), key) >> 16", "hash_number(0xFFFFFFFF, key)")
    ],
    "sampling-start": [("has_nonce;", "false")],
    "sampling-damaged-frames": [
        ("take_crc_and_end(frame)", "(take(frame, 16), take_end(frame))"),
        ("take_crc_and_end(frame)", "(take(frame, 16), frame->crc == 0x1D0F && !frame->invalid)"),
    ],
}
EDITS = [(name, *edit) for name, edits in MUTANTS.items() for edit in edits]
NUMBERS = {name: number for number, (name, _, _) in enumerate(EDITS)}


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return str(c_tag(tmp_path_factory.mktemp("tag")))


@pytest.fixture(scope="module")
def mutated(tmp_path_factory):
    """One program holds every mutant, and the bits of MUTANTS switch them on."""
    folder = tmp_path_factory.mktemp("mutants")
    source = "".join((C_TAG / name).read_text() for name in ("hash.c", "sampling.c"))
    assert [old for _, old, _ in EDITS if source.count(old) != 1] == []
    for number, (_, old, _) in enumerate(EDITS):
        sound, end, _ = old.partition(";")
        source = source.replace(old, f"(mutant({number}) ? @{number}@ : ({sound})){end}")
    for number, (_, _, new) in enumerate(EDITS):
        source = source.replace(f"@{number}@", f"({new})")
    switch = 'static int mutant(int n) { return atoll(getenv("MUTANTS")) >> n & 1; }'
    (folder / "mutants.c").write_text(f"#include <stdlib.h>\n{switch}\n{source}")
    program = c_tag(folder, "-w", sampling=folder / "mutants.c", hash=None)

    def failed(*numbers):
        switches = f"MUTANTS={sum(1 << number for number in numbers)}"
        with ProgramLink(["env", switches, str(program), EPC, "00C807EB0C15"], 10, 0) as link:
            report = check_link(link, sampling=True, only=SAMPLING)
        assert not report.unsteady
        return {check.name for check in report.having(Verdict.FAILED)}

    return failed


def verdicts(report):
    return {check.name: check.verdict for check in report.checks}


def test_the_firmware_and_the_field_pass(optc):
    run = optc("conformance", "--sampling", "--only", "opt-*", "--only", "sampling-*")
    assert "26 passed, 0 failed, 0 not run; 3 tags" in run.out
    for user in ("0001", "FFFF" + "F00D" * 70):  # no words to report, and more than the most
        link = FirmwareLink(TagImages.of([image(epc="00002800" + "1234" * 6, user=user)]))
        report = check_link(link, sampling=True, only=SAMPLING)
        assert set(verdicts(report).values()) == {Verdict.PASSED}


def test_the_c_tag_passes(optc, program):
    run = optc("conformance", "--sampling", "--link", f"exec:{shlex.quote(program)}")
    assert "114 passed, 0 failed, 1 not run" in run.out


def test_no_frame_is_longer_than_the_manual_says():
    trace = []
    link = FirmwareLink(TagImages.of([image()]))
    check_link(link, sampling=True, only=SAMPLING, trace=trace.append)
    assert max(len(line.bits) for line in trace) <= 600


def test_every_check_has_a_mutant_and_names_its_source():
    assert set(MUTANTS) == {check.name for check in SAMPLING_CHECKS}
    page = (EXAMPLES.parent / "reference/frames.md").read_text()
    for check in SAMPLING_CHECKS:
        source, _, section = check.clause.partition(", ")
        assert source.startswith("OPT-C") or (source == "frames.md" and f"# {section}" in page)


@pytest.mark.parametrize("number", range(len(EDITS)), ids=[f"{e[0]}: {e[1]}" for e in EDITS])
def test_a_mutant_fails_the_check_that_names_its_step_and_no_other(mutated, number):
    assert mutated(number) == {EDITS[number][0]}


@pytest.mark.parametrize(
    "names",
    [
        ("opt-c-threshold", "opt-s-block", "sampling-report"),
        ("opt-c-draw", "opt-s-recall", "sampling-report-check"),
        ("sampling-hash", "sampling-damaged-frames"),
    ],
    ids=str,
)
def test_several_faults_are_each_named(mutated, names):
    assert mutated(*map(NUMBERS.get, names)) == set(names)


def test_a_plain_tag_fails_once_for_each_way_to_draw_it(optc, tmp_path):
    link = f"exec:{shlex.quote(str(compiled(tmp_path, RELEASED / 'tag.c')))}"
    run = optc("conformance", "--sampling", "--link", link, "--json", "--skip", "action-*")
    assert list(failures(run)) == ["opt-c-draw", "opt-s-seeds", "opt-s-roll"]
    ours = {check.name for check in SAMPLING_CHECKS}
    assert not [
        c for c in run.objects[0]["checks"] if c["name"] in ours and c["verdict"] == "passed"
    ]


def test_among_tags_of_its_category_opt_c_is_checked_and_opt_s_says_why_not():
    report = check_link(Field(images(tag_list(5))), count=1, sampling=True, only=SAMPLING)
    for check in report.checks:
        is_opt_s = check.name.startswith("opt-s")
        assert check.verdict is (Verdict.NOT_RUN if is_opt_s else Verdict.PASSED)
        assert not is_opt_s or "needs no other tag whose category" in check.detail


def test_with_no_category_or_no_raw_frames_nothing_passes():
    link = FirmwareLink(TagImages.of([image(user="")]))
    assert set(verdicts(check_link(link, sampling=True, only=SAMPLING)).values()) == {"not run"}
    with served(FirmwareLink(TagImages.of([image()]))) as server:
        options = api.LinkOptions(urls=(server.url,))
        report = api.conformance(link=options, sampling=True, only=SAMPLING)
    assert set(verdicts(report).values()) == {"not run"}


@pytest.mark.parametrize(
    "options",
    [
        api.SurveyOptions(protocol="opt-c", c=3),
        api.SurveyOptions(protocol="opt-s", c=11),
        api.SurveyOptions(protocol="opt-s", c=3, basic_frames=True),
        api.SurveyOptions(protocol="opt-s", c=3, first_answer=True),
    ],
    ids=["opt-c", "opt-s", "basic frames", "first answer"],
)
def test_a_shelf_of_c_tags_answers_a_survey_as_emulated_tags_do(program, options):
    listed, trace = tag_list(13, 4, 1), []
    result = api.sample(listed, options, seed=1, trace=trace.append)
    infos = {tag.epc: tag.info for category in result.categories for tag in category.sampled}
    with ExitStack() as stack:
        tags = [
            stack.enter_context(ProgramLink([program, epc, user], 10, 0))
            for category in listed.categories
            for epc in category.epcs
            for user in [f"{category.id:04X}{infos.get(epc) or '00000000'}"]
        ]
        heard = []
        for line in trace:
            if line.dir == "down":
                reply = superpose([each for tag in tags if (each := tag.exchange(line.bits))])
                heard += [line.bits, *([reply.bits] if reply else [])]
    assert heard == [line.bits for line in trace]
    assert sum(line.dir == "up" for line in trace) >= len(listed.categories)


@pytest.mark.parametrize("listed", [EPC, "1" * 24], ids=["listed", "a stray, which brings Recall"])
@pytest.mark.parametrize("protocol", ["opt-c", "opt-s"])
def test_a_survey_over_exec_is_that_of_the_emulated_tag(program, tmp_path, protocol, listed):
    def tags(epc):
        (tmp_path / "tags.csv").write_text(f"epc,category,category_id\n{epc},milk,1\n")
        return api.read_tag_list(tmp_path / "tags.csv")

    def survey(epc, **where):
        trace, options = [], api.SurveyOptions(protocol=protocol)
        return api.sample(tags(epc), options, seed=1, trace=trace.append, **where).categories, trace

    url = f"exec:{shlex.quote(program)} {EPC} 0001{survey(EPC)[0][0].sampled[0].info}"
    categories, trace = survey(listed, link=api.LinkOptions(urls=(url,)))
    assert (categories, trace) == survey(listed, shelf=api.Shelf(field=tags(EPC)))
    frames = {line.frame for line in trace}
    assert ("Roll" in frames) == (protocol == "opt-s")
    assert ("Recall" in frames) == (listed != EPC)


def test_a_program_that_does_not_say_so_is_sent_no_roll(tmp_path):
    with ProgramLink([str(compiled(tmp_path, RELEASED / "tag.c"))], 10, 0) as link:
        assert not link.runs_rolls


def test_the_c_tag_and_the_firmware_agree_on_frames_in_any_order(program):
    """Some have a bit changed under a good CRC, which reaches the limits of every field."""
    tag = TagImages.of([image(epc="00003400" + EPC, user="00C807EB0C15")])
    trace, rng = [], random.Random(1)
    check_link(FirmwareLink(tag), sampling=True, only=SAMPLING, trace=trace.append)
    sent = [line.bits for line in trace if line.dir == "down" and line.frame not in GEN2_ROUND]
    sent = [bits for bits, before in zip(sent[1:], sent, strict=False) if len(bits + before) > 8]
    firmware, reports = FirmwareLink(tag), 0
    with ProgramLink([program, EPC, "00C807EB0C15"], 10, 0) as example:
        for _ in range(1200):
            start = rng.randrange(len(sent))
            for bits in sent[start : start + rng.randrange(1, 9)]:
                frame = bits
                if len(bits) > 32 and bits[1] and rng.random() < 0.1:
                    frame = CRC16.append(Bits(flipped(bits[:-16].to01(), rng.randrange(16, 999))))
                reply = firmware.exchange(frame)
                assert example.exchange(frame) == reply
                reports += bool(reply)
    assert reports > 100
