"""`optc inventory` and `optc provision`, over LLRP and a bit-level link alike."""

from contextlib import nullcontext
from itertools import count

import pytest

from reader import interrogator as tag_access
from reader.drivers.gen2.interrogator import Gen2Interrogator
from reader.jobs.stock import provisioning
from reader.jobs.stock.changes import TagState
from reader.jobs.stock.contents import listed_contents
from reader.lists.files.read import read_tag_list
from reader.lists.tag_list import Category, TagList
from tests.llrp_rig import served, specs_left
from tests.reader.jobs.stock.rig import BLANK, LISTED, PROVISIONED, Tags, blank_tags
from tests.shelves import consecutive_epcs, own_value, random_epcs, tag_list, write_list
from tools.jobs import stock as stock_jobs
from wire.errors import LinkError
from wire.gen2.commands import Write


def test_inventory_lists_the_tags_by_gtin(on):
    products, others = consecutive_epcs(3), random_epcs(2)
    run = on(Tags(dict.fromkeys(products + others, b"")), "inventory")
    # The GTIN of the SGTIN-96 example in GS1's Tag Data Standard.
    rows = [f"{epc},80614141123458" for epc in products] + [f"{epc},other" for epc in others]
    assert (run.status, run.out.splitlines()) == (0, ["epc,category", *sorted(rows)])
    assert "5 tags in 2 categories" in run.err


def test_inventory_finds_every_tag_in_bad_air(on):
    assert on(blank_tags(ber=0.0005, loss=0.05), "inventory", "-o", "found.csv").status == 0
    assert set(read_tag_list("found.csv").epcs) == set(LISTED.epcs)


def test_inventory_lists_every_length_and_warns_of_an_empty_epc(on):
    field = blank_tags()
    field.each(lambda tag: tag.epc == LISTED.epcs[0] and tag.write(1, 1, 0x2000))
    field.each(lambda tag: tag.epc == LISTED.epcs[1] and tag.write(1, 1, 0))
    run = on(field, "inventory", "--json")
    assert LISTED.epcs[0][:16] in [tag["epc"] for tag in run.objects[0]["tags"]]
    assert len(run.objects[0]["tags"]) == 39
    assert run.objects[0]["other_lengths"] == [""]
    assert "1 EPC that no list can hold" in run.err


def test_an_empty_shelf_does_not_replace_an_earlier_list(on):
    assert on(Tags({}), "inventory", "-o", "tags.csv").status == 1
    assert read_tag_list("tags.csv").epcs == LISTED.epcs


def test_provision_writes_then_has_nothing_to_do(on):
    field = Tags(dict.fromkeys((*LISTED.epcs, "AB" * 12), BLANK))
    run = on(field, "provision", "tags.csv", stdin="y\n")
    assert (run.status, field.user_memories()) == (0, PROVISIONED | {"AB" * 12: "0" * 16})
    assert "Write to 40 tags? [y/N]" in run.err
    assert "40 written and read back" in run.out
    assert "1 unlisted tag" in run.out
    with open("tags.provisioned.csv") as saved:
        assert saved.readline() == "epc,category,category_id,info,info_words\n"
    field.writes = 0
    again = on(field, "provision", "tags.provisioned.csv", "-o", "again.csv")
    assert (again.status, field.writes) == (0, 0)
    assert "40 already correct" in again.out


@pytest.mark.parametrize(
    ("arguments", "typed", "status"), [([], "n\n", 1), ([], "", 1), (["--dry-run", "-y"], "", 0)]
)
def test_provision_shows_the_changes_and_writes_nothing_unasked(
    on, tmp_path, arguments, typed, status
):
    field = blank_tags()
    run = on(field, "provision", "tags.csv", *arguments, stdin=typed)
    assert (run.status, field.writes) == (status, 0)
    assert f"0000 0000 0000 0000  0001 {own_value(LISTED.epcs[0])[:4]}" in run.out
    assert "and 20 more" in run.out
    assert [path.name for path in tmp_path.iterdir()] == ["tags.csv"]


@pytest.mark.parametrize("arguments", [["-o", "tags.csv"], ["--info-address", 0]])
def test_provision_refuses_bad_options_before_touching_a_tag(on, arguments):
    field = blank_tags()
    assert (on(field, "provision", "tags.csv", "--yes", *arguments).status, field.writes) == (2, 0)


def test_provision_sets_only_the_words_that_the_list_gives(on, tmp_path):
    first, second = LISTED.epcs[:2]
    (tmp_path / "two.csv").write_text(
        f"epc,category,category_id,info\n{first},a,7,ABCD\n{second},b,9,\n"
    )
    field = Tags(dict.fromkeys((first, second), b"\x11" * 8))
    run = on(field, "provision", "two.csv", "--yes", "--info-address", 2, "-o", "-")
    assert field.user_memories() == {first: "00071111ABCD1111", second: "0009111111111111"}
    header, *rows = (tmp_path / "two.csv").read_text().splitlines()
    assert run.out.splitlines() == [
        f"{header},info_address,info_words",
        *(f"{r},2,1" for r in rows),
    ]


def test_provision_names_each_tag_that_it_could_not_write(on):
    _absent, bare, small, locked, *good = LISTED.epcs
    field = Tags({bare: b"", small: bytes(4), locked: BLANK} | dict.fromkeys(good, BLANK))
    field.each(lambda tag: tag.epc == locked and tag.lock(0b11 << 10 | 0b11))
    run = on(field, "provision", "tags.csv", "--yes", "--json")
    assert [(tag["state"], tag["problem"]) for tag in run.objects[0]["tags"][:5]] == [
        ("absent", None),
        ("failed", "it has no User memory"),
        ("failed", "its User memory is too small"),
        ("failed", "its User memory is locked"),
        ("written", None),
    ]
    assert run.status == 1
    assert "--epc-only" in run.err


def test_a_write_that_does_not_stick_is_caught_by_reading_back(on):
    def stuck_bit(frame):
        if frame[:8].to01() != Write.CODE:
            return frame
        write = Write.parse(frame)
        return Write(write.bank, write.word_pointer, write.data ^ 1, write.handle).bits

    field = Tags({LISTED.epcs[0]: BLANK})
    field.on_frame = stuck_bit
    run = on(field, "provision", "tags.csv", "--yes")
    assert run.status == 1
    assert "reads back as something else" in run.out


def test_provision_in_bad_air_writes_each_tag_its_own_values(on):
    field = blank_tags(ber=0.0002, loss=0.02)
    assert on(field, "provision", "tags.csv", "--yes").status == 0
    assert {epc: user for epc, user in field.user_memories().items() if user} == PROVISIONED


@pytest.mark.parametrize(
    ("cause", "after_tags", "status", "told"),
    [
        (LinkError("the cable fell out"), 10, 3, "10 written and read back, 30 to write"),
        (KeyboardInterrupt(), 10, 130, "Stopped after 10 of 40 tags"),
        (KeyboardInterrupt(), 0, 130, "Stopped after 0 of 40 tags"),
        (SystemExit(143), 10, 143, "Stopped after 10 of 40 tags"),
    ],
)
def test_an_interrupted_provision_says_how_far_it_got_and_can_be_finished(
    on, monkeypatch, cause, after_tags, status, told
):
    judged, calls = provisioning._judged, count()

    def failing(*arguments):
        if next(calls) == after_tags:
            raise cause
        return judged(*arguments)

    monkeypatch.setattr(provisioning, "_judged", failing)
    field = blank_tags()
    run = on(field, "provision", "tags.csv", "--yes")
    assert (run.status, len(read_tag_list("tags.provisioned.csv").epcs)) == (status, 40)
    assert told in run.out + run.err
    assert "run the same command again" in run.err
    assert field.user_memories() != PROVISIONED
    assert on(field, "provision", "tags.csv", "--yes").status == 0
    assert field.user_memories() == PROVISIONED


@pytest.mark.parametrize(("frames", "kept"), [(0, False), (60, True)])
def test_inventory_keeps_what_it_found_before_the_link_failed(optc, monkeypatch, frames, kept):
    field, sent = blank_tags(), count()

    def failing(frame):
        if next(sent) == frames:
            raise LinkError("the cable fell out")
        return frame

    field.on_frame = failing
    monkeypatch.setattr(stock_jobs, "open_link", lambda *_: nullcontext(Gen2Interrogator(field)))
    run = optc("inventory")
    assert (run.status, 1 < len(run.out.splitlines()) < 41) == (3, kept)
    assert "cable fell out" in run.err


def test_a_tag_that_leaves_after_the_question_is_a_failure():
    listed = TagList.of(Category("a", 1, LISTED.epcs[:1]))
    wanted = list(listed_contents(listed))
    changes = provisioning.find_changes(wanted, {LISTED.epcs[0]: (BLANK.hex(),)})
    (tag,) = provisioning.apply_changes(Gen2Interrogator(Tags({})), changes, wanted).tags
    assert (tag.state, tag.problem) == (TagState.FAILED, tag_access.NO_ANSWER)


def test_on_loopback_the_tags_come_from_the_field(optc, tmp_path):
    tags = write_list(tmp_path / "tags.csv", LISTED, own_value)
    shelf = write_list(tmp_path / "shelf.csv", LISTED, lambda _: "0" * 12)
    assert len(optc("inventory", "--field", shelf).out.splitlines()) == 41
    assert optc("inventory", "--field", shelf, "-o", shelf).status == 2
    assert "--field" in optc("inventory").err
    assert "40 written" in optc("provision", tags, "--field", shelf, "--yes").out
    assert "40 already correct" in optc("provision", tags, "--dry-run").out


def test_from_an_unknown_shelf_to_a_repeated_survey(optc, tmp_path):
    products = tag_list(9, 8, 7, consecutive=True)
    found, saved = tmp_path / "tags.csv", tmp_path / "store.csv"
    with served(Tags(dict.fromkeys(products.epcs, bytes(6))), ai_specs=5) as server:
        link = ("--link", server.url)
        assert optc("inventory", *link, "-o", found).status == 0
        by_id = optc("sample", found, *link, "--collect", "masks")
        assert "no tag answered to a category ID" in by_id.err
        assert optc("sample", found, *link, "--epc-only").status == 0
        header, *rows = found.read_text().splitlines()
        found.write_text("\n".join([header + ",info", *(row + ",07EB0C15" for row in rows)]))
        assert optc("provision", found, *link, "-o", saved, "--yes").status == 0
        results = optc("sample", saved, *link, "--repeat", 3, "--json").objects
        assert specs_left(server) == ([], [])
    assert [c["info"] for result in results for c in result["categories"]] == ["07EB0C15"] * 9
