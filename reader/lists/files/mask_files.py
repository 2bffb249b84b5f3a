"""Telling a file of Select masks from a tag list, since a mask looks just like an EPC."""

import re
from collections.abc import Iterable, Sequence

from reader.lists.files.names import SURE_NAME, name_key
from reader.lists.files.problems import ListError

# Each column of a table of masks, under the names that Gen2, LLRP and the SDKs give it.
_COLUMNS = {
    "bank": re.compile(r"(mem|memory)?bank|mb"),
    "pointer": re.compile(r"(bit|mask)?(pointer|ptr|offset|start(bit|address))(bits)?"),
    "length": re.compile(r"(bit|mask|maskbit)?(length|len)(bits)?|(mask)?bitcount"),
    "hex": re.compile(r"maskhex|hexmask|hex"),
    "mask": re.compile(r"(tag|select|filter)?mask(data|value|pattern)?"),
    "action": re.compile(r"(select|filter)?action"),
    "target": re.compile(r"(select)?target"),
    "truncate": re.compile(r"truncate"),
    "pass": re.compile(r"pass(no|number)?"),
}
_PASSES = re.compile(r'\{.*"passes"\s*:\s*\[\s*(\]|\{.*"selects"\s*:)', re.DOTALL)
_LLRP_FILTER = re.compile(r"<(\w+:)?C1G2TagInventoryMask\b")
_VAGUE_MASK_NAME = re.compile(r"(filter|tag)?(data|value|pattern)(hex)?")
_GAP = r"""[\s,;|"'=]+"""
_NUMBER = r"0x[0-9a-f]{1,4}|[0-9]{1,4}"
_SELECT_ROW = re.compile(
    rf"(?:^|{_GAP[:-1]})(?:(?P<bank_name>epc|uii|tid|user)|0?[1-3]|1[01]){_GAP}"
    rf"(?P<pointer>{_NUMBER})(?:\.0)?{_GAP}(?:{_NUMBER})(?:\.0)?{_GAP}"
    rf"(?:0x)?[0-9a-f]{{2,}}(?:{_GAP}|$)",
    re.IGNORECASE,
)
_LONGEST_SELECT_ROW = 500
_LONG_HEX = re.compile(r"[0-9A-Fa-f]{8}")
_NOT_A_LIST = "this is a file of Select masks, not a tag list. To check it, run `optc masks check`."


def mask_columns(header: Sequence[str]) -> dict[str, list[int]]:
    """Return where this header has each column of a table of masks, or {} if it is not one."""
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
    if "mask" not in found and needed >= {"bank", "pointer", "length"}:
        vague = [place for place, key in enumerate(keys) if _VAGUE_MASK_NAME.fullmatch(key)]
        found |= {"mask": vague} if vague else {}
    has_mask = "mask" in found and ("pointer" in needed or len(needed) >= 2)
    return found if has_mask or len(needed) == 4 else {}


def looks_like_a_select(line: str) -> bool:
    """Whether a row has a bank, a pointer, a length and a mask in that order, as in 1,32,16,3034.

    A reader's log may also have three numbers before its EPC, such as an antenna, a count and a
    signal strength. So a bank that is only a number needs a pointer at the start of a word.
    """
    found = _SELECT_ROW.search(line) if len(line) <= _LONGEST_SELECT_ROW else None
    if found is None:
        return False
    pointer = int(found["pointer"], 16 if "x" in found["pointer"].lower() else 10)
    return bool(found["bank_name"]) or pointer % 16 == 0


def refuse_mask_table(rows: Iterable[Sequence[str]]) -> None:
    """Raise ListError if the rows have the header of masks, or if most of them look like Selects.

    A header that names a column of EPCs makes the rows a tag list, whatever else they hold.
    """
    selects, others, is_named = 0, 0, False
    for cells in rows:
        if looks_like_a_select(line := "\t".join(cells)):
            selects += 1
        elif _LONG_HEX.search(line):
            others += 1
        else:
            # The cells were split in search of EPCs, and so perhaps at the wrong separator.
            splits = re.split(r"[,;\t|]", line), line.split()
            names_epcs = [any(SURE_NAME.fullmatch(name_key(n)) for n in each) for each in splits]
            for names, has_epcs in zip(splits, names_epcs, strict=True):
                if not has_epcs and mask_columns(names):
                    raise ListError(_NOT_A_LIST)
            is_named |= names_epcs[0] and not selects
    if selects > others and not is_named:
        raise ListError(
            "these rows look like Select masks, not tags. To check them, run `optc masks check`. "
            "If they are tags, add a header that names their column `epc`."
        )


def refuse_mask_document(start: str) -> None:
    """Raise ListError if this text starts the JSON of passes, or the XML of LLRP filters."""
    if _PASSES.match(start):
        raise ListError(_NOT_A_LIST)
    if _LLRP_FILTER.search(start) and "TagReportData" not in start:
        raise ListError("these are an LLRP reader's filters, not a tag list.")
