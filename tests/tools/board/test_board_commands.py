"""`optc board`, and the build of the emulated board."""

import io
import shutil
import sys

import pytest

from tag_emulator.firmware.hosted_tags import HostedTags
from tests.boards import PATIENT, board_program, cpython_board, device, served
from tests.shelves import tag_list
from tests.tools.board.stock_board import stock_board
from tools.board import image as building
from tools.board import install, programs
from tools.board.firmware_files import precompile
from tools.board.qemu import emulated_board
from tools.cli import main
from tools.shelf.options import Shelf
from tools.shelf.stocking import make_field
from wire.errors import InputError, LinkError

THEIRS = "print('my own program')\n"


def files_in(folder):
    return {str(f.relative_to(folder)): f.read_bytes() for f in folder.rglob("*") if f.is_file()}


@pytest.fixture
def stock(tmp_path, installed_files):
    """A board with a main.py of its own."""
    (tmp_path / "main.py").write_text(THEIRS)
    with stock_board(tmp_path) as url:
        yield url


def test_install_leaves_someone_s_main_alone_unless_forced(optc, stock, tmp_path, installed_files):
    (tmp_path / "main.py.bak").write_text("older")
    before = files_in(tmp_path)
    refused = optc("board", "install", stock)
    assert (refused.status, files_in(tmp_path)) == (2, before)
    assert "--force" in refused.err

    forced = optc("board", "install", stock, "--force")
    assert (forced.status, forced.err) == (0, "")
    assert "main.py.bak1" in forced.out
    kept = {"main.py.bak": b"older", "main.py.bak1": THEIRS.encode()}
    assert files_in(tmp_path) == files_in(installed_files) | kept
    assert optc("board", "check", stock).status == 0

    # Over the running firmware, which is deaf to Ctrl-C, and with no question.
    (tmp_path / "optc_tag" / "tag.py").write_text("would hide tag.mpy")
    again = optc("board", "install", stock, "--timeout", PATIENT)
    assert (again.status, again.err) == (0, "")
    assert files_in(tmp_path) == files_in(installed_files) | kept


def test_install_asks_a_person_at_a_terminal(stock, tmp_path, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stdin", Terminal("y\n"))
    assert main(["board", "install", stock]) == 0
    assert (tmp_path / "main.py.bak").read_text() == THEIRS


def test_install_refuses_a_micropython_that_cannot_load_the_files(optc, stock, monkeypatch):
    monkeypatch.setattr(install, "_BYTECODE_VERSION", 7)
    run = optc("board", "install", stock, "--force")
    assert run.status == 2
    assert "flash MicroPython" in run.err


def test_install_passes_on_the_board_s_complaint(optc, stock, tmp_path):
    (tmp_path / "optc_tag").write_text("not a folder")
    run = optc("board", "install", stock, "--force")
    assert run.status == 3
    assert "the copying failed: OSError" in run.err
    assert (tmp_path / "main.py").read_text() == THEIRS


@pytest.mark.parametrize(("start_seconds", "status"), [(0.6, 0), (60, 3)])
def test_install_waits_for_a_slow_board_and_never_advises_itself(
    optc, stock, installed_files, monkeypatch, start_seconds, status
):
    files = files_in(installed_files)
    files["main.py"] = f"import time\ntime.sleep({start_seconds})\n".encode() + files["main.py"]
    monkeypatch.setattr(install, "compiled_files", lambda: files)
    monkeypatch.setattr("tools.links.serial.DEFAULT_TIMEOUT_SECONDS", 0.3)  # for other requests
    if status:
        monkeypatch.setattr(install, "_START_SECONDS", 0.3)
    run = optc("board", "install", stock, "--force")
    assert (run.status, "board install" in run.err) == (status, False)
    assert ("the firmware is installed, but had not started" in run.err) == bool(status)


def test_install_says_when_there_is_no_micropython(optc, installed_files):
    run = optc("board", "install", "loop://", "--timeout", 0.1)
    assert (run.status, run.out) == (3, "")
    assert "no MicroPython REPL" in run.err


class DeafToSeeds(HostedTags):
    def seed(self, seed):
        super().seed(seed + 1)


class Leaky(HostedTags):
    def exchange(self, data, bit_count):
        self.free_bytes = lambda free=self.free_bytes() - 8: free  # noqa: B008
        return super().exchange(data, bit_count)


@pytest.mark.parametrize(("tags", "failing"), [(DeafToSeeds, "read-all"), (Leaky, "heap")])
def test_check_names_what_is_wrong(optc, tags, failing):
    with device(board_program(tags=tags)) as url:
        run = optc("board", "check", url, "--timeout", PATIENT)
    verdicts = dict(line.split()[:2] for line in run.out.splitlines() if line.startswith(" "))
    assert (run.status, verdicts["opt-c"], verdicts[failing]) == (1, "pass", "FAIL")


def test_check_needs_a_board_with_some_room(optc):
    with served(make_field(tag_list(2), Shelf(), 0)) as server, cpython_board(900) as tiny:
        assert optc("board", "check", server).status == 2
        assert "too little RAM" in optc("board", "check", tiny).err


def test_missing_tools_are_named(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: None if "qemu" in name else name)
    with pytest.raises(InputError, match="needs qemu-system-arm; on Debian"):
        building.build_image()
    with pytest.raises(InputError, match=r"\[board\]"):
        programs.require_extra("no_such_module")


def test_an_archive_with_the_wrong_hash_is_not_unpacked(image, tmp_path, monkeypatch):
    def download(folder):
        (folder / "wrong.tar.gz").write_bytes(b"something else")
        return folder / "wrong.tar.gz"

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(building, "_download", download)
    with pytest.raises(InputError, match="SHA-256"):
        building.build_image()
    assert [path.name for path in (tmp_path / "optc").iterdir()] == ["lock"]


def test_the_image_is_cached_and_follows_the_sources(image, monkeypatch, tmp_path):
    built_at = image.stat().st_mtime_ns
    assert building.build_image().stat().st_mtime_ns == built_at
    monkeypatch.setattr(building, "MAIN", f"raise OSError('edited in {tmp_path}')")
    edited = building.build_image()
    try:
        assert edited != image
        assert b"edited" in edited.read_bytes()
    finally:
        edited.unlink(missing_ok=True)


def test_failures_of_the_outside_programs_are_passed_on(image, tmp_path):
    with pytest.raises(InputError, match="cannot compile a"):
        precompile("a.py", "match x:\n case 1: pass")
    with pytest.raises(InputError, match="could not build: no luck"):
        programs.run_program([sys.executable, "-c", "exit('no luck')"], "build", tmp_path)
    with pytest.raises(LinkError), emulated_board(tmp_path / "missing.elf"):
        pass
