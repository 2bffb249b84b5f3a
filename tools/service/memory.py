"""What a watch must remember across a restart, and across the rotation of its log."""

import json
import logging
from dataclasses import asdict, dataclass, field
from pathlib import Path

from tools.files.output import replace_file
from wire.errors import InputError


@dataclass
class Memory:
    """What has been told already, and what is still to be sent.

    Attributes:
        matched: For each standing question, the tags that were told of, with the day on which
            each last matched.
        low_stock: The categories that were told of as low.
        undelivered: The messages that wait, under a digest of their receiver's URL.
    """

    matched: dict[str, dict[str, str]] = field(default_factory=dict)
    low_stock: list[str] = field(default_factory=list)
    undelivered: dict[str, list[str]] = field(default_factory=dict)


class MemoryFile:
    """Loads and saves which changes a watch has told, and which messages still wait.

    The file is LOG.state, beside the log. Without a log, nothing is saved.
    """

    def __init__(self, log: str | None) -> None:
        self._path = Path(f"{log}.state") if log else None
        self.memory = self._read()
        self._saved = self._text()

    def save(self) -> None:
        """Replace the file, whole, if the memory has changed."""
        if self._path and (text := self._text()) != self._saved:
            with replace_file(self._path) as stream:
                stream.write(text)
            self._saved = text

    def _text(self) -> str:
        return json.dumps({"format": 1, **asdict(self.memory)}) + "\n"

    def _read(self) -> Memory:
        if not (self._path and self._path.exists()):
            return Memory()
        try:
            stored = json.loads(self._path.read_bytes())
            return Memory(
                {q: {e: str(d) for e, d in tags.items()} for q, tags in stored["matched"].items()},
                list(map(str, stored["low_stock"])),
                {key: list(map(str, texts)) for key, texts in stored["undelivered"].items()},
            )
        except OSError as error:
            raise InputError(f"{self._path}: cannot be read: {error.strerror}") from None
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            logging.getLogger("optc").warning(
                f"{self._path} is damaged, so some things may be told of a second time"
            )
            return Memory()
