"""Checks of how a reader applies filters. Each returns what it saw, or raises."""

from functools import partial

from reader.drivers.llrp.rospecs import AISpec
from reader.selects.plan import crc_slice, every_tag
from tools.reader_check.bench import WAIT_MS, Bench, NotRunError, mostly, on_epc, require
from wire.gen2.commands import Action, Select

_BRIEF_MS = 100


def empty_mask(bench: Bench) -> str:
    """Check that an empty mask matches every tag."""
    require(mostly(lambda: bench.until_heard(every_tag()).heard), "it selected no tag")
    return "it selected tags"


def _as_expected(bench: Bench, selects: tuple[Select, ...], selected: bool) -> bool:
    """Return whether these Selects leave the bench's tag `selected`, or not, as they should.

    SL is first set to the opposite, so a reader that skips a filter leaves it wrong.
    """
    bench.until_heard(on_epc(bench.epc))
    if selected:
        bench.run(bench.attempt(on_epc(bench.epc, matching=False))._replace(timeout_ms=_BRIEF_MS))
        return bench.epc in bench.until_heard(*selects).heard
    # In a long wait, the tag would miss a Select sooner or later, and answer.
    return (
        bench.epc not in bench.run(bench.attempt(*selects)._replace(timeout_ms=_BRIEF_MS))[0].heard
    )


def filter_order(bench: Bench) -> str:
    """Check that filters are applied in order, with the standard's actions."""
    if bench.session.capabilities.max_filters < 2:
        raise NotRunError("the reader takes one filter")
    tag = partial(on_epc, bench.epc)
    for words, selects, selected in (
        ("select, then keep", (tag(), tag(Action.KEEP)), True),
        ("unselect, then keep", (tag(matching=False), tag(Action.KEEP)), False),
        ("select, then unselect", (tag(), tag(Action.DROP)), False),
        ("unselect, then select", (tag(Action.DROP), tag(Action.ADD)), True),
    ):
        instead = f'after "{words}" the tag {"kept silent" if selected else "answered"}'
        require(mostly(partial(_as_expected, bench, selects, selected)), instead)
    return "four pairs of filters did as the standard says"


def reports_unfiltered(bench: Bench) -> str:
    """Check that a selected tag is reported even if it does not match every mask."""
    other = partial(on_epc, bench.epc, matching=False)
    chain: tuple[Select, ...] = (on_epc(bench.epc), other(Action.ADD))
    if bench.session.capabilities.max_filters < 2:
        chain = (other(Action.ALL_BUT),)
    bench.until_heard(on_epc(bench.epc))
    require(mostly(lambda: bench.until_heard(*chain).heard), "no such tag was reported")
    return "such a tag was reported"


def crc_mask(bench: Bench) -> str:
    """Check that a mask on the first bit of the StoredCRC splits the tags in two."""

    def splits() -> bool:
        halves = (AISpec((crc_slice(bit),), (bench.antenna,), WAIT_MS // 2) for bit in "01")
        zeros, ones = (each.heard for each in bench.run(*halves))
        return len(zeros ^ ones) > len(zeros & ones)

    require(mostly(splits), "its first bit did not split the tags in two")
    return "its first bit split the tags in two"
