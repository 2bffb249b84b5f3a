"""What the pytest fixtures of `optc.testing` do."""

import json
import os
import re
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from zlib import crc32

import pytest

from reader.traces.diff import diff_named_traces
from reader.traces.files import TraceLike, read_trace
from tag_emulator.tag_view import TagView
from tools.files.output import make_folder, replace_file
from tools.jobs.surveys import Tags, open_tags
from tools.links.open_link import OpenLink
from wire.errors import InputError, OptcError
from wire.paths import as_path

_LONGEST_NAME = 100
_OWN_TAGS = (
    "loopback",
    "exec:",
    "hdl:",
)  # each process that opens such a link gets tags of its own
_LONGEST_TURN_S = 24 * 60 * 60


class _LinkUnderTest(OpenLink):
    """An open link that skips the test, instead of failing it, when its tags cannot be seen."""

    @property
    def tags(self) -> Mapping[str, TagView]:
        __tracebackhide__ = True
        try:
            return super().tags
        except InputError as error:
            pytest.skip(str(error))


def open_test_link(
    tags: Tags, urls: Sequence[str], shared_folder: Path | None = None
) -> Iterator[OpenLink]:
    """Yield a link that records its trace. If it cannot be opened, fail with the cause alone.

    Processes that give the same `shared_folder` take turns on a board.
    """
    with ExitStack() as stack:
        if shared_folder and not all(url.startswith(_OWN_TAGS) for url in urls):
            # SQLite's is the one file lock that Python has on every system.
            lock = sqlite3.connect(shared_folder / "optc-link.lock", timeout=_LONGEST_TURN_S)
            stack.enter_context(closing(lock)).execute("BEGIN EXCLUSIVE")
        try:
            opened = stack.enter_context(open_tags(tags, link=urls))
        except OptcError as error:
            raise pytest.fail.Exception(f"optc_link: {error}", pytrace=False) from None
        yield _LinkUnderTest(opened.inner, seed=0, record=True)


class GoldenTrace:
    """Compares one test's traces with their files or, if `update` is set, writes those files."""

    def __init__(self, request: pytest.FixtureRequest, update: bool) -> None:
        self._folder, self._update = request.path.parent, update
        test_name = request.node.nodeid.partition("::")[2]
        self._stem = Path("traces", request.path.stem, _file_name(test_name))
        self._unnamed_calls = 0

    def __call__(self, trace: TraceLike, file: str | os.PathLike[str] | None = None) -> None:
        __tracebackhide__ = True
        path = self._folder / (self._next_file() if file is None else as_path(file, "the file"))
        lines = list(read_trace(trace))
        if not lines:
            pytest.fail("golden_trace was given an empty trace, which would check nothing")
        if self._update:
            make_folder(path.parent)
            with replace_file(path) as stream:
                stream.writelines(json.dumps(line.to_json()) + "\n" for line in lines)
        elif not path.exists():
            pytest.fail(f"{path} does not exist yet. Record it with: pytest --update-traces")
        elif difference := diff_named_traces(path, lines, (os.path.relpath(path), "this run")):
            pytest.fail(f"{difference}\nIf this change is meant, run: pytest --update-traces")

    def _next_file(self) -> str:
        """Return the file name for this test's next trace: NAME.jsonl, NAME.2.jsonl and so on."""
        self._unnamed_calls += 1
        number = f".{self._unnamed_calls}" if self._unnamed_calls > 1 else ""
        return f"{self._stem}{number}.jsonl"


def _file_name(test_name: str) -> str:
    """The test's name, made safe for any file system without giving two tests one file."""
    name = test_name.replace("::", ".")
    safe = re.sub(r"[^\w.\[\]-]", "_", name, flags=re.ASCII)[:_LONGEST_NAME]
    return name if safe == name else f"{safe}-{crc32(name.encode()):08x}"
