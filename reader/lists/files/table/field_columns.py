"""The columns that spell out a tag's information, one for each of `--fields`."""

from collections.abc import Callable, Mapping
from decimal import Context
from functools import lru_cache, partial

from reader.lists.fields.kinds import Date, Number, Text
from reader.lists.fields.spec import Fields, InfoField
from reader.lists.fields.spelling import days_by_order, in_doubt, numbers_by_mark, parse_date
from reader.lists.files.cells import NOTHING, trim, unwrap
from reader.lists.files.formulas import unguard
from reader.lists.files.problems import ListError, quote
from reader.lists.files.table.columns import Layout
from wire.errors import InputError

CellReader = Callable[[str, str, str, int], None]  # takes the EPC, its category, the cell and line
Cells = tuple[tuple[str, str], ...]  # each with the name of its field


class FieldColumns:
    """Keeps a row's values, and encodes them into `infos` at the last one."""

    def __init__(self, fields: Fields, infos: dict[str, str], date_order: str | None) -> None:
        self._fields, self._infos, self._date_order = fields, infos, date_order
        self._row: dict[str, str] = {}
        self._words = lru_cache(maxsize=4096)(self._encode)  # tags alike share one string
        self._ambiguous = lru_cache(maxsize=4096)(self._note_habit)
        self._types = {f.name: f.type for f in fields if isinstance(f.type, Date | Number)}
        # The date orders or decimal marks that each column's unambiguous cells show.
        self._habits = {name: set[str]() for name in self._types}
        self._waiting: list[tuple[str, Cells, int]] = []

    def readers(self, layout: Layout, taken: Mapping[int, object]) -> dict[int, CellReader]:
        """They must run in this order, after the `info` column's. `taken` mean something else."""
        found = {layout.find(each.name): each.name for each in self._fields}
        columns = [i for i in found if i is not None and i not in taken and i != layout.epc]
        names = [found[column] for column in columns]
        return {i: partial(self._note, found[i], found[i] == names[-1]) for i in columns}

    def _note(self, name: str, last: bool, epc: str, _category: str, cell: str, line: int) -> None:
        self._row[name] = cell
        if last:
            row, self._row = tuple(self._row.items()), {}
            if sum(self._ambiguous(*each) for each in row if each[0] in self._types):
                self._waiting.append((epc, row, line))
            else:
                self._store(epc, row, line)

    def _note_habit(self, name: str, cell: str) -> bool:
        """Whether the cell must wait for the rest of its column."""
        kind, text = self._types[name], unwrap(cell)
        meanings = numbers_by_mark(text) if isinstance(kind, Number) else days_by_order(text)
        if len(meanings) == 1:
            self._habits[name].update(meanings)
        if isinstance(kind, Number):
            return in_doubt(text, whole=kind.whole)
        return len(set(meanings.values())) > 1

    def finish(self) -> list[str]:
        """Read the cells that could go either way as the others of their column go."""
        shown = {name: min(habits) for name, habits in self._habits.items() if len(habits) == 1}

        @lru_cache(maxsize=4096)
        def settled(name: str, cell: str) -> str:
            if name not in self._types or not self._ambiguous(name, cell):
                return cell
            if isinstance(self._types[name], Date):
                return str(parse_date(unwrap(cell), shown.get(name, self._date_order)))
            if name not in shown:
                return cell  # and is refused with the others of its row
            return f"{numbers_by_mark(unwrap(cell))[shown[name]].normalize(Context()):f}"

        for epc, row, line in self._waiting:
            cells = []
            for name, cell in row:
                try:
                    cells.append((name, settled(name, cell)))
                except InputError as error:
                    cure = "or give --date-order dmy or mdy"
                    raise ListError(f"{name} {quote(cell)} {error}, {cure}.", line) from None
            self._store(epc, tuple(cells), line)
        return [
            f"read {name} as {order}, which its own dates show, in spite of --date-order."
            for name, order in shown.items()
            if isinstance(self._types[name], Date) and self._date_order not in (None, order)
        ]

    def _store(self, epc: str, row: Cells, line: int) -> None:
        try:
            info = self._words(row, self._infos.get(epc))
        except InputError as error:
            raise ListError(f"{error}.", line) from None
        if info:
            self._infos[epc] = info

    def _encode(self, row: Cells, known: str | None) -> str | None:
        """`known` is from the `info` column, or from an earlier row of the same tag."""
        cells = dict(row)
        texts = {f.name: _text(f, cells[f.name]) for f in self._fields if f.name in cells}
        given = [each for each in self._fields if texts.get(each.name)]
        if known:
            for each in given:
                if each.encode(texts[each.name]) != each.digits(known):
                    raise InputError(
                        f"{each.name} is {quote(texts[each.name])} here, but this tag's info, "
                        f"or an earlier row, makes it {each.shown(known)}. Remove one"
                    )
            return known
        if not given:
            return None
        for each in self._fields:
            if each not in given and not (isinstance(each.type, Text) and each.name in texts):
                raise InputError(
                    f"there is a {given[0].name} but no {each.name}. Give a tag every field of "
                    "--fields or none, each in a column that has no other meaning in a list"
                )
        return self._fields.encode(texts)


def _text(field: InfoField, cell: str) -> str:
    if isinstance(field.type, Text):
        return unguard(trim(cell))
    return "" if (text := unwrap(cell)).lower() in NOTHING else text
