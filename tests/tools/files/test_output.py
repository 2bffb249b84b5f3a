import csv
import io
import os

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from reader.lists.files.read import read_tag_list
from reader.lists.tag_list import Category, TagList
from tools.files.output import replace_file, write_csv, write_tag_list
from wire.errors import InputError

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and modes")


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "old.csv"
    path.write_text("old")
    return path


def test_the_old_file_stays_until_the_new_one_is_whole(old):
    with replace_file(old, binary=True) as stream:
        stream.write(b"new")
        stream.flush()
        assert old.read_text() == "old"
    assert old.read_text() == "new"


def test_an_interruption_leaves_nothing_behind(old):
    with pytest.raises(KeyboardInterrupt), replace_file(old):
        raise KeyboardInterrupt
    assert [path.read_text() for path in old.parent.iterdir()] == ["old"]


@posix
@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_an_input_is_never_overwritten(old, link):
    target = old.with_name("link") if link else old
    if link:
        link(old, target)
    with pytest.raises(InputError, match="overwrite the input"), replace_file(target, inputs=[old]):
        pytest.fail("the refusal must come before any work")


@posix
def test_a_link_and_the_mode_survive(old):
    old.chmod(0o600)
    (link := old.with_name("link")).symlink_to(old)
    with replace_file(link, inputs=[old.with_name("absent")]) as stream:
        stream.write("new")
    assert (link.is_symlink(), old.read_text(), old.stat().st_mode & 0o777) == (True, "new", 0o600)


@pytest.mark.parametrize("name", [".", "absent/out.csv", "old.csv/out.csv"])
def test_an_unwritable_path_is_bad_input(old, name):
    with pytest.raises(InputError, match="cannot be written"), replace_file(old.parent / name):
        pass


@posix
def test_pipes_and_standard_output_are_written_in_place(tmp_path, capfd):
    os.mkfifo(fifo := tmp_path / "pipe")
    other_end = os.open(fifo, os.O_RDONLY | os.O_NONBLOCK)
    print("first")
    for path in (fifo, "/dev/stdout"):
        with replace_file(path) as stream:
            stream.write("new")
    assert os.read(other_end, 9) == b"new"
    os.close(other_end)
    assert capfd.readouterr().out == "first\nnew"


def test_text_never_becomes_a_formula():
    texts = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1", "\r=1"]
    write_csv(stream := io.StringIO(newline=""), ["=h"], [texts, [-1, None, 'a,"b"', "it's"]])
    assert list(csv.reader(io.StringIO(stream.getvalue(), newline=""))) == [
        ["'=h"],
        ["'" + text for text in texts],
        ["-1", "", 'a,"b"', "it's"],
    ]


NAMES = st.text("ab=+-@'\",;\t\n #/:|é1", min_size=1, max_size=8).filter(
    lambda name: name == name.strip()
)


@settings(derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(NAMES, min_size=1, max_size=4, unique=True), st.none() | st.integers(1, 65535))
def test_a_written_list_reads_back_the_same(old, names, size):
    categories = [Category(name, 9 - i, (f"{i:024X}",), size) for i, name in enumerate(names)]
    written = TagList(categories, TagList.of(*categories).epcs, {"0" * 24: "0012"})
    with replace_file(old) as stream:
        write_tag_list(stream, written)
    again = read_tag_list(old)
    assert (again.categories, again.infos) == (written.categories, written.infos)
