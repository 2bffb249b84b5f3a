"""Memory as chips have it: old data, other addresses and banks, locks, and putting it back."""

import json
from pathlib import Path

import pytest

from tests.reader.jobs.stock.rig import LISTED, PROVISIONED, Tags, blank_tags
from tests.shelves import own_value, write_list
from tools.api import InputError, MemoryLayout, read_tag_list, restore
from wire.gen2.memory import Bank

OLD = {epc: bytes.fromhex(epc) for epc in LISTED.epcs}  # six words, different on every tag
ENTRY = {"epc": "3034", "category": "a", "category_id": 1, "before": "0000", "after": "0001"}
PASSWORD = "C0FFEE42"


def old_tags():
    return Tags(OLD)


def infos(run):
    (result,) = run.objects
    return {tag["epc"]: tag["info"] for each in result["categories"] for tag in each["sampled"]}


def lock(tag):
    tag.write(Bank.RESERVED, 2, 0xC0FF)
    tag.write(Bank.RESERVED, 3, 0xEE42)
    tag.lock(0b10 << 10 | 0b10)  # User memory, writable only with the password


@pytest.mark.parametrize("protocol", ["select-uniform", "read-all"])
def test_the_saved_list_says_how_many_words_matter(on, protocol):
    tags = old_tags()
    write_list(Path("tags.csv"), LISTED, lambda _: "07EB0C15")
    assert on(tags, "provision", "tags.csv", "--yes").status == 0
    saved = on(tags, "sample", "tags.provisioned.csv", "--protocol", protocol, "--json")
    assert (set(infos(saved).values()), saved.err) == ({"07EB0C15"}, "")
    plain = on(tags, "sample", "tags.csv", "--protocol", protocol, "--json")
    assert all(info == "07EB0C15" + epc[12:] for epc, info in infos(plain).items())
    assert "in 2 categories the tags differ only past the 2 words" in plain.err


def test_a_programmable_tags_report_is_cut_to_the_words_that_matter(optc, tmp_path):
    listed, field = tmp_path / "tags.csv", tmp_path / "field.csv"
    listed.write_text("epc,info_words\n" + "".join(f"{epc},1\n" for epc in LISTED.epcs))
    field.write_text("epc,info\n" + "".join(f"{epc},07EB{epc[:4]}\n" for epc in LISTED.epcs))
    run = optc("sample", listed, "--field", field, "--protocol", "opt-s", "--json")
    assert set(infos(run).values()) == {"07EB"}
    assert "differ only past the 1 word" in run.err


def test_the_id_and_the_information_go_where_the_user_says(on, optc):
    tags = old_tags()
    assert on(tags, "provision", "tags.csv", "--yes", "--id-address", 1).status == 0
    assert tags.user_memories() == {e: e[:4] + words + e[20:] for e, words in PROVISIONED.items()}
    saved = "tags.provisioned.csv"
    assert read_tag_list(saved).layout == MemoryLayout(id_address=1, info_address=2, info_words=3)
    by_id = ("--protocol", "select-stride", "--collect", "masks", "--json")
    run = on(tags, "sample", saved, *by_id)
    assert all(info == own_value(epc) for epc, info in infos(run).items())
    assert run.err == ""


def test_emulated_tags_follow_the_layout_and_programmable_ones_refuse_it(optc, tmp_path):
    tags = write_list(tmp_path / "tags.csv", LISTED, own_value)
    run = optc("sample", tags, "--protocol", "select-uniform", "--id-address", 1, "--json")
    assert all(info == own_value(epc) for epc, info in infos(run).items())
    tags.write_text("epc,id_address\n" + "".join(f"{epc},9\n" for epc in LISTED.epcs))
    assert "puts them elsewhere" in optc("sample", tags).err


def test_information_in_another_bank(on):
    where = ("--info-bank", "tid", "--info-address", 0, "--info-words", 2)
    run = on(blank_tags(), "sample", "tags.csv", "--protocol", "read-all", *where, "--json")
    assert set(infos(run).values()) == {"E2000001"}


def test_a_long_span_is_read_in_pieces(on):
    long = {epc: bytes.fromhex((epc * 11)[:260]) for epc in LISTED.epcs[:3]}
    where = ("--info-address", 0, "--info-words", 65)
    run = on(Tags(long), "sample", "tags.csv", "--protocol", "read-all", *where, "--json")
    assert {e: bytes.fromhex(info) for e, info in infos(run).items() if info} == long


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--id-address", 3), "over word 3, which holds the category ID"),
        (("--info-words", 2), "the list has 3 words"),
        (("--info-bank", "tid"), "only be written to User memory"),
        (("--info-bank", "epc"), "user, tid or reserved"),
        (("--info-address", 600), "past the 512 words"),
        (("-c", 3), "--panels"),
        (("--backup", "tags.csv"), "replaces no file"),
    ],
)
def test_a_layout_that_cannot_work_writes_nothing(on, options, words):
    tags = blank_tags()
    run = on(tags, "provision", "tags.csv", "--yes", *options)
    assert (run.status, tags.writes) == (2, 0)
    assert words in run.err


def test_locked_tags_take_a_password_which_is_never_shown(on, monkeypatch, tmp_path):
    tags = blank_tags()
    tags.each(lambda tag: lock(tag) if tag.epc in LISTED.epcs[:5] else None)
    runs = [on(tags, "provision", "tags.csv", "--yes")]
    monkeypatch.setenv("OPTC_ACCESS_PASSWORD", "00000007")
    runs.append(on(tags, "provision", "tags.csv", "--yes"))
    Path("secret").write_text(f"0x{PASSWORD.lower()}\r\n", encoding="utf-16")
    runs.append(on(tags, "provision", "tags.csv", "--yes", "--password-file", "secret", "--json"))
    assert [run.status for run in runs] == [1, 1, 0]
    assert "OPTC_ACCESS_PASSWORD" in runs[0].out
    assert runs[1].out.count("did not take the access password") == 5
    assert tags.user_memories() == PROVISIONED
    written = [path.read_text() for path in tmp_path.iterdir() if path.name != "secret"]
    assert PASSWORD not in "".join([*written, runs[2].out, runs[2].err]).upper()


@pytest.mark.parametrize(
    ("address", "count", "expected"),
    [
        (0, 0, "1111222200000000"),
        (1, 2, "22220000"),
        (3, 1, "0000"),
        (0, 2, "11112222"),
        (3, 2, None),
    ],
)
def test_a_password_that_could_be_read_shows_as_zeros(on, address, count, expected):
    tags = blank_tags()
    words = list(enumerate([0x1111, 0x2222, 0xC0FF, 0xEE42]))
    tags.each(lambda tag: [tag.write(Bank.RESERVED, *word) for word in words])
    where = ("--info-bank", "reserved", "--info-address", address, "--info-words", count)
    run = on(tags, "sample", "tags.csv", "--protocol", "read-all", *where, "--json")
    assert set(infos(run).values()) == {expected}


@pytest.mark.parametrize("text", ["C0FFEE4", "C0FFEE421", "password"])
def test_a_bad_password_is_refused_without_being_repeated(optc, monkeypatch, tmp_path, text):
    monkeypatch.setenv("OPTC_ACCESS_PASSWORD", text)
    run = optc("provision", write_list(tmp_path / "tags.csv", LISTED), "--yes")
    assert (
        run.err
        == "error: OPTC_ACCESS_PASSWORD must hold an access password of exactly 8 hex digits\n"
    )


def test_what_was_overwritten_is_saved_first_and_can_be_put_back(on):
    tags, saved_first = old_tags(), []

    def watch(frame):
        if tags.writes and not saved_first:
            saved_first.append(len(json.loads(Path("tags.backup.json").read_text())["tags"]))
        return frame

    tags.on_frame = watch
    on(tags, "provision", "tags.csv", "--yes")
    first = tags.user_memories()
    write_list(Path("tags.csv"), LISTED, lambda _: "07EB")
    on(tags, "provision", "tags.csv", "--yes")
    assert saved_first == [40]
    assert on(tags, "provision", "--restore", "tags.backup-2.json", "--yes").status == 0
    assert tags.user_memories() == first
    assert on(tags, "provision", "--restore", "tags.backup.json", "--yes").status == 0
    assert tags.user_memories() == {epc: epc for epc in LISTED.epcs}


@pytest.mark.parametrize(
    "text",
    [
        "",
        "epc,category",
        "[]",
        '{"format": 1}',
        '{"format": 2, "tags": []}',
        '{"format": 1, "tags": [{"epc": "3034"}]}',
        json.dumps({"format": 1, "tags": [ENTRY | {"before": "7"}]}),
        "[" * 100_000,
    ],
    ids=range(8),
)
def test_a_file_that_is_no_backup_is_refused(tmp_path, text):
    (path := tmp_path / "backup.json").write_text(text)
    with pytest.raises(InputError, match="backup"):
        restore(path, confirm=bool)
