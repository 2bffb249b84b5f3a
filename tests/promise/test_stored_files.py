"""What a release wrote still opens, and is still what the same commands write.

Recovery may change, so only traces without it have to be sent again frame for frame.
"""

import csv
import json
import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.boards import lacking
from tests.promise.record import (
    EXAMPLES,
    FIELDS,
    LISTS,
    OBJECTS,
    READ_LOG,
    REPLAY,
    SHELVES,
    SWEEP,
    TABLES,
    WATCH,
    plan,
    survey,
)
from tests.promise.stored import HERE, assert_holds, every, keys, objects, text
from tests.tools.links.examples import EPC, require
from tools import api
from tools.reproduce import report
from tools.sweeps.estimates import Estimate
from tools.sweeps.journal import Journal

FIRST = HERE / "cc08c50"
UNFAIR = ("opt-c-impl", "dts")


@pytest.fixture(autouse=True)
def _beside_copies_of_the_users_files(release, tmp_path, monkeypatch):
    for name in (*LISTS, *EXAMPLES, "dairy.csv", "blank.csv"):
        if (release / name).exists():
            shutil.copy(release / name, tmp_path)
    monkeypatch.chdir(tmp_path)


def protocol_and_shelf(path):
    protocol = path.name.removesuffix(".gz").removesuffix(".trace.jsonl").removesuffix(".json")
    return protocol, path.parent.name.removesuffix("-no-recovery")


def results(test):
    others = ("categories", "lists", "plans", "reproduce")
    return every("*/*.json", [f"{folder}/*" for folder in others])(test)


@every("*/*.trace.jsonl*")
def test_a_stored_trace_replays_with_the_same_replies_and_decodes(optc, release, path):
    protocol, shelf = protocol_and_shelf(path)
    own_frames = ["--protocol", protocol] * protocol.endswith(".py")
    lines, replies = objects(path), []
    for line in lines:
        if line["dir"] == "down":
            replies.append("-")
        else:
            replies[-1] = "collision" if line["frame"] == "Collision" else line["bits"]
    tags = survey(protocol, shelf).split()[1]
    replayed = optc("send", tags, *SHELVES[shelf].split(), *own_frames, stdin=text(path))
    assert replayed.out.split() == replies
    Path("trace.jsonl").write_text(text(path))
    decoded = optc("decode", "trace.jsonl", "--json", *own_frames).objects
    assert [each["frame"] for each in decoded] == [line["frame"] for line in lines]


@every("rough/opt-s.trace.jsonl.gz")
def test_the_stored_traces_hold_roll_and_recall(release, path):
    assert {"Roll", "Recall"} <= {line["frame"] for line in objects(path)}


@every("decoded/*")
def test_a_stored_trace_decodes_to_the_same_fields(optc, release, path):
    [trace] = release.glob(f"clean/{path.stem}.trace.*")
    Path("trace.jsonl").write_text(text(trace))
    assert_holds(optc("decode", "trace.jsonl", "--json").objects, objects(path))


# The first release had neither recovery nor Roll.
@every("*/*.trace.jsonl*", ["clean/*.gz", "rough/*.gz"])
def test_a_survey_without_recovery_sends_the_same_frames(optc, release, path):
    protocol, shelf = protocol_and_shelf(path)
    switches = ["--no-recovery", *["--basic-frames"] * (release == FIRST)]
    run = optc(*survey(protocol, shelf).split(), *switches, "--trace", "trace.jsonl")
    assert_holds(objects(Path("trace.jsonl")), objects(path))
    ([now], [then]) = run.objects, objects(path.with_name(f"{protocol}.json"))
    if release == FIRST:
        # It pooled the tags asked, whoever drew them. Only its counts were right.
        rate = then.pop("missing_rate")
        if protocol in UNFAIR:
            assert now["missing_rate"] is None
            assert now["warnings"].pop().startswith("no missing rate")
        else:
            then["missing_rate"] = {key: rate[key] for key in ("silent", "asked", "confidence")}
    assert_holds(now, then)


@every("clean/*.json")
def test_a_survey_of_a_full_shelf_in_clean_air_reads_the_same_tags(optc, release, path):
    basic = ["--basic-frames"] * (release == FIRST)
    [now] = optc(*survey(*protocol_and_shelf(path)).split(), *basic).objects
    assert_holds(now["categories"], objects(path)[0]["categories"])


@results
def test_a_result_keeps_its_keys_and_opens_in_a_report(optc, release, path):
    protocol, shelf = protocol_and_shelf(path)
    stored = objects(path)
    if protocol in UNFAIR:
        stored[0]["missing_rate"] = None
    switches = ["--no-recovery"] * (path.parent.name != shelf)
    assert keys(stored) - keys(optc(*survey(protocol, shelf).split(), *switches).objects) == set()
    assert optc("report", path, "-o", "report.html").status == 0
    page = Path("report.html").read_text()
    assert all(category["name"] in page for category in stored[0]["categories"])


@every("plans/*")
def test_the_same_seed_gives_the_same_plan(optc, release, path):
    assert_holds(optc(*plan(path.stem).split()).objects, objects(path))


@every("lists/*")
def test_a_stored_list_opens_whole(optc, release, path):
    assert_holds(optc("tags", path.stem, "--json").objects, objects(path))


# The releases disagree on assets, which the first put in `other`. See docs/guides/upgrading.md.
@every("categories/*.json", ["cc08c50/categories/assets.json"])
def test_a_list_with_no_categories_keeps_the_ids_that_its_tags_were_given(release, path):
    [then], now = objects(path), api.read_tag_list(path.with_suffix(".csv")).category_by_epc()
    ids = {category["name"]: category["id"] for category in then["categories"]}
    given = {tag["epc"]: ids[tag["category"]] for tag in then["tags"]}
    # More schemes have categories now, and only one of those can have the ID of `other`.
    split = {
        tag["epc"] for tag in then["tags"] if tag["category"] == "other" != now[tag["epc"]].name
    }
    assert all(now[epc].id == given[epc] for epc in given.keys() - split)
    assert set(given.values()) <= {category.id for category in now.values()}
    # So a survey by the same file must find tags that hold the IDs of then, or give the cure.
    held = {number: tuple(epc for epc in given if given[epc] == number) for number in ids.values()}
    field = api.TagList.of(*(api.Category(f"was {n}", n, epcs) for n, epcs in held.items() if epcs))
    spare = api.Category("elsewhere", 999, ("AB" * 12,))  # or the shelf would be numbered afresh
    shelf = api.Shelf(field=api.TagList.of(spare, *field.categories))
    options = api.SurveyOptions(protocol="select-uniform")
    result = api.sample(path.with_suffix(".csv"), options, shelf=shelf, seed=1)
    found = result.score.answered == result.score.present
    assert found or "survey the list that it saved" in "".join(result.warnings)


@every("objects/*")
def test_a_command_keeps_its_json_keys(optc, release, path):
    assert keys(objects(path)) - keys(optc(*OBJECTS[path.stem].split(), "--json").objects) == set()


@every("*.csv", ["dairy.csv", "blank.csv"])
def test_a_csv_file_keeps_its_columns_in_order(optc, release, path):
    Path(path.name).unlink(missing_ok=True)
    assert optc(*(LISTS | TABLES)[path.name].split()).status == 0
    then, now = (next(csv.reader(text(each).splitlines())) for each in (path, Path(path.name)))
    assert now[: len(then)] == then


@every("objects/*", [f"{name}.jsonl" for name in OBJECTS.keys() - {"find", "audit"}])
def test_an_answer_names_the_same_tags_and_opens_in_a_report(optc, release, path):
    ([now], [then]) = optc(*OBJECTS[path.stem].split(), "--json").objects, objects(path)
    assert_holds(now["matches"], then["matches"])
    assert optc("report", path, "-o", "report.html").status == 0
    assert all(tag["epc"] in Path("report.html").read_text() for tag in then["matches"])


@every("watch.log")
def test_watch_carries_on_from_a_stored_log_and_a_report_shows_it(optc, release, path):
    log, dairy = Path(shutil.copy(path, ".")), Path("dairy.csv")
    dairy.write_text(text(dairy).replace("2027-02-01,4", "2027-02-01,9"))
    [change] = optc(*WATCH.split(), "--json").objects
    assert (change["kind"], change["category"]) == ("value", "cream")
    assert text(log).startswith(text(path))
    assert [each["survey"] for each in objects(log)] == [0, 1, 2, 3]
    assert keys(objects(path)) <= keys(objects(log)[2:])
    assert optc("report", path, "-o", "report.html").status == 0
    assert "2027-02-01" in Path("report.html").read_text()


@every("backup.json")
def test_a_stored_backup_puts_back_what_was_overwritten(optc, release, path):
    shelf = ("--field", "laid-out.csv", "--user-words", 8, "--seed", 1)
    [done] = optc(
        "provision", "--restore", shutil.copy(path, "."), *shelf, "--yes", "--json"
    ).objects
    then = {tag["epc"]: tag for tag in json.loads(text(path))["tags"]}
    assert {tag["epc"]: tag["state"] for tag in done["tags"]} == dict.fromkeys(then, "written")
    for tag in done["tags"]:  # words 3 to 5 hold the information
        assert tag["before"][12:24] == then[tag["epc"]]["after"][12:24]
        assert tag["after"][12:24] == then[tag["epc"]]["before"][12:24]


@every("laid-out.csv")
def test_a_provisioned_list_finds_its_words_where_they_were_written(optc, release, path):
    [result] = optc("sample", path, *FIELDS.split(), "--protocol", "read-all", "--json").objects
    assert [each["values"]["temp"] for each in result["categories"]] == [3.5, 4]


@every("reproduce/result.json")
def test_a_reproduction_keeps_its_keys_and_columns(monkeypatch, release, path):
    """Running one takes too long, so the stored findings are written out again."""
    monkeypatch.setattr(report, "draw_plots", lambda *_: None)
    [stored] = objects(path)
    rows = [row | {"measured": Estimate(**row["measured"])} for row in stored["findings"]]
    result = api.Reproduction(1, True, tuple(api.Finding(**row) for row in rows), ())
    assert_holds(result.to_json(), stored)
    api.write_reproduction(result, ".")
    for name in ("summary.csv", "points.csv"):
        assert Path(name).read_text().startswith(text(path.with_name(name)).strip())


@every("sweep/journal.jsonl")
def test_a_sweep_carries_on_in_a_stored_folder_with_the_same_rows(optc, release, path):
    assert len(Journal(path).done) == 8  # two protocols, two values of c, and two repeats
    folder = Path(shutil.copytree(path.parent, "sweep"))
    assert optc(*SWEEP.split()).status == 0  # with no --seed, it must take the folder's
    assert text(folder / path.name).startswith(text(path))
    for name in ("runs.csv", "summary.csv"):
        then, now = (csv.DictReader(text(f / name).splitlines()) for f in (path.parent, folder))
        assert now.fieldnames[: len(then.fieldnames)] == then.fieldnames
        kept = [key for key in then.fieldnames if key in ("protocol", "c", "seed", "sampling_bits")]
        assert [[row[key] for key in kept] for row in now] == [
            [row[key] for key in kept] for row in then
        ]


@every("reads.log")
def test_a_stored_read_log_is_a_tag_list_and_replays_as_air(optc, release, path):
    logged = {row["epc"] for row in csv.DictReader(text(path).splitlines())}
    assert set(api.read_tag_list(path).epcs) == logged
    shutil.copy(path, ".")
    [found] = optc(*REPLAY.split(), "--json").objects
    assert {tag["epc"] for tag in found["tags"]} >= logged
    assert optc(*READ_LOG.split()).status == 0
    assert text(Path(path.name)).startswith(text(path).splitlines()[0])


@every("reader-check.jsonl")
def test_a_reader_check_keeps_its_keys_and_its_checks(optc, release, path):
    with api.emulate(api.generate(2, 9, seed=1), model="r420", seed=1) as url:
        [now] = optc("reader", "check", url, "--json").objects
    [then] = objects(path)
    assert keys(then) - keys(now) == set()
    assert {each["name"] for each in then["checks"]} <= {each["name"] for each in now["checks"]}


@every("tag.toml")
def test_a_stored_design_still_runs(release, path):
    require("iverilog")
    if not find_spec("cocotb"):
        lacking("cocotb is not installed")
    link = api.LinkOptions(urls=("hdl:tag.toml",))
    with api.open_tags(api.generate(1, 1, seed=0), link=link) as tags:
        slot = tags.exchange(api.Query().bits)
        reply = tags.exchange(api.Ack(int(slot.bits.to01(), 2)).bits)
    assert reply.bits.tobytes()[2:14].hex().upper() == EPC
