import html
import json
import re
import shutil
import subprocess
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pytest

from tests.boards import lacking
from tests.shelves import tag_list
from tools.api import Shelf, SurveyOptions, TagList, audit, find, report, sample, watch
from tools.jobs.report.history import Trend

RELEASE = Path(__file__).parents[2] / "promise/cc08c50"
HOSTILE = '</td><script>document.title="owned"</script><img src=x onerror=alert(1)>'
OPTIONS = SurveyOptions(protocol="opt-s", fields="temp:i16*0.1,label:text:4")

# The page runs no script but its own, so a frame of a phone's width drives it from outside.
DRIVER = """<iframe src="report.html" width="360" height="700"></iframe><pre></pre><script>
onload = () => {
  const inner = frames[0], page = inner.document, seen = {};
  const column = (n) => [...page.querySelector("tbody").rows].map((r) => r.cells[n].textContent);
  const search = (text) => {
    page.querySelector("input").value = text;
    page.querySelector("input").dispatchEvent(new Event("input"));
    return column(0);
  };
  seen.rows = column(0).length;
  seen.overflow = page.documentElement.scrollWidth - page.documentElement.clientWidth;
  seen.styled = inner.getComputedStyle(page.querySelector(".cards")).display;
  seen.sorted = [0, 1].map(() => (page.querySelectorAll("thead button")[2].click(), column(2)[0]));
  seen.found = [search("C4999"), search("onerror")];
  search("");
  inner.dispatchEvent(new Event("beforeprint"));
  seen.printed = column(0).length;
  inner.dispatchEvent(new Event("afterprint"));
  seen.foreign = [page.title, page.images.length, page.scripts.length];
  seen.loaded = inner.performance.getEntriesByType("resource").length;
  document.querySelector("pre").textContent = JSON.stringify(seen);
};
</script>"""


def words(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page.split("</style>")[1])).split())


def test_in_a_browser_with_5000_categories(tmp_path):
    browser = shutil.which("chromium") or shutil.which("google-chrome") or lacking("needs Chromium")
    first, *rest = tag_list(*[1] * 5000).categories
    listed = TagList.of(replace(first, name=HOSTILE), *rest)
    infos = {c.epcs[0]: f"{(c.id - 2000) % 0x10000:04X}{b'<img'.hex()}" for c in listed.categories}
    page = report(sample(replace(listed, infos=infos), OPTIONS, seed=1))
    (tmp_path / "report.html").write_text(page, "utf-8")
    (tmp_path / "driver.html").write_text(DRIVER)
    flags = ["--headless", "--no-sandbox", "--allow-file-access-from-files", "--dump-dom"]
    flags += ["--disable-background-networking", f"--user-data-dir={tmp_path / 'profile'}"]
    command = [browser, *flags, (tmp_path / "driver.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=180).stdout
    assert json.loads(html.unescape(re.search("<pre>(.*?)</pre>", dom)[1])) == {
        "rows": 200,
        "overflow": 0,
        "styled": "flex",
        "sorted": ["-199.9", "300.0"],
        "found": [["c4999"], [HOSTILE]],
        "printed": 5000,
        "foreign": ["Shelf report", 0, 1],
        "loaded": 0,
    }


def test_what_needs_attention_comes_first():
    listed = tag_list(3, 3, 3, 3)
    infos = dict.fromkeys(listed.epcs, "000141424344") | {listed.epcs[3]: "000241424344"}
    infos |= dict.fromkeys(listed.categories[2].epcs, "0001FFFFFFFF")
    shelf = Shelf(field=replace(TagList.of(*listed.categories[:3]), infos=infos))
    answer = audit(replace(listed, infos=infos), OPTIONS, shelf=shelf)
    text = words(report([sample(listed, OPTIONS, shelf=shelf, seed=1), answer]))
    assert re.search(
        r"25.0% of the tags are missing .* no answer c4 .* invalid value c3 .*invalid \(FFFFFFFF\)"
        rf".* tags disagree c2 temp 0.1 on 2 tags.* 1 tag differs .* {listed.epcs[3]} .* Every cat",
        text,
    )
    assert "Over time" not in text


def test_logs_give_plots_in_the_order_of_their_times(optc, tmp_path):
    listed, logs = tag_list(3), [tmp_path / "old", tmp_path / "new"]
    for log, info in zip(logs, ("000100000000", "000900000000"), strict=True):
        stocked = replace(listed, infos=dict.fromkeys(listed.epcs, info))
        list(watch(stocked, OPTIONS, every=0, log=log, repeat=3))
    logs[1].write_bytes(logs[1].read_bytes()[:-40])
    (tmp_path / "audit").write_text(json.dumps(audit(stocked).to_json()))
    run = optc("report", *logs[::-1], tmp_path / "audit", "-o", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert (run.status, "passed over line 3" in run.err) == (0, True)
    assert re.search("5 surveys .* c1: new value temp 0.9, was temp 0.1", words(page))
    assert (page.count("<figure>"), "temp over time, between 0.1 and 0.9" in page) == (3, True)


def test_a_failed_link_is_not_shown_as_missing_tags():
    good = sample(tag_list(3), seed=1)
    unasked = replace(good.categories[0], sampled=(), problem="the link failed")
    text = words(report(replace(good, categories=(unasked,), error="unplugged", missing_rate=None)))
    assert re.search("not the whole shelf: unplugged not surveyed c1", text)


@pytest.mark.parametrize("shelf", ["clean", "rough"])
def test_the_releases_results_open(shelf):
    assert "10 surveys" in report(sorted((RELEASE / shelf).glob("*.json")), fields="day:date")


def as_released(result):
    """Release 0.1.0 stored no fields, and the plain share of the drawn tags that kept silent."""
    stored = result.to_json()
    del stored["fields"]
    rate = stored["missing_rate"]
    rate["estimate"] = rate["low"] = rate["high"] = rate["silent"] / rate["asked"]
    return stored


def test_the_releases_missing_rate_is_weighed_or_left_out(tmp_path):
    listed, path = tag_list(80, *[5] * 4), tmp_path / "old.json"
    shelf = Shelf(field=TagList.of(*listed.categories[1:]))
    stored = as_released(sample(listed, shelf=shelf, seed=1))
    path.write_text(json.dumps(stored))
    assert stored["missing_rate"]["estimate"] == 0.2
    assert "80.0% of the tags are missing" in words(report(path))
    retried = as_released(sample(listed, SurveyOptions(retries=1), shelf=shelf, seed=1))
    for unfit in (stored | {"protocol": "dts"}, retried):
        path.write_text(json.dumps(unfit))
        text = words(report(path))
        assert ("are missing" in text, "no missing rate" in text) == (False, True)


def test_two_shelves_watched_at_once_stay_apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    listed = tag_list(4, 4)
    for name, missing in (("full", 0), ("thin", 0.25)):
        result = sample(listed, shelf=Shelf(missing=missing), seed=1).to_json()
        lines = (json.dumps({"time": f"2027-01-0{day}", **result}) for day in (1, 2, 3))
        Path(name).write_text("\n".join(lines))
    text = words(report(["full", "thin"]))
    assert re.search(r" 0.0% of the tags are missing \(full\).* 25.0% .* missing \(thin\)", text)
    assert re.search(r"c1 \(full\) .* c1 \(thin\) .* Over time \(full\) .* time \(thin\)", text)
    assert "has moved" not in text


def test_results_of_other_categories_are_another_shelf():
    first, second = (TagList.of(each) for each in tag_list(4, 4).categories)
    text = words(report([sample(first, shelf=Shelf(missing=0.5)), sample(second)]))
    assert re.search(r"2 shelves .* 50.0% of the tags are missing \(result 1\) .* 0.0% of", text)
    assert "Over time" not in text


def test_an_answer_says_what_was_asked_and_what_could_not_be_judged():
    listed = tag_list(2)
    listed = replace(listed, infos=dict(zip(listed.epcs, ("20270104", "20271332"), strict=True)))
    options = SurveyOptions(fields="day:date", collect="sweep")
    answer = replace(find(listed, options, where=["day<2028-01-01", "day>2026-01-01"]), sure=False)
    text = words(report(answer))
    assert "1 tag meets the conditions: day<2028-01-01 and day>2026-01-01, and there may" in text
    assert f"1 tag has no valid value c1 {listed.epcs[1]} day invalid (20271332)" in text


def test_tags_that_disagree_are_not_plotted_as_a_value_that_swings():
    listed = tag_list(4)
    infos = {epc: f"000{n % 2}00000000" for n, epc in enumerate(listed.epcs)}
    options = replace(OPTIONS, c=3)
    results = [sample(replace(listed, infos=infos), options, seed=seed) for seed in range(8)]
    assert len({each.categories[0].info for each in results}) == 2
    assert "temp over time" not in report(results)


def test_a_trend_stays_small_and_keeps_both_ends():
    trend = Trend()
    for survey in range(10_000):
        trend.add(survey, f"{survey:04X}")
    surveys = [survey for survey, _ in trend.steps]
    assert (surveys[0], surveys[-1]) == (0, 9999)
    assert 24 <= len(surveys) <= 48
    assert max(b - a for a, b in pairwise(surveys)) < 1000


@pytest.mark.parametrize(
    "text",
    [
        "",
        "epc,category\n",
        "[1]",
        "[" * 100_000,
        '{"format": 2, "categories": []}',
        '{"format": 1, "protocol": "x", "categories": [{"name": 5}]}',
        '{"format": 1, "protocol": "x", "categories": [], "time": "soon"}',
        '{"format": 1, "protocol": "x", "categories": [], "missing_rate": {"low": NaN}}',
        '{"format": 1, "matches": [{"epc": "1", "info": "<b>"}]}',
    ],
    ids=range(9),
)
def test_what_is_no_result_is_refused_and_nothing_is_written(optc, tmp_path, text):
    (tmp_path / "in.json").write_text(text)
    run = optc("report", tmp_path / "in.json", "-o", tmp_path / "page.html")
    assert (run.status, "in.json" in run.err) == (2, True)
    assert not (tmp_path / "page.html").exists()
