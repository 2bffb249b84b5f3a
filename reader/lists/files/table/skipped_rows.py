"""Rows that hold no tag: those that are passed over in silence, and those that are reported."""

import re
from collections.abc import Sequence

from reader.lists.files.cells import Row, cell_at, is_comment, resembles_epc
from reader.lists.files.limits import MAX_SKIPPED_ROWS
from reader.lists.files.problems import ListError, on_lines
from reader.lists.files.table.columns import Layout
from reader.lists.tag_list import SkippedRow

_SUMMARY_WORD = "(?:grand|sub)?totals?|sum|summary|count|unique|end|page|average|rows|records|tags"
_FILLER_WORD = "grand|tag|epcs?|reads?|items|number|of|in|all|found|file|report|inventory|time"
_SUMMARY = re.compile(
    rf"(?=.*\b(?:{_SUMMARY_WORD})\b)(?:\b(?:{_SUMMARY_WORD}|{_FILLER_WORD})\b|[\W\d])+",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_*+|:\s]{3,}|```\w*")
_SHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]|#{4,30}")


def is_remark(cells: Sequence[str], *, alone: bool) -> bool:
    """Not every `#` starts one: `#1 seller` may be a name, and `#N/A` is a failed look-up."""
    marked = cells[0].lstrip().startswith("#") and not _SHEET_ERROR.fullmatch(cells[0])
    return is_comment(cells) or (alone and marked)


def is_summary(filled: Sequence[str]) -> bool:
    if filled[0].endswith(":") or all(map(_RULE.fullmatch, filled)):
        return True
    return any(len(text) < 60 and _SUMMARY.fullmatch(text) for text in filled)


def fits_table(cells: Sequence[str], layout: Layout, head: Sequence[Row]) -> bool:
    """Whether a row above the header is a read, and no setting such as `filter,EPC`.

    A setting stands alone there, with a word that its column has nowhere else.
    """
    if len(cells) != len(layout.header) or is_remark(cells, alone=True) or cells[0].endswith(":"):
        return False
    above = (row for line, row in head if line < layout.first_line)
    return sum(resembles_epc(cell_at(row, layout.epc)) for row in above) > 1 or all(
        sum(cell_at(row, column) == text for _, row in head) > 1
        for column, text in enumerate(cells)
        if column != layout.epc and text.strip()[:1].isalpha()
    )


class SkippedRows:
    def __init__(self) -> None:
        self.rows: list[SkippedRow] = []

    def add(self, line: int, reason: str) -> None:
        if len(self.rows) == MAX_SKIPPED_ROWS:
            raise ListError(
                f"more rows cannot be used than the limit of {MAX_SKIPPED_ROWS:,} ({reason}). "
                "Remove them, or name the right column with --epc-column.",
                line,
            )
        self.rows.append(SkippedRow(line, reason))

    def reasons(self, most: int = 4) -> str:
        lines: dict[str, list[int]] = {}
        rest: list[int] = []
        for row in self.rows:
            if row.reason in lines or len(lines) < most:
                lines.setdefault(row.reason, []).append(row.line)
            else:
                rest.append(row.line)
        if rest:
            lines["other reasons"] = rest
        return "; ".join(f"{on_lines(numbers)} ({reason})" for reason, numbers in lines.items())
