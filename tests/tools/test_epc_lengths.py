"""EPCs of every length in one list, through each protocol, command and link."""

import shlex
import sys
from collections import Counter
from contextlib import contextmanager
from pathlib import Path
from zlib import crc32

import pytest

from reader.protocols.table import ON_ANY_LIST, Needs
from tag_emulator.field.field import Field
from tests import boards, llrp_rig
from tests.shelves import drawn, images, mixed_list
from tools import api
from tools.api import Category, LinkOptions, Shelf, Status, SurveyOptions, TagList
from tools.files.output import write_tag_list
from wire.tags.images import make_images

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
ORDINARY = [each.name for each in ON_ANY_LIST if each.needs is Needs.ORDINARY]
EVERY = [*(each.name for each in ON_ANY_LIST), *map(str, sorted(EXAMPLES.glob("*.py")))]


def value(epc):
    return f"{crc32(epc.encode()):08X}"


def with_infos(listed):
    return TagList(listed.categories, listed.epcs, infos={epc: value(epc) for epc in listed.epcs})


LISTED = with_infos(mixed_list())


def assert_all_read(result, c):
    assert (result.error, result.unexpected) == (None, ())
    sampled = [each for each in result.categories if not each.problem]
    assert len(sampled) >= (2 if result.protocol == "opt-c-impl" else len(LISTED.categories))
    assert all(len(each.sampled) >= min(c, each.size) for each in sampled)
    assert [tag.info for tag in drawn(result)] == [value(tag.epc) for tag in drawn(result)]


@contextmanager
def link_to(kind, field):
    if kind == "llrp":
        with llrp_rig.served(field) as server:
            yield LinkOptions(urls=(server.url,))
    else:
        with boards.served(field) as name:
            yield LinkOptions(urls=(name,), timeout=boards.PATIENT)


@pytest.mark.parametrize("protocol", EVERY, ids=lambda name: Path(name).name)
def test_every_protocol_reads_each_drawn_tags_own_words(protocol):
    for c in (1, 2, 4, 12):
        assert_all_read(api.sample(LISTED, SurveyOptions(protocol=protocol, c=c), seed=c), c)


@pytest.mark.parametrize("protocol", ORDINARY)
@pytest.mark.parametrize(
    "options",
    [
        {"truncate": True},
        {"epc_only": True, "truncate": True},
        {"epc_only": True, "max_filters": 1},
        {"max_filters": 2},
        {"collect": "auto"},
        {"collect": "sweep"},
    ],
    ids=lambda options: "-".join(map(str, [*options, *options.values()])),
)
def test_the_first_look_finds_them_however_they_are_collected(protocol, options):
    for c in (2, 5):
        chosen = SurveyOptions(protocol=protocol, c=c, recovery=False, **options)
        assert_all_read(api.sample(LISTED, chosen, seed=c), c)


@pytest.mark.parametrize("protocol", ["opt-c", "opt-s", "select-uniform", "random-select"])
@pytest.mark.parametrize("loss", [0, 0.03])
def test_second_looks_tell_a_missing_tag_from_those_that_begin_like_it(protocol, loss):
    for first in (0, 1):
        there = LISTED.epcs[first::2]
        groups = (
            Category(c.name, c.id, tuple(filter(there.__contains__, c.epcs)))
            for c in LISTED.categories
        )
        shelf = Shelf(field=with_infos(TagList.of(*groups)), loss=loss)
        result = api.sample(LISTED, SurveyOptions(protocol=protocol, c=12), seed=1, shelf=shelf)
        assert {tag.epc: tag.info for tag in drawn(result) if tag.answered} == {
            epc: value(epc) for epc in there
        }
        if not loss:
            assert {tag.status for tag in drawn(result) if not tag.answered} == {Status.SILENT}


@pytest.mark.parametrize("collect", ["auto", "masks", "sweep"])
def test_over_llrp(collect):
    with link_to("llrp", Field(images(LISTED, value))) as link:
        for protocol in ("select-uniform", "opt-c-impl", "first-come", "read-all"):
            options = SurveyOptions(protocol=protocol, c=3, collect=collect)
            assert_all_read(api.sample(LISTED, options, seed=1, link=link), 3)


@pytest.mark.parametrize("protocol", ["opt-c", "opt-s", "select-uniform", "read-all"])
def test_a_board_gives_loopbacks_trace(protocol):
    options, trace, expected = (
        SurveyOptions(protocol=protocol, c=2, truncate=protocol[0] == "s"),
        [],
        [],
    )
    with boards.cpython_board() as name:
        link = LinkOptions(urls=(name,), timeout=boards.PATIENT)
        assert_all_read(api.sample(LISTED, options, seed=1, link=link, trace=trace.append), 2)
    api.sample(LISTED, options, seed=1, trace=expected.append)
    assert trace == expected


@pytest.mark.parametrize("kind", ["llrp", "serial"])
def test_from_blank_tags_to_a_panel_survey_and_back(kind):
    field = Field(make_images(LISTED.epcs, [b"\xaa" * 8] * len(LISTED.epcs)))
    with link_to(kind, field) as link:
        assert api.inventory(link=link).tag_list.epcs == tuple(sorted(LISTED.epcs))
        done = api.provision(LISTED, confirm=bool, link=link, panels=4, c=2)
        assert done.complete
        assert_all_read(
            api.sample(done.tag_list, SurveyOptions(protocol="panel"), link=link, seed=1), 2
        )
        assert api.restore(done, confirm=bool, link=link).complete
        left = api.provision(LISTED, confirm=lambda _: False, link=link)
    assert [tag.before for tag in left.tags] == ["AAAA" * 3] * len(LISTED.epcs)


def test_a_tag_is_written_over_llrp_though_many_epcs_begin_with_its_own():
    epcs = ["30340001", *(f"30340001{serial:04X}" for serial in range(60))]
    with link_to("llrp", Field(make_images(epcs, [bytes(2)] * 61))) as link:
        assert api.provision(
            TagList.of(Category("a", 7, (epcs[0],))), confirm=bool, link=link
        ).complete
        left = api.provision(
            TagList.of(Category("a", 7, tuple(epcs))), confirm=lambda _: False, link=link
        )
    assert [tag.before for tag in left.tags] == ["0007"] + ["0000"] * 60


@pytest.mark.parametrize("protocol", ["opt-c", "opt-s", "tps", "select-uniform", "select-stride"])
def test_a_tags_chance_does_not_depend_on_its_length(protocol):
    """Nested EPCs, some apart only by zeros. Each category is one more draw of 2 from 6."""
    ends = ["", "0000", "0" * 16, "0" * 20, "0" * 19 + "1", "0" * 120]
    groups = [Category(f"c{n}", n, tuple(f"{n:04X}{end}" for end in ends)) for n in range(1, 241)]
    result = api.sample(TagList.of(*groups), SurveyOptions(protocol=protocol, c=2), seed=1)
    counts = Counter(tag.epc[4:] for tag in drawn(result) if tag.answered)
    assert counts.total() == 480
    # Chi-square with 5 degrees of freedom passes 20.5 once in 1,000 times.
    assert sum((counts[end] - 80) ** 2 / (80 * 4 / 5) for end in ends) < 20.5


@pytest.mark.parametrize("kind", ["loopback", "llrp"])
def test_air_time_and_the_floor_grow_by_the_bits_of_the_epc(kind):
    def seconds(digits):
        listed = TagList.of(Category("a", 1, ("A" * digits,)))
        options = SurveyOptions(protocol="read-all", profile="dense-m4")
        if kind == "loopback":
            return api.sample(listed, options, seed=1).seconds
        with llrp_rig.served(Field(images(listed))) as server:
            return api.sample(
                listed, options, seed=1, link=llrp_rig.link(server.url, mode=2)
            ).seconds

    usual, long = seconds(24), seconds(124)
    more = 400 * 4 / 274e3  # Miller 4 at 274 kHz
    assert long.floor - usual.floor == pytest.approx(more, rel=0.01)
    assert long.air - usual.air == pytest.approx(more, rel=0.05)


def test_every_command_takes_them(optc, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Path("tags.csv").open("w") as stream:
        write_tag_list(stream, LISTED)

    def run(*arguments, status=0):
        done = optc(*arguments)
        assert done.status == status, done.err
        return done

    def matches(*arguments, **status):
        return {tag["epc"] for tag in run(*arguments, "--json", **status).objects[0]["matches"]}

    assert "1 of 16 bits" in run("tags", "tags.csv").out
    run("compare", "tags.csv", "-c", 2, "--protocol", "opt-s", "--protocol", "dts")
    passes = run("plan", "tags.csv", "-c", 12, "--protocol", "random-select", "--json").objects
    assert max(s["length"] for each in passes[0]["passes"] for s in each["selects"]) == 255
    run("inventory", "--field", "tags.csv", "-o", "found.csv")
    assert api.read_tag_list("found.csv").epcs == tuple(sorted(LISTED.epcs))
    low = matches("find", "tags.csv", "--fields", "a:u16,b:u16", "--where", "a<16384")
    assert low == {epc for epc in LISTED.epcs if value(epc) < "4"}
    assert len(matches("audit", "tags.csv", status=1)) == len(LISTED.epcs) - len(LISTED.categories)
    run("watch", "tags.csv", "-c", 12, "--every", 0, "--repeat", 2, "--log", "log.jsonl")
    run("report", "log.jsonl", "-o", "report.html")
    assert all(epc in Path("log.jsonl").read_text() for epc in LISTED.epcs)
    program = "exec:" + shlex.join([sys.executable, "-m", "tools", "send", "tags.csv"])
    monkeypatch.setenv("PYTHONPATH", str(EXAMPLES.parents[1]))
    assert_all_read(api.sample(LISTED, SurveyOptions(c=3), link=LinkOptions(urls=(program,))), 3)


@pytest.mark.parametrize("words", [2, 31])
def test_a_tag_with_a_short_or_a_long_epc_conforms(optc, tmp_path, words):
    (path := tmp_path / "tag.csv").write_text(
        f"epc\n{LISTED.categories[1].epcs[-1][: 4 * words]}\n"
    )
    run = optc("conformance", "--field", path, "--seed", 1)
    assert (run.status, " passed, 0 failed" in run.out) == (0, True)
