"""The least air time in which the tags that answered could have been read."""

from collections import Counter
from collections.abc import Iterable

from reader.result import CategoryResult
from wire.gen2.commands import Ack, QueryRep, Read, ReqRn
from wire.gen2.memory import INFO_WORD, Bank
from wire.gen2.timing import Profile

_RN16 = 0x5555  # it has the average number of ones
_ERROR_CODE_BITS = 8


def report_us(profile: Profile, info_bits: int) -> float:
    """A programmable tag: a QueryRep, and its report."""
    return profile.exchange_us(QueryRep(), info_bits + 16)


def reading_us(profile: Profile, epc_bits: int, info_bits: int) -> float:
    """An ordinary tag: a slot of its own, ACK, Req_RN and Read."""
    exchanges = (
        (QueryRep(), 16),
        (Ack(_RN16), epc_bits + 32),
        (ReqRn(_RN16), 32),
        (Read(Bank.USER, INFO_WORD, 0, _RN16), 33 + (info_bits or _ERROR_CODE_BITS)),
    )
    return sum(profile.exchange_us(frame, reply_bits) for frame, reply_bits in exchanges)


def floor_seconds(
    categories: Iterable[CategoryResult], profile: Profile, *, ordinary: bool, first_answer: bool
) -> float:
    """A missing tag adds nothing. With `first_answer`, one tag a category is all that is needed."""
    sizes = Counter(
        (4 * len(tag.epc), 4 * len(tag.info or ""))
        for category in categories
        for tag in [tag for tag in category.sampled if tag.answered][: 1 if first_answer else None]
    )
    return 1e-6 * sum(
        count * (reading_us(profile, epc, info) if ordinary else report_us(profile, info))
        for (epc, info), count in sizes.items()
    )
