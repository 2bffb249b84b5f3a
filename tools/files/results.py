"""Reading the results that `--json` and `watch` wrote: one JSON object, or one on each line."""

import codecs
import io
import json
import logging
import os
from collections.abc import Iterator
from functools import partial
from typing import IO

from reader.jobs.watching.snapshot import Snapshot
from wire.errors import InputError
from wire.paths import as_path

MAX_RESULT_BYTES = 1 << 28
_log = logging.getLogger("optc")


def parse_result(text: str | bytes) -> Snapshot | None:
    """Parse one stored result, or return None if the text is not JSON."""
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return Snapshot.of(stored)


def read_results(path: str | os.PathLike[str]) -> Iterator[Snapshot]:
    """Yield the results in a file. A line that was cut short is skipped with a warning."""
    name = as_path(path, "a file of results")
    try:
        with open(path, "rb") as raw:
            # PowerShell's `>` writes UTF-16.
            wide = raw.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            with io.TextIOWrapper(raw, "utf-16" if wide else "utf-8-sig", "replace") as stream:
                yield from _results(name, stream)
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot be read: {getattr(error, 'strerror', error)}.") from error


def _results(name: str, stream: IO[str]) -> Iterator[Snapshot]:
    found, damaged, first_damaged = 0, 0, 0
    for number, line in enumerate(iter(partial(stream.readline, MAX_RESULT_BYTES), ""), 1):
        if not found and line.strip() == "{":  # laid out over many lines, as by jq
            line += stream.read(MAX_RESULT_BYTES)
        if not line.strip():
            continue
        try:
            if len(line) >= MAX_RESULT_BYTES:
                raise InputError(f"has a result over the limit of {MAX_RESULT_BYTES >> 20} MB")
            snapshot = parse_result(line)
            if not (snapshot or found or line.startswith('{"')):
                raise InputError("is not JSON; give a --json result, or a log of watch")
        except InputError as error:
            raise InputError(f"{name}, line {number}: it {error}.") from None
        if snapshot:
            found += 1
            yield snapshot
        else:
            damaged, first_damaged = damaged + 1, first_damaged or number
    if not found:
        raise InputError(f"{name}: it holds no whole result.")
    if damaged:
        others = f" and {damaged - 1:,} more" if damaged > 1 else ""
        _log.warning(f"{name}: passed over line {first_damaged}{others}, cut short or damaged")
