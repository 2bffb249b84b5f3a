import csv
import json
import math
import signal
import subprocess
import sys

import pytest

from reader.protocols.table import ON_ANY_LIST
from tag_emulator.field.field import Field
from tests.shelves import consecutive_epcs, own_value, random_epcs, tag_list, write_list
from wire.errors import LinkError

NAMES = [protocol.name for protocol in ON_ANY_LIST]
LISTED = tag_list(20, 3, 12)


@pytest.fixture
def tags(tmp_path):
    return write_list(tmp_path / "tags.csv", LISTED, own_value)


def lines_of(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.mark.parametrize("air", [(), ("--ber", 0.001, "--loss", 0.02, "--strays", 0.2)])
@pytest.mark.parametrize("protocol", NAMES)
def test_the_counts_are_the_traces_and_the_trace_replays(optc, tags, tmp_path, protocol, air):
    trace, shelf = tmp_path / "trace.jsonl", ("--seed", 7, "--missing", 0.2, *air)
    run = optc(
        "sample", tags, "--protocol", protocol, "--json", "--trace", trace, "--repeat", 2, *shelf
    )
    lines = lines_of(trace)
    for result in run.objects:
        own = [line for line in lines if line["survey"] == result["survey"]]
        bits = result["bits"]

        def total(key, value, own=own):
            return sum(len(line["bits"]) for line in own if line[key] == value)

        assert (bits["downlink"], bits["uplink"]) == (total("dir", "down"), total("dir", "up"))
        assert bits["collection"] == total("phase", "collect")
        assert bits["sampling"] + bits["setup"] + bits["framing"] == total("phase", "sample")
        drawn = sum(len(category["sampled"]) for category in result["categories"])
        assert bits["lower_bound"] == pytest.approx(drawn * math.log2(math.e))
        assert result["seconds"]["paper_model"] == pytest.approx(bits["sampling"] * 3897.5e-6 / 96)

    expected = []
    for line in lines:
        if line["dir"] == "down":
            expected.append("-")
        else:
            expected[-1] = "collision" if line["frame"] == "Collision" else line["bits"]
    down = "\n".join(line["bits"] for line in lines if line["dir"] == "down")
    assert optc("send", tags, *shelf, stdin=down).out.split() == expected
    assert optc("send", tags, *shelf, stdin=trace.read_text()).out.split() == expected
    assert [o["frame"] for o in optc("decode", trace, "--json").objects] == [
        x["frame"] for x in lines
    ]


def test_one_tag_costs_what_the_manual_adds_up(optc, tmp_path):
    tags = write_list(tmp_path / "one.csv", tag_list(1), lambda _: "07EB0C15")
    (result,) = optc("sample", tags, "--json").objects
    # SurveyStart, Select, Coarse, Refine and Finish; then Collect and a report.
    assert {key: result["bits"][key] for key in ("sampling", "setup", "framing", "collection")} == {
        "sampling": 1 + 3,
        "setup": 32 + 33 + 2,
        "framing": 32 + 28 + 32 + 32 + 32,
        "collection": 40 + 48,
    }


@pytest.mark.parametrize("protocol", NAMES)
def test_information_comes_from_the_field_never_from_the_list(optc, tags, tmp_path, protocol):
    # The field's file has its categories in another order, and lacks c2.
    rows = [f"{epc},{c.name},BEEF000{c.id}" for c in LISTED.categories[::-2] for epc in c.epcs]
    field = tmp_path / "field.csv"
    field.write_text("\n".join(["epc,category,info", *rows]))
    run = optc("sample", tags, "--field", field, "--protocol", protocol, "--json", "--seed", 1)
    assert [c["info"] for c in run.objects[0]["categories"]] == ["BEEF0001", None, "BEEF0003"]
    assert run.status == 1


def test_a_field_of_bare_epcs_keeps_the_lists_categories(optc, tags, tmp_path):
    stray, field = random_epcs(1, seed=99)[0], tmp_path / "field.csv"
    field.write_text("\n".join(["epc", stray, *LISTED.epcs]))
    assert optc("sample", tags, "--field", field).status == 0
    run = optc("sample", tags, "--field", field, "--protocol", "read-all")
    assert f"Not in the list (1)\n  epc\n  {stray}" in run.out


def test_a_fields_own_category_ids_are_what_its_tags_hold(optc, tags, tmp_path):
    field = tmp_path / "field.csv"
    rows = [f"{epc},{c.name},{c.id % 3 + 3}" for c in LISTED.categories for epc in c.epcs]
    field.write_text("\n".join(["epc,category,category_id", *rows]))
    (result,) = optc("sample", tags, "--field", field, "--json").objects
    assert [c["info"] is not None for c in result["categories"]] == [False, False, True]


def test_the_table_leads_with_what_needs_attention_and_ends_with_the_bits(optc, tmp_path):
    listed = tag_list(*[4] * 30)
    gone, split = listed.categories[27:29]
    tags = write_list(tmp_path / "tags.csv", listed)
    field = write_list(
        tmp_path / "field.csv",
        listed.of(*(c for c in listed.categories if c != gone)),
        lambda epc: "0002" if epc == split.epcs[0] else "0001",
    )
    out = optc("sample", tags, "--field", field).out
    landmarks = ["No answer", "c28", "4 silent", "Tags disagree", "0001 x3, 0002 x1", "Answered"]
    landmarks += ["8 more", "4 of 120 tags", "sampling", "paper's formula", "lower bound"]
    assert sorted(landmarks, key=out.index) == landmarks
    everything = optc("sample", tags, "--field", field, "--all").out
    assert all(text in everything for text in ("c30", *gone.epcs))


def test_a_seed_repeats_a_run_and_repeats_draw_afresh(optc, tags):
    def samples(*more):
        return [result["categories"] for result in optc("sample", tags, "--json", *more).objects]

    (unseeded,) = optc("sample", tags, "--json").objects
    first, second = samples("--seed", unseeded["seed"], "--repeat", 2)
    assert unseeded["categories"] == first != second
    assert "survey 2" in optc("sample", tags, "--repeat", 2).out


def test_sample_sizes_come_from_the_column_then_the_options(optc, tmp_path):
    tags = tmp_path / "tags.csv"
    rows = [
        f"{epc},{c.name},{'2' * (c.id == 1)}" for c in tag_list(9, 100).categories for epc in c.epcs
    ]
    tags.write_text("\n".join(["epc,category,c", *rows]))

    def sizes(*more):
        return [
            len(c["sampled"])
            for c in optc("sample", tags, "--json", *more).objects[0]["categories"]
        ]

    assert sizes() == [2, 5]
    assert sizes("-c", 7) == [2, 7]
    # 36 is the least c with C(90, c) / C(100, c) below 0.01.
    assert sizes("--success", 0.99, "--missing-rate", 0.9) == [2, 36]


def test_tags_with_no_user_memory_are_present_with_nothing_read(optc, tags):
    run = optc("sample", tags, "--protocol", "select-stride", "--epc-only", "--no-user-memory")
    assert (run.status, run.out.count("present, nothing read")) == (0, 3)


def test_the_words_to_read_are_an_option(optc, tags):
    words = ("--info-address", 0, "--info-words", 1, "--first-answer", "--max-filters", 2)
    (result,) = optc("sample", tags, "--protocol", "random-select", "--json", *words).objects
    assert [c["info"] for c in result["categories"]] == ["0001", "0002", "0003"]
    assert [sum(t["answered"] for t in c["sampled"]) for c in result["categories"]] == [1, 1, 1]


def test_names_stay_text_on_the_terminal_and_in_csv(optc, tmp_path):
    names = ["=1+1", "[bold]x[/]", "a\x1b[31mb", ":smile:"]
    tags, out = tmp_path / "tags.csv", tmp_path / "out.csv"
    tags.write_text(
        "epc,category\n" + "".join(f"{e},{n}\n" for e, n in zip(random_epcs(4), names, strict=True))
    )
    shown = optc("sample", tags, "--csv", out).out + optc("plan", tags).out
    assert "\x1b" not in shown
    assert shown.count("[bold]x[/]") == shown.count(":smile:") == 2
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert [(row["category"], row["answered"]) for row in rows[:2]] == [
        ("'=1+1", "true"),
        (names[1], "true"),
    ]


def pull_the_cable(monkeypatch, after_frames, error=None):
    real, sent = Field.exchange, []

    def failing(field, frame):
        sent.append(frame)
        if len(sent) > after_frames:
            raise error or LinkError("the cable came out")
        return real(field, frame)

    monkeypatch.setattr(Field, "exchange", failing)


def test_read_all_keeps_the_tags_that_it_had_read(optc, tags, monkeypatch):
    pull_the_cable(monkeypatch, after_frames=60)
    run = optc("sample", tags, "--protocol", "read-all", "--json", "--seed", 1)
    drawn = [tag for category in run.objects[0]["categories"] for tag in category["sampled"]]
    assert run.status == 3
    assert {"answered", "not-asked"} <= {tag["status"] for tag in drawn}
    assert all(tag["info"] == own_value(tag["epc"]) for tag in drawn if tag["answered"])
    assert run.objects[0]["missing_rate"] is None


def test_a_link_that_fails_keeps_what_was_collected(optc, tags, tmp_path, monkeypatch):
    pull_the_cable(monkeypatch, after_frames=16)
    files = ("--csv", tmp_path / "out.csv", "--trace", tmp_path / "trace")
    run = optc("sample", tags, "--json", "--seed", 1, "--repeat", 3, *files)
    (result,) = run.objects
    assert (run.status, run.err.splitlines()[-1]) == (3, "error: the cable came out")
    assert result["missing_rate"] is None
    assert "warning: no missing rate: the link failed" in run.err
    assert [c["info"] is not None for c in result["categories"]] == [True, False, False]
    assert sum(line["dir"] == "down" for line in lines_of(tmp_path / "trace")) == 16
    assert "c3" in (tmp_path / "out.csv").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-c", 0], "-c must be"),
        (["-c", 10**9], "65,535"),
        (["--success", 0.9], "go together"),
        (["-c", 3, "--success", 0.9, "--missing-rate", 0.1], "not both"),
        (["--protocol", "best"], "choose from opt-c"),
        (["--profile", "fast"], "dense-m8"),
        (["--missing", 30], "--missing must be between 0 and 1"),
        (["--ber", "nan"], "--ber must be"),
        (["--epc-only"], "select-uniform"),
        (["--max-filters", 0], "at least 1"),
        (["--retries", -1], "--retries"),
        (["--repeat", 0], "--repeat"),
        (["--seed", -1], "--seed"),
        (["--timeout", 0], "--timeout"),
        (["--power", 20], "need --link llrp"),
        (["--protocol", "read-all", "--first-answer"], "reads every tag"),
        (["--link", ""], "needs a value"),
        (["--link", "COM3", "--link", "COM3"], "twice"),
        (["--link", "loopback", "--link", "llrp://127.0.0.1"], "only with other readers"),
        (["--link", "llrp://127.0.0.1:1", "--protocol", "opt-c"], "only Select-only"),
        (["--link", "llrp://127.0.0.1:1", "--missing", 0.1], "optc emulate"),
        (["--link", "llrp://127.0.0.1:1", "--trace", "t"], "hides the air"),
        (["--csv", "tags.csv"], "overwrite the input"),
        (["--csv", "a", "--trace", "./a"], "its own file"),
    ],
)
def test_bad_options_are_named_and_nothing_is_written(optc, tags, monkeypatch, arguments, message):
    monkeypatch.chdir(tags.parent)
    before = tags.read_bytes()
    run = optc("sample", tags, *arguments)
    assert (run.status, run.out) == (2, "")
    assert message in run.err
    assert (list(tags.parent.iterdir()), tags.read_bytes()) == ([tags], before)


@pytest.mark.parametrize("protocol", ["opt-s", "select-uniform", "select-stride"])
def test_first_answer_gives_a_right_missing_rate_or_none(optc, tmp_path, protocol):
    tags = write_list(tmp_path / "tags.csv", tag_list(*[20] * 100))
    options = ("--protocol", protocol, "--missing", 0.5, "--seed", 1, "--first-answer", "--json")
    rate = optc("sample", tags, *options).objects[0]["missing_rate"]
    assert rate["low"] < 0.5 < rate["high"] if protocol == "opt-s" else rate is None


def test_a_readers_export_serves_as_the_field_of_any_list(optc, tmp_path):
    products = {"milk": consecutive_epcs(6), "other": ["E2" + e[2:] for e in random_epcs(6)]}
    tags, field = tmp_path / "tags.csv", tmp_path / "field.csv"
    tags.write_text("label,kind\n" + "".join(f"{e},{k}\n" for k in products for e in products[k]))
    field.write_text("\n".join(["EPC", *products["other"], *products["milk"]]))
    columns = ("--epc-column", "label", "--category", "kind")
    (result,) = optc("sample", tags, "--field", field, *columns, "--json").objects
    assert (result["missing_rate"]["silent"], result["missing_rate"]["asked"]) == (0, 10)
    field.write_text("no tags here")
    assert "field.csv" in optc("sample", tags, "--field", field, *columns).err


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["--no-user-memory"], "--epc-only"),
        (["--no-user-memory", "--max-filters", 2], "--epc-only"),
        (["--info-words", 10], "--info-words"),
    ],
)
def test_signs_of_unprepared_tags_get_a_warning(optc, tags, arguments, advice):
    survey = ("sample", tags, "--protocol", "select-uniform", "--seed", 1)
    assert advice in optc(*survey, *arguments).err
    assert optc(*survey, "--missing", 0.8, "--retries", 2).err == ""


def started(*arguments):
    command = [sys.executable, "-m", "tools", "sample", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    assert process.stdout.readline()
    return process


@pytest.mark.parametrize("form", [[], ["--json"]])
def test_a_closed_pipe_stops_a_run_unless_it_writes_files(tags, tmp_path, form):
    for files, status in (([], 141), (["--csv", tmp_path / "out.csv"], 0)):
        with started(tags, "--repeat", 150, *form, *files) as process:
            process.stdout.close()
            assert (process.stderr.read(), process.wait()) == ("", status)
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 1 + 150 * 13


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 143), (signal.SIGHUP, 129)])
def test_being_told_to_end_leaves_no_draft(tags, tmp_path, number, status):
    if signal.getsignal(number) == signal.SIG_IGN:
        pytest.skip("the tests run with this signal ignored, and so would the command")
    with started(tags, "--repeat", 10**6, "--csv", tmp_path / "out.csv") as process:
        process.send_signal(number)
        process.communicate()
    assert (process.returncode, list(tmp_path.iterdir())) == (status, [tags])


def test_ctrl_c_keeps_the_surveys_that_had_finished(optc, tags, tmp_path, monkeypatch):
    pull_the_cable(monkeypatch, after_frames=50, error=KeyboardInterrupt())
    run = optc("sample", tags, "--seed", 1, "--repeat", 9, "--csv", tmp_path / "out.csv")
    assert run.status == 130
    assert "the first 1 survey" in run.err
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 1 + 13


def test_a_failed_inventory_keeps_the_earlier_list(optc, tags, tmp_path, monkeypatch):
    pull_the_cable(monkeypatch, after_frames=60)
    (earlier := tmp_path / "found.csv").write_text("an earlier list")
    assert optc("inventory", "--field", tags, "-o", earlier, "--seed", 1).status == 3
    assert earlier.read_text() == "an earlier list"
    _, *rows = (tmp_path / "found.partial.csv").read_text().splitlines()
    assert set() < {row[:24] for row in rows} < set(LISTED.epcs)
