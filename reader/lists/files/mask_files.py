"""Telling a file of Select masks from a tag list, since a mask looks just like an EPC."""

import re
from collections.abc import Iterable, Sequence

from reader.lists.files.names import SURE_NAME, name_key
from reader.lists.files.problems import ListError

# Each column of a table of masks, under the names that Gen2, LLRP and the SDKs give it.
_COLUMNS = {
    "bank": re.compile(r"(mem|memory)?bank|mb"),
    "pointer": re.compile(r"(bit|mask)?(pointer|ptr|offset)(bits)?"),
    "length": re.compile(r"(bit|mask|maskbit)?(length|len)(bits)?|(mask)?bitcount"),
    "hex": re.compile(r"maskhex|hexmask|hex"),
    "mask": re.compile(r"(tag|select)?mask"),
    "action": re.compile(r"(select)?action"),
    "target": re.compile(r"(select)?target"),
    "truncate": re.compile(r"truncate"),
    "pass": re.compile(r"pass(no|number)?"),
}
_PASSES = re.compile(r'\{.*"passes"\s*:\s*\[\s*(\]|\{.*"selects"\s*:)', re.DOTALL)
_LLRP_FILTER = re.compile(r"<(\w+:)?C1G2TagInventoryMask\b")
_NOT_A_LIST = "this is a file of Select masks, not a tag list. To check it, run `optc masks check`."


def mask_columns(header: Sequence[str]) -> dict[str, list[int]]:
    """Where each column of a table of masks is in this header. Empty for any other row."""
    keys = [name_key(name) for name in header]
    found = {
        column: places
        for column, pattern in _COLUMNS.items()
        if (places := [place for place, key in enumerate(keys) if pattern.fullmatch(key)])
    }
    # A plan gives each mask twice, and its `mask` is then in binary.
    if hex_places := found.pop("hex", None):
        found["mask"] = hex_places
    needed = found.keys() & {"bank", "pointer", "length", "action"}
    has_mask = "mask" in found and ("pointer" in needed or len(needed) >= 2)
    return found if has_mask or len(needed) == 4 else {}


def refuse_mask_table(rows: Iterable[Sequence[str]]) -> None:
    """Raise ListError if a row is the header of masks, and has no column of EPCs as well."""
    for cells in rows:
        line = "\t".join(cells)
        if "mask" not in line.casefold():
            continue
        # The cells were split in search of EPCs, and so perhaps at the wrong separator.
        for names in (re.split(r"[,;\t|]", line), line.split()):
            if mask_columns(names) and not any(SURE_NAME.fullmatch(name_key(n)) for n in names):
                raise ListError(_NOT_A_LIST)


def refuse_mask_document(start: str) -> None:
    """Raise ListError if this text starts the JSON of passes, or the XML of LLRP filters."""
    if _PASSES.match(start):
        raise ListError(_NOT_A_LIST)
    if _LLRP_FILTER.search(start) and "TagReportData" not in start:
        raise ListError("these are an LLRP reader's filters, not a tag list.")
