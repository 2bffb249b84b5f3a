"""The log that `watch` keeps. It has one result on each line, added whole or not at all."""

import json
import logging
import os
import stat
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from io import FileIO
from itertools import chain

from reader.jobs.watching.snapshot import Snapshot
from tools.files.results import MAX_RESULT_BYTES, parse_result
from wire.errors import InputError
from wire.paths import as_path

_START = b'{"time": "'  # of every line that we write
_RECENT_RESULTS, _RECENT_BYTES = 200, 1 << 25
_log = logging.getLogger("optc")


class Log:
    """An open log, to which results are added and from which the latest can be read back."""

    def __init__(self, name: str, file: FileIO) -> None:
        self._name, self._file = name, file

    def mend(self) -> None:
        """Remove a last line that a killed run left unfinished.

        A file that is not a log of `watch` is refused, and left untouched.
        """
        self._file.seek(0)
        start = self._file.read(len(_START))
        if not _START.startswith(start):
            raise InputError(f"{self._name}: it is not a log of optc watch. Choose another name.")
        size = self._file.seek(0, os.SEEK_END)
        if not (last := next(self._lines_backwards())):
            return
        if self._parse(last):
            self._write(b"\n")
        # After a power cut, the end of a file can read as zeros.
        elif _START.startswith(last[: len(_START)].rstrip(b"\0")):
            self._file.truncate(size - len(last))
            _log.warning(
                f"{self._name}: dropped its last line, which an earlier run left unfinished"
            )
        else:
            self._write(b"\n")

    def recent(self) -> Iterator[Snapshot]:
        """Return the latest results, oldest first, without reading all of a long log.

        If the log is short, the results begin in LOG.1, where logrotate has put the earlier ones.
        """
        lines: list[bytes] = []
        for line in filter(None, chain(self._lines_backwards(), self._rotated_lines_backwards())):
            lines.append(line)
            if len(lines) == _RECENT_RESULTS or sum(map(len, lines)) > _RECENT_BYTES:
                break
        return filter(None, map(self._parse, reversed(lines)))

    def append(self, time: str, result: Mapping[str, object]) -> None:
        """Add a result. If the file has been rotated away, a new one is begun under its name."""
        if not self._is_at_its_name():
            file = _open(self._name)
            self._file.close()
            self._file = file
        self._write(json.dumps({"time": time, **result}).encode() + b"\n")

    def close(self) -> None:
        self._file.close()

    def _is_at_its_name(self) -> bool:
        try:
            return os.path.samestat(os.stat(self._name), os.fstat(self._file.fileno()))
        except OSError:
            return False

    def _parse(self, line: bytes) -> Snapshot | None:
        try:
            return parse_result(line)
        except InputError as error:
            raise InputError(f"{self._name}: it {error}.") from None

    def _write(self, data: bytes) -> None:
        size, rest = self._file.seek(0, os.SEEK_END), memoryview(data)
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
            os.fsync(self._file.fileno())
        except BaseException as error:
            with suppress(OSError):  # then the next run mends it
                self._file.truncate(size)
            if isinstance(error, OSError):
                raise InputError(
                    f"{self._name}: cannot be written: {error.strerror}. It holds every earlier "
                    "survey, and the next run carries on from them."
                ) from error
            raise

    def _rotated_lines_backwards(self) -> Iterator[bytes]:
        with suppress(OSError), FileIO(rotated := f"{self._name}.1") as file:
            if file.read(len(_START)) == _START:
                yield from Log(rotated, file)._lines_backwards()

    def _lines_backwards(self) -> Iterator[bytes]:
        """Yield the lines from last to first, starting with whatever follows the last newline."""
        end, held = self._file.seek(0, os.SEEK_END), b""
        while end:
            if len(held) > MAX_RESULT_BYTES:
                raise InputError(f"{self._name}: a line is over {MAX_RESULT_BYTES >> 20} MB long.")
            start = self._file.seek(max(0, end - max(1 << 16, len(held))))
            held, *lines = (self._file.read(end - start) + held).split(b"\n")
            yield from reversed(lines)
            end = start
        yield held


@contextmanager
def open_log(path: str | os.PathLike[str]) -> Iterator[Log]:
    """Open or create a log, and lock it against other runs if the system has locks."""
    name = as_path(path, "the log")
    with closing(Log(name, _open(name))) as log:
        log.mend()
        yield log


def _open(name: str) -> FileIO:
    try:
        file = FileIO(name, "a+")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"{name}: cannot be written: {cause}.") from error
    with ExitStack() as unless_usable:
        unless_usable.callback(file.close)
        if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
            raise InputError(f"{name}: a log must be an ordinary file.")
        _lock(name, file)
        unless_usable.pop_all()
    return file


def _lock(name: str, file: FileIO) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{name}: another optc watch is writing to it.") from None
        except OSError:  # some network drives have no locks
            pass
