"""Backups of the memory that `provision` is about to overwrite, which `restore` can put back."""

import json
import os
import re
from itertools import count
from pathlib import Path

from reader.jobs.stock.changes import Provisioning, TagChange, TagState
from reader.result import FORMAT
from tools.files.output import replace_file
from wire.errors import InputError
from wire.limits import MAX_EPC_BITS, MAX_USER_WORDS
from wire.paths import as_path

MAX_BACKUP_BYTES = 1 << 28
_is_epc = re.compile(f"(?:[0-9A-F]{{4}}){{1,{MAX_EPC_BITS // 16}}}").fullmatch
_is_memory = re.compile(f"(?:[0-9A-F]{{4}}){{0,{MAX_USER_WORDS}}}").fullmatch


def unused_name(beside: Path) -> Path:
    """Return a name for a backup beside this file, which no file has yet.

    An earlier backup may hold the only copy of some words, so none is ever replaced.
    """
    stem = re.sub(r"\.backup(-[0-9]+)?$", "", beside.stem)
    names = (f"{stem}.backup{f'-{n}' if n > 1 else ''}.json" for n in count(1))
    return next(path for path in map(beside.with_name, names) if not os.path.lexists(path))


def save_backup(path: str | os.PathLike[str], changes: Provisioning) -> None:
    """Save the present memory of the tags that are to be written. The file must be new."""
    if os.path.isfile(path):
        raise InputError(f"{path} exists, and a backup replaces no file. Choose another name.")
    with replace_file(path) as stream:
        json.dump(Provisioning(tuple(changes.having(TagState.TO_WRITE))).to_json(), stream)


def read_backup(path: str | os.PathLike[str]) -> Provisioning:
    """Read a backup. The output of `provision --json` is accepted as one too."""
    path = as_path(path, "a backup")
    try:
        with open(path, "rb") as stream:
            data = stream.read(MAX_BACKUP_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > MAX_BACKUP_BYTES:
        raise InputError(f"{path}: a backup has at most {MAX_BACKUP_BYTES >> 20} MB")
    try:
        whole = json.loads(data)
        if whole["format"] != FORMAT:
            raise InputError(f"{path}: this optc reads backups of format {FORMAT} only")
        tags = tuple(_tag(**each) for each in whole["tags"])
        if len({tag.epc for tag in tags}) < len(tags):
            raise ValueError("an EPC is there twice")
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        why = f" ({error})" if isinstance(error, ValueError) else ""
        raise InputError(f"{path}: this is no backup that `optc provision` saved{why}") from None
    return Provisioning(tags)


def _tag(
    epc: str, category: str, category_id: int, before: str | None, after: str | None, **_: object
) -> TagChange:
    if not (_is_epc(epc) and _is_memory(before or "") and _is_memory(after or "")):
        raise ValueError(f"the entry of {epc[:40]!r} is not whole words of upper-case hex")
    return TagChange(epc, str(category), int(category_id), TagState.TO_WRITE, before, after)
