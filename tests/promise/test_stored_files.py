"""What the release wrote still opens, and is still what the same commands write."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from tests.promise.record import LISTS, OBJECTS, PLANNED, PROTOCOLS, SHELVES, TABLES, plan, survey
from tools import api
from tools.reproduce import report
from tools.reproduce.estimates import Estimate

RELEASE = Path(__file__).parent / "cc08c50"
UNFAIR = ("opt-c-impl", "dts")
every_protocol = pytest.mark.parametrize("protocol", PROTOCOLS)
every_shelf = pytest.mark.parametrize("shelf", SHELVES)


@pytest.fixture(autouse=True)
def _beside_copies_of_the_lists(tmp_path, monkeypatch):
    for name in LISTS:
        shutil.copy(RELEASE / name, tmp_path)
    monkeypatch.chdir(tmp_path)


def objects(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def keys(value, path=""):
    """Every key's path, as in `.categories.sampled.epc`."""
    if isinstance(value, list):
        return {key for each in value for key in keys(each, path)}
    if isinstance(value, dict):
        return {path}.union(*(keys(each, f"{path}.{key}") for key, each in value.items()))
    return {path}


def assert_holds(now, then, path=""):
    """The same values, though there may be new keys. Only the host's planning time varies."""
    if isinstance(then, dict):
        for key in then.keys() - {"planning"}:
            assert_holds(now[key], then[key], f"{path}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), path
        for index, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{path}[{index}]")
    else:
        assert now == (pytest.approx(then) if isinstance(then, float) else then), path


@every_shelf
@every_protocol
def test_a_stored_trace_replays_with_the_same_replies_and_decodes(optc, protocol, shelf):
    trace = RELEASE / shelf / f"{protocol}.trace.jsonl"
    lines, replies = objects(trace), []
    for line in lines:
        if line["dir"] == "down":
            replies.append("-")
        else:
            replies[-1] = "collision" if line["frame"] == "Collision" else line["bits"]
    replayed = optc("send", "tags.csv", *SHELVES[shelf].split(), stdin=trace.read_text())
    assert replayed.out.split() == replies
    decoded = optc("decode", trace, "--json").objects
    assert [each["frame"] for each in decoded] == [line["frame"] for line in lines]


@pytest.mark.parametrize("protocol", PROTOCOLS[:5])
def test_a_stored_trace_decodes_to_the_same_fields(optc, protocol):
    decoded = optc("decode", RELEASE / f"clean/{protocol}.trace.jsonl", "--json").objects
    assert_holds(decoded, objects(RELEASE / f"decoded/{protocol}.jsonl"))


def assert_the_same_survey(optc, protocol, shelf, *switches):
    run = optc(*survey(protocol, shelf).split(), *switches, "--trace", "trace.jsonl")
    assert_holds(objects(Path("trace.jsonl")), objects(RELEASE / shelf / f"{protocol}.trace.jsonl"))
    ([now], [then]) = run.objects, objects(RELEASE / shelf / f"{protocol}.json")
    # The release pooled the tags asked, whoever drew them. Only its counts were right.
    rate = then.pop("missing_rate")
    if protocol in UNFAIR:
        assert now["missing_rate"] is None
        assert now["warnings"].pop().startswith("no missing rate")
    else:
        then["missing_rate"] = {key: rate[key] for key in ("silent", "asked", "confidence")}
    assert_holds(now, then)


@every_protocol
def test_a_survey_on_a_full_shelf_in_clean_air_sends_the_same_frames(optc, protocol):
    assert_the_same_survey(optc, protocol, "clean", *["--basic-frames"] * (protocol == "opt-s"))


@every_protocol
def test_two_switches_give_the_released_frames_in_bad_air_too(optc, protocol):
    assert_the_same_survey(optc, protocol, "rough", "--no-recovery", "--basic-frames")


@every_shelf
@every_protocol
def test_a_result_keeps_its_keys(optc, protocol, shelf):
    stored = objects(RELEASE / shelf / f"{protocol}.json")
    if protocol in UNFAIR:
        stored[0]["missing_rate"] = None
    assert keys(stored) - keys(optc(*survey(protocol, shelf).split()).objects) == set()


@pytest.mark.parametrize("protocol", PLANNED)
def test_the_same_seed_gives_the_same_plan(optc, protocol):
    assert_holds(optc(*plan(protocol).split()).objects, objects(RELEASE / f"plans/{protocol}.json"))


@pytest.mark.parametrize("name", LISTS)
def test_a_stored_list_opens_whole(optc, name):
    assert_holds(optc("tags", name, "--json").objects, objects(RELEASE / f"lists/{name}.json"))


@pytest.mark.parametrize("name", OBJECTS)
def test_a_command_keeps_its_json_keys(optc, name):
    printed = optc(*OBJECTS[name].split(), "--json").objects
    assert keys(objects(RELEASE / f"objects/{name}.jsonl")) - keys(printed) == set()


@pytest.mark.parametrize("name", LISTS | TABLES)
def test_a_csv_file_keeps_its_columns_in_order(optc, name):
    Path(name).unlink(missing_ok=True)
    assert optc(*(LISTS | TABLES)[name].split()).status == 0
    then, now = (
        next(csv.reader(path.read_text().splitlines())) for path in (RELEASE / name, Path(name))
    )
    assert now[: len(then)] == then


def test_a_reproduction_keeps_its_keys_and_columns(monkeypatch):
    """Running one takes too long, so the stored findings are written out again."""
    monkeypatch.setattr(report, "draw_plots", lambda *_: None)
    [stored] = objects(RELEASE / "reproduce/result.json")
    rows = [row | {"measured": Estimate(**row["measured"])} for row in stored["findings"]]
    result = api.Reproduction(1, True, tuple(api.Finding(**row) for row in rows), ())
    assert_holds(result.to_json(), stored)
    api.write_reproduction(result, ".")
    for name in ("summary.csv", "points.csv"):
        assert Path(name).read_text().startswith((RELEASE / "reproduce" / name).read_text().strip())
