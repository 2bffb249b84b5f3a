"""`inventory --update`: keeping a user's tag list up to date."""

import logging
import os
from codecs import BOM_UTF8
from dataclasses import replace
from pathlib import Path

from reader.jobs.stock.stocktake import Stocktake
from reader.lists.files.editing import EditableTable
from reader.lists.files.sources import naming, read_bytes
from reader.lists.tag_list import ListSource, TagList
from reader.lists.updating import DEFAULT_RETIRE_AFTER, ListUpdate, amend
from tools.files.output import replace_file
from tools.jobs.surveys import Tags, as_tag_list
from wire.errors import InputError, described, whole_number
from wire.paths import as_path

_MOST_MISSES = 100_000
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_log = logging.getLogger("optc")


def update_list(
    tags: Tags,
    found: Stocktake,
    *,
    output: str | os.PathLike[str] | None = None,
    retire_after: int = DEFAULT_RETIRE_AFTER,
) -> ListUpdate:
    """Amend the file of a tag list by what an inventory has found.

    A new tag joins the category that its product has in the list, or a new one. The file keeps its
    columns, its order and every category's ID. It is replaced whole, or not at all.

    Args:
        tags: The path of the list, or a list that `read_tag_list` has read from a file.
        found: The result of `inventory`. Unless it heard some tags and is sure that none is left
            unheard, it only adds tags, and counts against none.
        output: Where to write the list. The default is its own file.
        retire_after: Drop a tag once this many updates in a row have not heard it.

    Raises:
        InputError: The list cannot be read, amended or written. Its file is then unchanged.
    """
    source = source_to_update(as_tag_list(tags), output, retire_after)
    if not isinstance(found, Stocktake):
        raise InputError(f"found must be the result of inventory(), not {described(found)}")
    complete = bool(found.tag_list.epcs) and found.unheard == 0 and not found.error
    with naming(source.name):
        # Read only now, so that an edit made during the inventory is not lost.
        data = read_bytes(source.path)
        amended, update = amend(
            data, source, found.tag_list, complete=complete, retire_after=retire_after
        )
    if output is not None or amended != data:
        with replace_file(source.path if output is None else output, binary=True) as stream:
            stream.write(amended)
    if amended.startswith(BOM_UTF8) and not data.startswith(BOM_UTF8):
        advice = " Leave out --encoding from now on." * bool(source.options.encoding)
        _log.warning(
            f"{source.name}: its encoding cannot hold a new name, so the list is now UTF-8.{advice}"
        )
    return replace(update, error=found.error, emulated=found.emulated)


def source_to_update(
    tag_list: TagList, output: str | os.PathLike[str] | None, retire_after: int
) -> ListSource:
    """The file of a list, if it can be updated as asked. Call this before a long inventory."""
    whole_number("--retire-after", retire_after, 1, _MOST_MISSES)
    if (source := tag_list.source) is None:
        raise InputError("only a list that was read from an ordinary file can be updated")
    target = Path(source.path if output is None else as_path(output, "the output"))
    with naming(source.name):
        keeps_its_form = EditableTable(read_bytes(source.path), source.options).keeps_its_form
    if not keeps_its_form and target.exists() and target.samefile(source.path):
        raise InputError(
            f"{source.name}: only a CSV or similar table can be amended in place. Write it as one "
            "with `optc inventory --update LIST -o NEW.csv`, and use that from then on."
        )
    if output is not None and (is_named_as_workbook(target) or target.suffix.lower() == ".json"):
        raise InputError(f"{target}: an updated list is written as CSV, so name it .csv")
    return source


def is_named_as_workbook(path: Path) -> bool:
    """Whether a spreadsheet would expect a workbook under this name."""
    return path.suffix.lower() in _WORKBOOK_SUFFIXES
