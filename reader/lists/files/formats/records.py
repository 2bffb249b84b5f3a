"""Logs in which one read takes several lines, each with a label and then its value."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from reader.lists.files.cells import Row, resembles_epc, trim
from reader.lists.files.names import EPC_NAME, NOT_EPC_NAME, name_key


def record_labels(sample: Sequence[Sequence[str]]) -> tuple[str, set[str]] | None:
    """The label of the EPCs and those of the other values, if these rows are such a log.

    Every EPC then follows the same label, and some other label comes about as often as that one.
    """
    before_epcs = {_label(row) for row in sample if any(map(resembles_epc, row))}
    epc_labels = [label for label in before_epcs if not NOT_EPC_NAME.fullmatch(label)]
    if len(epc_labels) != 1 or not EPC_NAME.fullmatch(epc_label := epc_labels[0]):
        return None
    reads = [row for row in sample if _label(row) == epc_label]
    counts = Counter(_label(row) for row in sample if len(row) > 1)
    least = max(len(reads) - 1, min(len(reads), 2))  # the last record may lack its end
    others = {label for label, count in counts.items() if count >= least} - {"", epc_label}
    return (epc_label, others) if others and all(len(row) == 2 for row in reads) else None


def record_rows(rows: Iterable[Row], epc_label: str, other_labels: set[str]) -> Iterator[Row]:
    """A table of the EPCs alone. A line with an unknown label stays, to be reported as skipped."""
    yield 0, ["epc"]
    for line, cells in rows:
        if (label := _label(cells)) == epc_label:
            yield line, cells[1:2] or [""]
        elif label not in other_labels and any(map(trim, cells)):
            yield line, [" ".join(cells)]


def _label(cells: Sequence[str]) -> str:
    key = name_key(cells[0]) if cells else ""
    return key if key[:1].isalpha() else ""
