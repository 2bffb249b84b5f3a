"""The log of `inventory --log`: every read of a tag, as CSV that `--air` can replay."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from reader.interrogator import Sighting
from reader.lists.files.table.epc_column import unmistakable
from tools.files.output import replace_file
from wire.errors import InputError
from wire.paths import as_path


class ReadLog:
    """Writes a row for each read, timed in seconds from the first.

    A full disk must not end the inventory, whose list is worth more than its log. So the first
    failure to write is only kept in `error`, and nothing more is written after it.
    """

    def __init__(self, stream: IO[str]) -> None:
        self._stream = stream
        self._first_us: float | None = None
        self.error: str | None = None
        self._put("time,epc,antenna,channel,rssi\n")

    def write(self, read: Sighting) -> None:
        """Add the row of one read."""
        self._first_us = read.microseconds if self._first_us is None else self._first_us
        time = (read.microseconds - self._first_us) / 1e6
        rssi = "" if read.rssi is None else read.rssi
        self._put(f"{time:.6f},{unmistakable(read.epc)},{read.antenna},{read.channel},{rssi}\n")

    def _put(self, text: str) -> None:
        try:
            if self.error is None:
                self._stream.write(text)
        except OSError as error:
            self.error = str(error.strerror or error)


@contextmanager
def open_read_log(
    target: ReadLog | IO[str] | str | os.PathLike[str] | None, inputs: Iterable[Path] = ()
) -> Iterator[ReadLog | None]:
    """Open a log of reads on a stream or in a file, or yield None if there is no `target`.

    The file may not be one of the `inputs`. A file that cannot be written to its end is removed,
    which also frees its room on the disk.

    Raises:
        InputError: The file cannot even be created.
    """
    if target is None or isinstance(target, ReadLog):
        yield target
    elif not isinstance(target, str | os.PathLike) and hasattr(target, "write"):
        yield ReadLog(target)
    else:
        finished = False
        try:
            with replace_file(as_path(target, "the log"), inputs=inputs) as stream:
                yield (log := ReadLog(stream))
                finished = True
                if log.error:
                    raise OSError(log.error)
        except InputError as error:
            if not finished:
                raise
            log.error = str(error)
