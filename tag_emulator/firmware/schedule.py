"""Reading the bodies of Seeds, Roll and Recall piece by piece, without holding a list in RAM."""

from .bits import BitReader, InvalidFrameError, within

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator


def _rice_parameter(group: int, take: int, orders: bool) -> int:
    if orders:
        if group > 10:
            return 10 if group <= 16 else 11
        return (0, 0, 0, 1, 3, 4, 5, 7, 8, 10, 11)[group]
    variance = 6 * take * (group - take) // group
    parameter = 0
    while variance >> 2 * parameter + 2:
        parameter += 1
    return parameter


def _seed(reader: BitReader, group: int, take: int, orders: bool) -> int:
    seed = reader.rice(_rice_parameter(group, take, orders)) if group > 1 else 0
    if seed >> 18:
        raise InvalidFrameError
    return seed


def steps(
    reader: BitReader, size: int, sample_size: int
) -> "Iterator[tuple[int, int, int, bool, int]]":
    """Yield `cnt, group, take, orders, seed` for each step of an entry.

    docs/reference/frames.md describes the steps.
    """
    if sample_size < size:
        yield 0, size, sample_size, False, _seed(reader, size, sample_size, False)
    cnt = 0
    waiting = [sample_size]
    while waiting:
        group = waiting.pop()
        orders = group <= 64
        take = group // 2 if not orders else group if group <= 10 else 8
        yield cnt, group, take, orders, _seed(reader, group, take, orders)
        if take < group:
            waiting.append(group - take)
        if orders:
            cnt += take
        else:
            waiting.append(take)


def entries(reader: BitReader) -> "Iterator[tuple[int, int, int, int]]":
    """Yield each entry's category ID, size and sample size, and the position of its seeds."""
    category_id = size = wanted = 0
    marker = 2  # the ones before its zero: 0 nothing new, 1 a size, 2 everything, 3 the end
    while marker < 3:
        category_id = within(reader.ebv() if marker == 2 else category_id + 1, 0xFFFF)
        if marker:
            size = reader.gamma(0xFFFFFF)
        if marker == 2:
            wanted = reader.gamma(0xFFFF)
        yield category_id, size, min(size, wanted), reader.position
        for _ in steps(reader, size, min(size, wanted)):
            pass
        marker = 0
        while marker < 3 and reader.take(1):
            marker += 1


def calls(reader: BitReader) -> "Iterator[tuple[int, int, int]]":
    """Yield each call's category ID, and the position and width of its prefix."""
    count, width = reader.gamma(255), reader.gamma(32)
    category_id = 0
    for _ in range(count):
        step = reader.gamma(0x1FFFF)
        category_id = within(category_id + (-(step >> 1) if step & 1 else step >> 1), 0xFFFF)
        yield category_id, reader.skip(width), width
