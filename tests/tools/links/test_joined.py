"""`--link` several times: links of any kind as one field."""

from contextlib import ExitStack

import pytest

import optc as library
from reader.lists.tag_list import TagList
from tests.boards import PATIENT, cpython_board, served
from tests.c_builds import host_program
from tests.shelves import tag_list, write_list
from tests.tools.links.examples import EPC, RELEASED, compiled, copied, exec_url, failures
from tools.links.options import LinkOptions
from tools.shelf.options import Shelf
from tools.shelf.stocking import make_field
from wire.gen2.commands import Query

_BARE = tag_list(30, 5, 5)
LISTED = TagList(_BARE.categories, _BARE.epcs, dict.fromkeys(_BARE.epcs, "07EB0C15"))


@pytest.fixture
def program(tmp_path_factory):
    """Makes the URL of a C tag that stands for the listed tag with this index."""
    path = host_program(tmp_path_factory)
    return lambda index: exec_url(path, LISTED.categories[0].epcs[index], "000107EB0C15")


def survey(*urls, protocol="read-all"):
    trace, link = [], LinkOptions(urls=urls, timeout=PATIENT)
    options = library.SurveyOptions(protocol=protocol, c=30)
    result = library.sample(LISTED, options, link=link, seed=2, trace=trace.append)
    assert result.error is None
    return result, trace


@pytest.mark.parametrize("protocol", ["read-all", "opt-s"])
@pytest.mark.parametrize(
    "kinds",
    [
        "board loopback",
        "loopback server",
        "roomy server",
        "program roomy",
        "program loopback program server board",
    ],
)
def test_any_links_give_the_trace_of_loopback_alone(program, kinds, protocol):
    last = TagList((LISTED.categories[2],), LISTED.categories[2].epcs, LISTED.infos)
    with ExitStack() as stack:
        make = {
            "loopback": lambda _: "loopback",
            "program": program,
            "board": lambda _: stack.enter_context(cpython_board(2000)),
            "roomy": lambda _: stack.enter_context(cpython_board()),
            "server": lambda _: stack.enter_context(served(make_field(last, Shelf(), 9))),
        }
        urls = [make[kind](index) for index, kind in enumerate(kinds.split())]
        result, trace = survey(*urls, protocol=protocol)
    expected, expected_trace = survey("loopback", protocol=protocol)
    assert (result.categories, trace) == (expected.categories, expected_trace)
    assert result.serial.bytes_sent > 0


def test_loopback_leaves_out_the_held_tag_whose_reply_collides_with_the_others(program):
    epc, other = LISTED.categories[0].epcs[:2]
    for epcs, collides in (((epc,), False), ((epc, other), True)):
        listed = TagList((library.Category("a", 1, epcs),), epcs)
        with library.open_tags(listed, link=[program(0), "loopback"]) as link:
            assert link.exchange(Query()).collided == collides


def test_a_value_comes_from_the_real_tag_and_not_from_the_list(tmp_path_factory):
    epc = LISTED.categories[0].epcs[3]
    url = exec_url(host_program(tmp_path_factory), epc, "0001ABCD1234")
    result, _ = survey(url, "loopback", protocol="opt-c")
    assert [tag.epc for tag in result.categories[0].sampled if tag.info == "ABCD1234"] == [epc]
    assert (result.serial, result.emulated) == (None, True)


def test_the_shelf_and_the_air_shape_the_emulated_tags_only(program):
    for options in ({"missing": 1}, {"loss": 1}, {"missing": 1, "scene": "room"}):
        shelf = Shelf(field=LISTED, **options)
        found = library.inventory(link=[program(0), "loopback"], shelf=shelf)
        assert found.tag_list.epcs == (LISTED.categories[0].epcs[0],)


def test_conformance_examines_the_real_tag_and_finds_its_fault(optc, tmp_path):
    source = copied("tag.c", tmp_path, ('"~.", "-+"', '"+.", "-+"'), source=RELEASED)
    tags = write_list(tmp_path / "tags.csv", tag_list(40))
    links = ("--link", "loopback", "--link", exec_url(compiled(tmp_path, source)))
    run = optc(
        "conformance", tags, *links, "--json", "--only", "action-3-*", "--only", "other-tags"
    )
    assert (run.objects[0]["tags"], list(failures(run))) == ([EPC], ["action-3-sl"])
    assert "joins them as a stray" in run.err


def test_a_link_with_no_tag_is_not_quietly_replaced_by_emulation(optc, tmp_path):
    silent = exec_url("sh", "-c", "while read line; do case $line in [01]*) echo -; esac; done")
    run = optc(
        "sample", write_list(tmp_path / "t.csv", LISTED), "--link", silent, "--link", "loopback"
    )
    assert (run.status, "no tag answers there" in run.err) == (3, True)


def test_programs_need_no_list_and_what_cannot_apply_is_refused(optc, program):
    two = ("--link", program(0), "--link", program(1))
    assert all(epc in optc("inventory", *two).out for epc in LISTED.categories[0].epcs[:2])
    for arguments, message in (
        (("--loss", 0.1), "add --link loopback"),
        (("--missing", 0.1), "tags of its own"),
        (("--link", "loopback"), "give --field FILE"),
    ):
        run = optc("inventory", *two, *arguments)
        assert (run.status, message in run.err) == (2, True)


def test_two_links_with_one_epc_are_named(optc, program):
    run = optc("conformance", "--only", "nak", "--link", program(0), "--link", f"{program(0)} ")
    assert f"both hold {LISTED.categories[0].epcs[0]}" in run.err


def test_a_real_tag_is_not_counted_among_those_whose_values_are_made_up(optc, tmp_path, program):
    epcs = LISTED.categories[0].epcs[:3]
    (tags := tmp_path / "t.csv").write_text("".join(f"{line}\n" for line in ("epc", *epcs)))
    links = ("--link", program(0), "--link", "loopback")
    run = optc("sample", tags, "--fields", "level:u16,rest:u16", *links)
    assert "values are made up for 2 emulated tags" in run.err
