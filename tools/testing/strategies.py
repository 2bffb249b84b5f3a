"""Hypothesis strategies for EPCs, and for every frame that an emulated tag knows."""

from collections.abc import Sequence

from wire.bits import hex_bits
from wire.errors import InputError, needs_extra
from wire.framing.frame import Frame
from wire.gen2 import commands as gen2
from wire.gen2.memory import EPC_START_BITS
from wire.limits import EPC_BITS, MAX_CATEGORY_ID, MAX_EPC_BITS, MAX_SAMPLE_SIZE
from wire.sampling import opt_c, opt_s, roll
from wire.tags.epc_rows import as_epc
from wire.tags.hashing import SEED_BITS

try:
    from hypothesis import strategies as st
except ImportError as error:
    raise ImportError(needs_extra("Hypothesis", "testing"), name="hypothesis") from error

_Numbers = st.SearchStrategy[int]


def epcs(bits: int | None = EPC_BITS) -> st.SearchStrategy[str]:
    """A Hypothesis strategy for EPCs, as upper-case hex.

    Args:
        bits: The length of each EPC, a multiple of 16 from 16 to 496. None allows every length.

    Raises:
        InputError: No EPC has that length.
    """
    lengths = range(16, MAX_EPC_BITS + 1, 16)
    if bits is None:
        return st.sampled_from(lengths).flatmap(epcs)
    if bits not in lengths:
        raise InputError(f"an EPC has a multiple of 16 bits, up to {MAX_EPC_BITS}, not {bits!r}")
    return st.binary(min_size=bits // 8, max_size=bits // 8).map(lambda epc: epc.hex().upper())


def selects(near: str | Sequence[str] = ()) -> st.SearchStrategy[gen2.Select]:
    """A Hypothesis strategy for Select frames.

    The Selects take every value that their fields can hold, including those that tags must ignore.

    Args:
        near: One EPC or several, in hex. A random mask hardly ever matches a tag. So if EPCs are
            given, many of the masks are cut from them, and some of those have one bit flipped.

    Raises:
        InputError: One of `near` is not an EPC.
    """
    any_select = st.builds(
        gen2.Select,
        target=unsigned(3),
        action=unsigned(3),
        bank=unsigned(2),
        pointer=_POINTER,
        mask=digits(0, gen2.MAX_MASK_BITS),
        truncate=unsigned(1),
    )
    given = [hex_bits(as_epc(epc)) for epc in ([near] if isinstance(near, str) else near)]
    return st.one_of(_selects_cut_from(given), any_select) if given else any_select


def frames() -> st.SearchStrategy[Frame]:
    """A Hypothesis strategy for the reader's frames of Gen2, OPT-C and OPT-S.

    Each frame is well formed and has the right CRC. Its fields are random, so an ACK or an access
    command will seldom carry the RN16 that a tag expects.
    """
    word, session, bank = unsigned(16), unsigned(2), unsigned(2)
    category_ids = st.integers(1, 3) | st.integers(1, MAX_CATEGORY_ID)
    sizes = st.sampled_from([1, 2, 9, 17, 150])  # one for each kind of step that OPT-S takes
    return st.one_of(
        selects(),
        st.builds(
            gen2.Query,
            dr=unsigned(1),
            m=unsigned(2),
            trext=unsigned(1),
            sel=unsigned(2),
            session=session,
            target=unsigned(1),
            q=unsigned(4),
        ),
        st.builds(gen2.QueryAdjust, session, st.sampled_from(gen2.UpDn)),
        st.builds(gen2.QueryRep, session),
        st.builds(gen2.Ack, word),
        st.just(gen2.Nak()),
        st.builds(gen2.ReqRn, word),
        st.builds(gen2.Read, bank, _POINTER, unsigned(8), word),
        st.builds(gen2.Write, bank, _POINTER, word, word),
        st.builds(gen2.Kill, password=word, rfu=unsigned(3), handle=word),
        st.builds(gen2.Lock, unsigned(20), word),
        st.builds(gen2.Access, word, word),
        st.builds(opt_c.SurveyStart, unsigned(32)),
        coarse_frames(unsigned(SEED_BITS), st.integers(1, MAX_SAMPLE_SIZE)),
        st.builds(opt_c.Refine, unsigned(SEED_BITS), digits(1, 80)),
        st.just(opt_c.Finish()),
        st.builds(opt_c.Collect, st.integers(1, MAX_CATEGORY_ID)),
        seeds_frames(category_ids, sizes),
        roll_frames(category_ids, sizes),
        recall_frames(category_ids, st.integers(1, roll.KEY_BITS)),
    )


def unsigned(width: int) -> _Numbers:
    """Any number that fits in `width` bits."""
    return st.integers(0, (1 << width) - 1)


def digits(least: int, most: int) -> st.SearchStrategy[str]:
    """Text of 0s and 1s, from `least` to `most` of them."""
    return st.text("01", min_size=least, max_size=most)


_POINTER = unsigned(7) | unsigned(16) | unsigned(70)


@st.composite
def _selects_cut_from(draw: st.DrawFn, epcs_in_binary: Sequence[str]) -> gen2.Select:
    epc = draw(st.sampled_from(epcs_in_binary))
    start = draw(st.integers(0, len(epc) - 1))
    mask = list(epc[start : start + draw(st.integers(1, gen2.MAX_MASK_BITS))])
    if draw(st.booleans()):
        flipped = draw(st.integers(0, len(mask) - 1))
        mask[flipped] = "10"[int(mask[flipped])]
    return gen2.Select(
        target=draw(st.sampled_from(gen2.Target)),
        action=draw(unsigned(3)),
        pointer=EPC_START_BITS + start,
        mask="".join(mask),
    )


def coarse_frames(seeds: _Numbers, sizes: _Numbers) -> st.SearchStrategy[opt_c.Coarse]:
    """Coarse frames whose category size and sample size both come from `sizes`."""
    return st.builds(lambda r, a, b: opt_c.Coarse(r, max(a, b), min(a, b)), seeds, sizes, sizes)


@st.composite
def _entries(draw: st.DrawFn, category_ids: _Numbers, sizes: _Numbers) -> opt_s.Entry:
    size, wanted = draw(sizes), draw(sizes)
    steps = opt_s.schedule(size, min(size, wanted))
    seeds = tuple(draw(st.integers(0, 40)) if step.group > 1 else 0 for step in steps)
    return opt_s.Entry(draw(category_ids), size, wanted, seeds)


def seeds_frames(category_ids: _Numbers, sizes: _Numbers) -> st.SearchStrategy[opt_s.Seeds]:
    """Seeds frames of one to four entries."""
    entries = st.lists(_entries(category_ids, sizes), min_size=1, max_size=4)
    return st.builds(opt_s.Seeds, entries.map(tuple))


def roll_frames(category_ids: _Numbers, sizes: _Numbers) -> st.SearchStrategy[roll.Roll]:
    """Roll frames of one to four entries."""
    entries = seeds_frames(category_ids, sizes).map(lambda frame: frame.entries)
    return st.builds(roll.Roll, unsigned(32), entries)


@st.composite
def recall_frames(draw: st.DrawFn, category_ids: _Numbers, widths: _Numbers) -> roll.Recall:
    """Recall frames of one to five calls, whose prefixes have one of the `widths`."""
    width = draw(widths)
    call = st.builds(roll.Call, category_ids, digits(width, width))
    return roll.Recall(draw(unsigned(32)), tuple(draw(st.lists(call, min_size=1, max_size=5))))
