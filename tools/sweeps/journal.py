"""The journal of a sweep's finished surveys, by which a stopped sweep carries on.

Each survey is stored under a digest of everything that decided its result. A survey is therefore
run again if anything that could affect it has changed.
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
from reader.protocols.definition import BuiltIn, Source
from tools.files.output import write_tag_list
from tools.sweeps.surveys import FIGURES, Measured, SurveySetting, code_digest
from wire.errors import InputError
from wire.version import VERSION


class Digests:
    """Works out the digest of each setting.

    A protocol that is given as an object gets a random digest, because there is no way to tell
    whether it has changed. Its surveys are therefore never reused by a later sweep.
    """

    def __init__(self) -> None:
        self._known: dict[int, tuple[object, str]] = {}

    def of(self, setting: SurveySetting) -> str:
        """Return the digest of a setting, together with optc's own code."""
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
        """Digest a value that many settings share, such as a tag list, only once."""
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
    """The finished surveys, in a file with one JSON object on each line.

    With no `path`, they are kept only in memory.
    """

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
        """Load one line. A damaged line is ignored, which only means that its survey runs again."""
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
        """Record that a sweep starts with this seed."""
        # The newline ends a line that was cut short.
        self._append("\n", {"sweep_seed": seed, "version": VERSION})

    def add(self, digest: str, seed: int, measured: Measured) -> None:
        """Record a survey that has just ended."""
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
