"""`optc board source`, and what it writes: on this computer, for the Cortex-M0, and on an Uno."""

import subprocess

import pytest

import optc as library
from reader.lists.tag_list import Category, TagList
from tests.boards import PATIENT
from tests.c_builds import host_program, made, uno_sketch
from tests.shelves import tag_list
from tests.tools.links.examples import EPC, exec_url, require
from tools.benchmark.references.simulated_uno import simulated_uno
from tools.board.source import C_TAG
from tools.conformance.results import Verdict
from tools.links.options import LinkOptions
from wire.gen2.commands import Select
from wire.sampling.opt_c import Coarse, Collect, Refine, SurveyStart
from wire.sampling.opt_s import Entry, Seeds, schedule

INFO = "07EB0C15"
UNO_RAM_BYTES = 2048


def shelf_with_the_tag(*sizes, category_id=1):
    """The default C tag as the first of category 1, and other categories from `category_id` on."""
    own, *others = tag_list(*sizes).categories
    others = [Category(c.name, category_id + n, c.epcs) for n, c in enumerate(others, start=1)]
    categories = (Category(own.name, 1, (EPC, *own.epcs[1:])), *others)
    return TagList(categories, tuple(e for c in categories for e in c.epcs), {EPC: INFO})


def surveyed(listed, protocol, c, *urls):
    trace, options = [], library.SurveyOptions(protocol=protocol, c=c)
    link = LinkOptions(urls=urls, timeout=PATIENT)
    result = library.sample(listed, options, seed=4, link=link, trace=trace.append)
    assert result.error is None
    return result.categories, result.bits, trace


def test_the_command_writes_a_sketch_named_after_its_folder(optc, tmp_path):
    run = optc("board", "source", tmp_path / "new" / "shelf_tag")
    assert (run.status, EPC in run.out) == (0, True)
    written = {path.name: path for path in (tmp_path / "new/shelf_tag").rglob("*.*")}
    assert written.pop("shelf_tag.ino").read_text() == (C_TAG / "optc_tag.ino").read_text()
    shipped = {path.name: path for path in C_TAG.rglob("*.[ch]")}
    assert {n: p.read_text() for n, p in written.items()} == {
        n: p.read_text() for n, p in shipped.items()
    }


def test_no_file_of_the_users_is_replaced(optc, tmp_path):
    assert [optc("board", "source", tmp_path).status for _ in range(2)] == [0, 0]
    (tmp_path / "tag.c").write_text("mine")
    (tmp_path / "air.c").unlink()
    run = optc("board", "source", tmp_path)
    assert (run.status, "tag.c is there already" in run.err) == (2, True)
    assert ((tmp_path / "tag.c").read_text(), (tmp_path / "air.c").exists()) == ("mine", False)
    assert "cannot be written" in optc("board", "source", tmp_path / "tag.c" / "below").err


@pytest.mark.parametrize(
    "option",
    [
        ("--epc", ""),
        ("--epc", "123"),
        ("--epc", "0000" * 32),
        ("--info", "G000"),
        ("--category-id", 0),
    ],
    ids=lambda option: f"{option[0]} {option[1]!s:.5}",
)
def test_a_value_that_fits_no_tag_is_refused(optc, tmp_path, option):
    run = optc("board", "source", tmp_path / "tag", *option)
    assert (run.status, option[0] in run.err, (tmp_path / "tag").exists()) == (2, True, False)


@pytest.mark.parametrize("epc", ["E5C9A61D", "a5c3" * 9])
def test_a_tag_is_written_with_the_memory_of_an_emulated_one(tmp_path, epc):
    program = made(tmp_path / "my tag", "tag", epc=epc, category_id=300, info="A55A") / "tag"
    epc = epc.upper()
    listed = TagList((Category("a", 300, (epc,)),), (epc,), {epc: "A55A"})
    traces = {url: [] for url in ("loopback", exec_url(program))}
    for url, trace in traces.items():
        assert library.conformance(listed, link=url, seed=5 << 40, trace=trace.append).passed
    assert traces["loopback"] == traces[exec_url(program)]


def test_it_builds_for_the_cortex_m0_with_no_warning(tmp_path):
    require("arm-none-eabi-gcc")
    assert (made(tmp_path, "cortex-m0") / "libtag-cortex-m0.a").exists()


@pytest.mark.parametrize("protocol", ["opt-c", "opt-s", "select-uniform", "dts", "read-all"])
def test_the_program_among_emulated_tags_gives_their_survey(tmp_path_factory, protocol):
    listed, url = shelf_with_the_tag(6, 14), exec_url(host_program(tmp_path_factory))
    assert surveyed(listed, protocol, 6, url, "loopback") == surveyed(
        listed, protocol, 6, "loopback"
    )


@pytest.fixture(scope="module")
def sketch(tmp_path_factory):
    return uno_sketch(tmp_path_factory)


@pytest.fixture(scope="module")
def uno(sketch):
    with simulated_uno(sketch) as board:
        yield board.url


def test_the_uno_conforms_alone_with_the_trace_of_loopback(uno):
    trace, expected = [], []
    link = LinkOptions(urls=(uno,), timeout=PATIENT)
    report = library.conformance(link=link, sampling=True, seed=1, trace=trace.append)
    others = [check.name for check in report.checks if check.verdict is not Verdict.PASSED]
    assert (report.passed, others) == (True, ["other-tags"])
    library.conformance(shelf_with_the_tag(1), sampling=True, seed=1, trace=expected.append)
    assert trace == expected


def test_the_uno_conforms_among_199_emulated_tags(uno):
    listed = shelf_with_the_tag(1, 99, 100, category_id=10)
    link = LinkOptions(urls=("loopback", uno), timeout=PATIENT)
    report = library.conformance(listed, link=link, sampling=True, seed=1)
    assert report.tags == (EPC,)
    assert {check.verdict for check in report.checks} == {Verdict.PASSED}


@pytest.mark.parametrize("protocol", ["opt-c", "opt-s"])
@pytest.mark.parametrize(("sizes", "c"), [((1,), 1), ((20,) * 10, 5), ((20,) * 10, 20)], ids=str)
def test_a_survey_of_the_uno_alone_or_among_199_is_that_of_emulated_tags(uno, protocol, sizes, c):
    listed, urls = shelf_with_the_tag(*sizes), (uno, *["loopback"] * (len(sizes) > 1))
    categories, *_ = found = surveyed(listed, protocol, c, *urls)
    assert found == surveyed(listed, protocol, c, "loopback")
    if c == sizes[0]:  # the board's tag is sure to be drawn
        assert [tag.info for tag in categories[0].sampled if tag.epc == EPC] == [INFO]


def test_frames_longer_than_the_unos_ram_leave_512_bytes_of_it_untouched(sketch):
    # The largest c there is makes the deepest calls. Its entry is cut short, to save time.
    deepest = Seeds((Entry(1, 65535, 65535, tuple(0 for _ in schedule(65535, 65535))),))
    longest = Refine(0, "0" * (8 * UNO_RAM_BYTES + 1))
    frames = (SurveyStart(1), deepest.bits[:600], Select(pointer=0, mask=""), Coarse(0, 1, 1))
    with (
        simulated_uno(sketch) as board,
        library.open_tags(link=LinkOptions(urls=(board.url,), timeout=PATIENT)) as link,
    ):
        for frame in (*frames, longest, Refine(1, "1")):
            assert link.exchange(frame) is None
        assert link.exchange(Collect(1)).bits[:32].tobytes().hex().upper() == INFO
    assert board.untouched_ram_bytes >= 512


def mutant(folder, name, sound, faulty):
    """The C tag, built with one piece of one file replaced."""
    library.write_board_source(folder)
    text = (folder / name).read_text()
    assert sound in text
    (folder / name).write_text(text.replace(sound, faulty))
    require("make")
    require("cc")
    subprocess.run(["make", "-s", "CFLAGS=-O0", "WARNINGS=-w"], cwd=folder, check=True)
    return exec_url(folder / "tag")


@pytest.mark.parametrize("square", ["(uint16_t)(over * over)", "over * over"])
def test_a_threshold_whose_square_wraps_round_is_caught(tmp_path, square):
    url = mutant(tmp_path, "sampling.c", "over < 768 && over * over", square)
    report = library.conformance(link=url, sampling=True, only="opt-c-large-numbers", seed=1)
    assert not report.passed


def test_a_long_reproduction_is_printed_only_with_all(optc, tmp_path):
    url = mutant(tmp_path, "gen2.h", "uint16_t slot;", "uint8_t slot;")
    short, whole = (
        optc("conformance", "--link", url, "--only", "slot-*", "--seed", 1, *more).out
        for more in ((), ("--all",))
    )
    assert ("--all lists them" in short, "# QueryRep" in short) == (True, False)
    assert whole.count("# QueryRep") > 200


def test_the_headers_leave_the_commands_plain_names_to_a_vendors_macros(tmp_path):
    require("cc")
    library.write_board_source(tmp_path)
    macros = [f"-D{name}=0x10" for name in ("LOCK", "ACK", "NAK", "READ", "WRITE", "SELECT")]
    subprocess.run(["cc", "-fsyntax-only", *macros, "tag.c", "lines.c"], cwd=tmp_path, check=True)


def test_a_folder_whose_name_no_sketch_can_have_is_warned_of(optc, tmp_path):
    assert "named my_tag" in optc("board", "source", tmp_path / "my tag").err
    assert not optc("board", "source", tmp_path / "my_tag").err
