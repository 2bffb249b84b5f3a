"""Finding the first place where two traces differ: the line, the frame, the field and the bit."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from reader.meter import TraceLine
from reader.traces.describe import field_spans, frames_of, name_of
from reader.traces.files import COLLISION, TraceLike, placed_lines, source_name
from reader.wording import counted
from wire.bits import number
from wire.framing.frame import FieldSpan, Frame

if TYPE_CHECKING:
    from reader.protocols.definition import ProtocolLike

_SHOWN_BITS = 64  # of a long frame, those around the first difference


@dataclass(frozen=True)
class TraceDiff:
    """The first place where two traces differ, if there is one.

    It is true in an `if` when the traces differ. As text, it is the message of `optc diff`.

    Attributes:
        equal: Whether the traces hold the same frames and replies, bit for bit.
        line: The line of the first trace at which they differ, counted from 1.
        frame: The name of the frame or reply on that line, such as "Select" or "RN16".
        field: The field that holds the first differing bit, such as "mask" or "crc".
        bit: The first differing bit's place in the frame, counted from 0. Both `field` and `bit`
            are None if there are no two frames to compare, as when a reply is missing.
        text: An explanation that shows both frames.
    """

    equal: bool
    line: int | None = None
    frame: str | None = None
    field: str | None = None
    bit: int | None = None
    text: str = ""

    def __bool__(self) -> bool:
        return not self.equal

    def __str__(self) -> str:
        return self.text

    def to_json(self) -> dict[str, Any]:
        """The object that `optc diff --json` prints."""
        return dict(vars(self))


def diff_traces(a: TraceLike, b: TraceLike, *, protocol: "ProtocolLike | None" = None) -> TraceDiff:
    """Compare two traces bit for bit, and describe the first place where they differ.

    Only what was on the air counts: each line's direction, its bits, and whether a reply was a
    collision. Labels such as `phase` and `survey` are not compared.

    Args:
        a: The path of a trace file, or a list of `TraceLine`. The list may also hold reader frames.
        b: The other trace, in either form.
        protocol: A protocol of your own, so that the fields of its frames can be named.

    Raises:
        InputError: A trace cannot be read, or has a line that is no frame.

    Examples:
        >>> difference = optc.diff_traces([optc.Query(q=4)], [optc.Query(q=5)])
        >>> difference.line, difference.frame, difference.field, difference.bit
        (1, 'Query', 'q', 16)
    """
    names = source_name(a, "the first trace"), source_name(b, "the second trace")
    return diff_named_traces(a, b, names, frames_of(protocol))


def diff_named_traces(
    a: TraceLike, b: TraceLike, names: tuple[str, str], also: Sequence[type[Frame]] = ()
) -> TraceDiff:
    """Compare two traces line by line, and return their first difference or that they are equal.

    `names` is what the text calls the two traces, where it cannot give a file's path.
    """
    count = last_line = 0
    for first, second in zip_longest(placed_lines(a, names[0]), placed_lines(b, names[1])):
        last_line = first[0].number if first else last_line + 1
        place_a, line_a = first or (f"{names[0]}, at its end", None)
        place_b, line_b = second or (f"{names[1]}, at its end", None)
        if difference := diff_lines(last_line, str(place_a), line_a, str(place_b), line_b, also):
            return difference
        count += 1
    return TraceDiff(True, text=f"The traces are equal: {counted(count, 'line')} of frames.")


def diff_lines(
    line_number: int,
    first_place: str,
    first: TraceLine | None,
    second_place: str,
    second: TraceLine | None,
    also: Sequence[type[Frame]] = (),
) -> TraceDiff:
    """Compare two trace lines, and return a `TraceDiff` that says whether and where they differ.

    Its text shows each line after its place. None stands for a line that is missing.
    """
    places = first_place, second_place
    if first is None or second is None or _sort(first) != _sort(second):
        present = [line for line in (first, second) if line]
        if not present:
            return TraceDiff(True)
        # Where one trace has a reply and the other goes on without it, the reply is the news.
        name = name_of(max(present, key=lambda line: line.dir == "up"), also)
        rows = _aligned(places, [_summary(line, also) for line in (first, second)])
        heading = (
            f"Line {line_number} differs: "
            f"the first has {_sort(first)}, but the second has {_sort(second)}."
        )
        return TraceDiff(False, line_number, name, text="\n".join([heading, *rows]))
    if first.bits == second.bits or (first.frame == COLLISION and not (first.bits and second.bits)):
        return TraceDiff(True)  # a recording marks a collision, but keeps none of its bits
    shared = min(len(first.bits), len(second.bits))
    bit = (first.bits[:shared] ^ second.bits[:shared]).find(1)
    bit = shared if bit < 0 else bit
    spans = [
        next((span for span in field_spans(line, also) if bit < span.end), None)
        for line in (first, second)
    ]
    field = next((span.name for span in spans if span), None)
    names = list(dict.fromkeys(name_of(line, also) for line in (first, second)))
    where = f"field {field}, bit {bit}" if field else f"bit {bit}"
    lengths = len(first.bits), len(second.bits)
    heading = f"Line {line_number} differs: {' against '.join(names)}, {where}."
    if lengths[0] != lengths[1]:
        heading += f" One has {lengths[0]} bits, and the other {lengths[1]}."
    start = 0 if max(lengths) <= _SHOWN_BITS else max(0, bit - _SHOWN_BITS // 2)
    lead, shown = "..." if start else "", []
    for line, span in zip((first, second), spans, strict=True):
        text = lead + line.bits[start : start + _SHOWN_BITS].to01()
        text += "..." if len(line.bits) > start + _SHOWN_BITS else ""
        if span and span.name == field:
            text += f"  {field}={_value(line, span)}"
        shown.append(text)
    rows = _aligned((*places, ""), [*shown, " " * (len(lead) + bit - start) + "^"])
    return TraceDiff(False, line_number, names[0], field, bit, "\n".join([heading, *rows]))


def _sort(line: TraceLine | None) -> str:
    """What sort of thing is on the air. Only the bits of two lines of one sort can be compared."""
    if line is None:
        return "nothing"
    if line.dir == "down":
        return "a reader frame"
    return "a collision" if line.frame == COLLISION else "a reply"


def _summary(line: TraceLine | None, also: Sequence[type[Frame]]) -> str:
    if line is None:
        return "nothing"
    more = "..." if len(line.bits) > _SHOWN_BITS else ""
    return f"{name_of(line, also)} {line.bits[:_SHOWN_BITS].to01()}{more}"


def _value(line: TraceLine, span: FieldSpan) -> str:
    """A number in decimal, as `optc decode` shows it. Any other field in hex, or else in binary."""
    if isinstance(span.value, int):
        return str(span.value)
    bits = line.bits[span.start : span.end]
    if len(bits) > 2 * _SHOWN_BITS:
        return f"({len(bits)} bits, from bit {span.start})"
    return f"0x{number(bits):0{len(bits) // 4}X}" if bits and len(bits) % 4 == 0 else bits.to01()


def _aligned(places: Sequence[str], texts: Sequence[str]) -> list[str]:
    width = max(map(len, places))
    return [f"  {place:{width}}  {text}" for place, text in zip(places, texts, strict=True)]
