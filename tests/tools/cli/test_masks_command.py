"""`optc masks`, also over links, and what other commands make of a file of masks."""

import subprocess
import sys

import pytest

from optc import Category, Select, TagList, check_masks
from tag_emulator.firmware import select as firmware_select
from tests.llrp_rig import field_of, served
from tests.reader.jobs.masks.standard import GTIN, SHELF, bits, serials
from tests.shelves import images
from tools.benchmark.references.firmware_link import FirmwareLink

HEADER = "pass,bank,pointer,length,mask,action,target,truncate\n"
SOUND = HEADER + "1,1,32,58,3034257BF7194E40,0\n1,1,112,12,03F,2\n"


def listed(epcs):
    return TagList.of(Category("shelf", 1, tuple(epcs)))


@pytest.fixture(autouse=True)
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def save(name, text):
        (tmp_path / name).write_text(text)
        return name

    save("shelf.csv", "\n".join(SHELF))
    save("sound.csv", SOUND)
    return save


def test_check_gives_the_promised_json_and_status(optc, saved):
    expect = saved("expect.csv", "\n".join(serials(range(1007, 1023))))
    assert optc("masks", "check", "sound.csv", "shelf.csv").status == 0
    run = optc("masks", "check", "sound.csv", "shelf.csv", "--expect", expect, "--json")
    [found] = run.objects
    assert (run.status, found["selected"]) == (1, serials(range(1008, 1024)))
    assert (found["missed"], found["extra"]) == (serials([1007]), serials([1023]))
    selects = found["passes"][0]["selects"]
    assert [(each["matches"], each["problems"]) for each in selects] == [(40, []), (32, [])]
    assert (
        "Missed: 1 tag" in optc("masks", "check", "sound.csv", "shelf.csv", "--expect", expect).out
    )


def test_every_problem_is_printed_however_long_the_file(optc, saved):
    rows = [f"{n},1,32,96,{epc},0\n" for n, epc in enumerate(SHELF)]
    masks = saved("long.csv", HEADER + "".join(rows) + "last\x1b[2J,1,0,58,3034257BF7194E40,0")
    run = optc("masks", "check", masks, "shelf.csv")
    assert (run.status, run.out.count("Problem (pointer-from-epc)")) == (1, 1)
    assert "60 more Selects" in run.out
    assert "\x1b" not in run.out
    assert optc("masks", "check", masks, "shelf.csv", "--all").out.count("  Select 1,") == 81


@pytest.mark.parametrize("form", [(), ("--json",)])
def test_what_make_prints_is_a_file_of_masks(optc, saved, form):
    options = "--gtin", GTIN, "--serials", "1005..1030", "--company-digits", 7, "--max-filters", 3
    made = saved("made.txt", optc("masks", "make", *options, *form).out)
    run = optc("masks", "check", made, "shelf.csv", "--json")
    assert (run.status, run.objects[0]["selected"]) == (0, serials(range(1005, 1031)))
    assert "optc masks check" in optc("tags", made).err


def test_masks_that_hold_only_among_a_list_say_so(optc):
    for command in (
        ["plan", "shelf.csv", "--epc-only"],
        ["masks", "make", "--gtin", GTIN, "--among", "shelf.csv"],
        ["masks", "make", "--gtin", GTIN, "--among", "shelf.csv", "--for", "octane"],
    ):
        assert "hold only among the" in optc(*command).out
        assert optc(*command, "--json").objects[0]["exact"] is False


@pytest.mark.parametrize(
    "command", ["conformance", "sample", "tags", "plan", "masks make", "masks check sound.csv"]
)
def test_no_command_takes_masks_for_tags(optc, command):
    run = optc(*command.split(), "sound.csv")
    assert (run.status, run.out) == (2, "")
    assert "optc masks check" in run.err


def test_on_loopback_every_kind_of_pass_does_as_predicted(optc, saved):
    rows = [
        "2,1,112,16,03E8,1",  # would keep the tags of the pass before, were SL not cleared
        "3,1,112,16,03E9,0,S2",
        "4,1,32,58,3034257BF7194E40,4,S1\n4,1,112,16,03E9,0",
        "5,1,32,58,3034257BF7194E40,0,SL,1",
        "6,1,112,16,03E8,3",
    ]
    masks = saved("kinds.csv", SOUND + "\n".join(rows))
    run = optc("masks", "check", masks, "shelf.csv", "--link", "loopback", "--json")
    [found] = run.objects
    assert (run.status, found["emulated"]) == (0, True)
    assert [len(each["trial"]["heard"]) for each in found["passes"]] == [16, 2, 2, 1, 40, 2]


def test_tags_that_depart_from_the_standard_are_named(monkeypatch):
    monkeypatch.setattr(
        firmware_select, "ACTIONS", ("+-", "+.", "..", "~.", "-+", "-.", ".+", ".~")
    )
    tags = serials([1007, 1008])
    product, keep = Select(pointer=32, mask="0011"), Select(action=2, pointer=112, mask=bits("03F"))
    result = check_masks([product, keep], tags, link=FirmwareLink(images(listed(tags)), 1))
    assert (result.ok, list(result.passes[0].trial.unexpected)) == (False, serials([1007]))


def test_a_reader_with_a_missing_tag_a_stray_and_a_limit(optc, saved):
    there = [*serials([1008, 1009, 1030]), *serials([(1 << 20) + 1010])]
    three = "2,1,112,16,03F0,0\n2,1,112,16,03F1,1\n2,1,112,16,03F2,1\n"
    masks, tags = (
        saved("two.csv", SOUND + three),
        saved("t.csv", "\n".join(serials([1008, 1009, 1010]))),
    )
    with served(field_of(listed(there)), "r420", filters=2) as server:
        run = optc("masks", "check", masks, tags, "--link", server.url, "--json")
        text = optc("masks", "check", masks, tags, "--link", server.url).out
        unlisted = check_masks("sound.csv", link=server.url)
    first, second = (each["trial"] for each in run.objects[0]["passes"])
    assert (run.status, first["absent"], first["unexpected"]) == (1, serials([1010]), [])
    assert first["heard"] == [*there[:2], there[3]]
    assert "2" in second["not_sent"]
    assert "Absent: 1 tag" in text
    assert "Not sent" in text
    assert "Only a few channels were tried" in text
    assert (unlisted.ok, unlisted.listed, len(unlisted.selected)) == (True, 4, 3)


def test_passes_that_a_reader_can_only_just_send_or_not_at_all(saved):
    rows = [
        "2,1,112,16,03E8,1\n2,1,112,16,03E9,1",  # full, and must not inherit SL from the first pass
        "3,1,112,16,03E8,0,S2",
        "4,1,112,300,03E8,0",
    ]
    with served(field_of(listed(SHELF[:20])), filters=2) as server:
        result = check_masks(
            saved("full.csv", SOUND + "\n".join(rows)), SHELF[:20], link=server.url
        )
    _, full, in_session, too_long = (each.trial for each in result.passes)
    assert (full.as_predicted, list(full.heard)) == (True, serials([1000, 1001]))
    assert "session flag" in in_session.not_sent
    assert "fits no frame" in too_long.not_sent


def test_the_functions_work_beside_a_users_own_tools_package(tmp_path):
    (tmp_path / "tools.py").write_text("raise SystemExit('the wrong tools')")
    program = (
        "import sys, optc\n"
        f"made = optc.make_masks(gtin='{GTIN}', among='shelf.csv')\n"
        "assert len(optc.check_masks(made, 'shelf.csv').selected) == 40\n"
        "assert not {'tools', 'optc._tools'} & set(sys.modules)\n"
        "assert optc.check_masks(made, 'shelf.csv', link='loopback').ok\n"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "words",
    [
        ("make", "--gtin", GTIN, "--gtin", "00614141000029"),
        ("make", "--gtin", GTIN, "--serials", "1..5", "--serials", "8..9"),
        ("make", "--gtin", GTIN, "--among", "shelf.csv", "--among", "shelf.csv"),
        ("check", "sound.csv", "--expect", "shelf.csv", "--expect", "shelf.csv"),
    ],
)
def test_a_repeated_option_does_not_silently_lose_tags(optc, words):
    run = optc("masks", *words)
    assert (run.status, f"{words[-2]} may be given only once" in run.err) == (2, True)
