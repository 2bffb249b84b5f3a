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
from tools.api import Shelf, SurveyOptions, TagList, audit, report, sample, watch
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
    run = optc("report", *logs[::-1], "-o", tmp_path / "page.html")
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
