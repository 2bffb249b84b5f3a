"""The floor: the air time of the answers alone, with no empty slot, collision or Select."""

from collections import Counter
from collections.abc import Iterable

from reader.result import CategoryResult
from reader.selects.costs import Exchange, access, air_us, singulation
from wire.gen2.commands import QueryRep
from wire.gen2.timing import Profile


def floor_seconds(
    categories: Iterable[CategoryResult], profile: Profile, *, ordinary: bool, first_answer: bool
) -> float:
    """A missing tag adds nothing. With `first_answer`, one tag a category is all that is needed."""

    def answer(epc_bits: int, words: int) -> list[Exchange]:
        report: Exchange = (QueryRep(), 16 * words + 16)
        return singulation(epc_bits) + access(words) if ordinary else [report]

    sizes = Counter(
        (4 * len(tag.epc), len(tag.info or "") // 4)
        for category in categories
        for tag in [tag for tag in category.sampled if tag.answered][: 1 if first_answer else None]
    )
    return 1e-6 * sum(count * air_us(profile, answer(*size)) for size, count in sizes.items())
