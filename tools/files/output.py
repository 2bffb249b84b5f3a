"""Writing files safely.

A file is written whole or not at all, and never over one of the command's inputs. Text in a CSV
file is guarded so that no spreadsheet runs it as a formula.
"""

import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from decimal import Decimal
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, Any

from reader.lists.files.cells import guard, unguard
from reader.lists.files.table.epc_column import unmistakable
from reader.lists.files.table.extra_columns import written_columns
from reader.lists.tag_list import TagList
from wire.errors import InputError
from wire.paths import as_path

_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_DESCRIPTOR = re.compile(r"/dev/(?:stdout|stderr|fd/(\d{1,6}))")


@contextmanager
def replace_file(
    path: str | os.PathLike[str], *, inputs: Iterable[Path] = (), binary: bool = False
) -> Iterator[IO[Any]]:
    """Open a stream that takes the place of `path` if the block ends without an error.

    Devices and pipes cannot be replaced, and are written in place; `-` is standard output.
    Text is UTF-8.
    """
    name = as_path(path, "a file to write")
    target = Path("/dev/stdout" if name == "-" else name)
    try:
        refuse_inputs(target, inputs)
        if descriptor := _DESCRIPTOR.fullmatch(str(target)):
            # Opening it by name would truncate the file that the shell redirected it to.
            sys.stdout.flush()
            number = int(descriptor[1] or (1 if target.name == "stdout" else 2))
            with _open(os.dup(number), "w", binary) as stream:
                yield stream
        elif target.exists() and not target.is_file():
            with _open(target, "w", binary) as stream:
                yield stream
        else:
            with _swap_in(Path(os.path.realpath(target)), binary) as stream:
                yield stream
    except BrokenPipeError:
        raise  # `| head` has seen enough, which is no fault of the file
    except OSError as error:
        raise InputError(f"{target}: cannot be written: {error.strerror or error}.") from error


def refuse_inputs(target: Path, inputs: Iterable[Path]) -> None:
    """Raise InputError if writing `target` would overwrite one of the `inputs`."""
    for source in inputs:
        if target.is_file() and os.path.exists(source) and target.samefile(source):
            raise InputError(
                f"{target}: writing here would overwrite the input {source}. Choose another name."
            )


def make_folder(folder: str | os.PathLike[str]) -> Path:
    """Create a folder and check that it can be written to, before long work is started."""
    path = Path(as_path(folder, "a folder"))
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be made a folder: {error.strerror}.") from None
    if not os.access(path, os.W_OK):
        raise InputError(f"{path}: the folder is read-only.")
    return path


@contextmanager
def _swap_in(target: Path, binary: bool) -> Iterator[IO[Any]]:
    """Write to a temporary file beside `target`, and rename it to `target` at the end."""
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError("it is read-only")
    temporary = target.with_name(f".optc-{secrets.token_hex(8)}.tmp")
    try:
        with _open(temporary, "x", binary) as stream:
            with suppress(OSError):  # there is no old file, or the disk keeps no modes
                shutil.copymode(target, temporary)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def _open(file: Path | int, mode: str, binary: bool) -> IO[Any]:
    if binary:
        return open(file, mode + "b")
    return open(file, mode, encoding="utf-8", errors="backslashreplace", newline="")


def write_csv(stream: IO[str], header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Write a table. None is an empty cell; text that a spreadsheet would run gets a `'`."""
    stream.writelines(",".join(map(_cell, row)) + "\n" for row in chain([header], rows))


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    if value.isalnum():
        return value
    text = guard(value)
    # The csv module leaves a lone CR bare, and also the separators of other locales.
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def write_tag_list(stream: IO[str] | str | os.PathLike[str], tag_list: TagList) -> None:
    """Write a tag list as CSV, which `read_tag_list` reads back with the same IDs and layout.

    Args:
        stream: A text stream, or the path of the file to write. A file is replaced whole or not at
            all.
        tag_list: The list to write.

    Raises:
        InputError: The file cannot be written.

    Examples:
        >>> tags = optc.generate(2, 3, seed=1)
        >>> optc.write_tag_list("tags.csv", tags)
        >>> optc.read_tag_list("tags.csv").categories == tags.categories
        True
    """
    if isinstance(stream, str | os.PathLike) or not hasattr(stream, "writelines"):
        with replace_file(as_path(stream, "a file to write")) as file:
            write_tag_list(file, tag_list)
        return
    write_list_with(stream, tag_list, ())


def write_list_with(
    stream: IO[str], tag_list: TagList, own_columns: Iterable[tuple[str, Mapping[str, str]]]
) -> None:
    """Write a list as `write_tag_list` does, followed by the user's own columns.

    Each of `own_columns` is a name, and the column's cells by EPC.
    """
    owners = tag_list.category_by_epc()
    sizes = any(category.sample_size is not None for category in tag_list.categories)
    infos, storage = tag_list.infos, list(written_columns(tag_list))
    if tag_list.antennas:
        storage.append(("antenna", tag_list.antennas.get))
    if tag_list.readers:
        storage.append(("reader", tag_list.readers.get))
    storage += [(name, partial(_own_cell, cells)) for name, cells in own_columns]

    def row(epc: str) -> list[object]:
        category = owners[epc]
        cells: list[object] = [unmistakable(epc), category.name, category.id]
        if sizes:
            cells.append(category.sample_size)
        if infos:
            cells.append(infos.get(epc))
        return cells + [cell(epc) for _, cell in storage]

    header = ["epc", "category", "category_id"] + ["c"] * sizes + ["info"] * bool(infos)
    write_csv(stream, header + [name for name, _ in storage], map(row, tag_list.epcs))


def _own_cell(cells: Mapping[str, str], epc: str) -> object:
    """Return a user's cell so that `write_csv` keeps a number a number, and guards text once."""
    cell = unguard(cells.get(epc, ""))
    return Decimal(cell) if re.fullmatch(r"-(0|[1-9]\d*)(\.\d+)?", cell) else cell
