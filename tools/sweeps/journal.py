"""The surveys that are done, each under a digest of all that decided it.

So a sweep carries on where it stopped, and runs again whatever a change could have touched.
"""

import io
import json
import os
import secrets
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

from reader.lists.tag_list import TagList
from reader.rounds.definition import BuiltIn, Source
from tools.files.output import write_tag_list
from tools.sweeps.surveys import FIGURES, Measured, Setting, code_digest
from wire.errors import InputError
from wire.version import VERSION


class Digests:
    """Nothing can tell whether a protocol's object has changed, so its digests last one sweep."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[object, str]] = {}

    def of(self, setting: Setting) -> str:
        protocol, shelf = setting.protocol, setting.shelf
        if isinstance(protocol, Source):
            which: object = protocol.attribute, self._of_large(protocol.text)
        elif isinstance(protocol.reader, BuiltIn):
            which = protocol.name
        else:
            which = protocol.name, self._of_large(protocol.reader)
        large = map(self._of_large, (setting.tags, shelf.field, setting.log))
        parts = which, setting.parameters, setting.options, replace(shelf, field=None), *large
        return _digest(repr((code_digest(), *parts)).encode())

    def _of_large(self, value: object) -> str:
        if id(value) not in self._known:
            if isinstance(value, TagList):
                write_tag_list(text := io.StringIO(), value)
                more = value.fields and value.fields.spec, sorted(value.antennas.items())
                digest = _digest(repr((text.getvalue(), more)).encode())
            elif isinstance(value, bytes):
                digest = _digest(value)
            else:
                digest = secrets.token_hex() if callable(value) else repr(value)
            self._known[id(value)] = value, digest  # held, so that its id stays its own
        return self._known[id(value)][1]


def _digest(data: bytes) -> str:
    return sha256(data).hexdigest()[:32]


def _is_figure(value: object) -> bool:
    """Whether a survey could have measured this. JSON also allows NaN and numbers of any size."""
    return value is None or (isinstance(value, int | float) and abs(value) < 2**63)


class Journal:
    """A JSON object a line, added as each survey ends. With no `path`, it is kept in memory."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self.seed: int | None = None  # that of the last sweep
        self.done: dict[tuple[str, int], Measured] = {}
        if path and os.path.lexists(path):
            try:
                with path.open("rb") as stream:
                    for line in stream:
                        self._take(line)
            except OSError as error:
                raise InputError(f"{path}: cannot be read: {error.strerror}.") from None

    def _take(self, line: bytes) -> None:
        """A line that was cut short or damaged only means that its survey runs again."""
        with suppress(ValueError, RecursionError):
            match json.loads(line):
                case {"sweep_seed": int(seed)}:
                    self.seed = seed
                case {
                    "digest": str(digest),
                    "seed": int(seed),
                    "figures": dict(figures),
                    "warnings": list(warnings),
                } if list(figures) == list(FIGURES) and all(map(_is_figure, figures.values())):
                    self.done[digest, seed] = Measured(figures, list(map(str, warnings)))

    def begin(self, seed: int) -> None:
        # The newline ends a line that was cut short.
        self._append("\n", {"sweep_seed": seed, "version": VERSION})

    def add(self, digest: str, seed: int, measured: Measured) -> None:
        self.done[digest, seed] = measured
        self._append("", {"digest": digest, "seed": seed, **measured._asdict()})

    def _append(self, lead: str, entry: dict[str, object]) -> None:
        if self._path is None:
            return
        try:
            with self._path.open("a", encoding="ascii") as stream:
                stream.write(f"{lead * bool(stream.tell())}{json.dumps(entry)}\n")
        except OSError as error:
            raise InputError(f"{self._path}: cannot be written: {error.strerror}.") from None
