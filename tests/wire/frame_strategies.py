"""Hypothesis strategies for every frame that the firmware knows."""

from hypothesis import strategies as st

from wire.gen2 import commands as gen2
from wire.sampling import opt_c, opt_s, roll


def unsigned(width):
    return st.integers(0, (1 << width) - 1)


def digits(least, most):
    return st.text("01", min_size=least, max_size=most)


@st.composite
def entries(draw, ids, sizes):
    size, wanted = draw(sizes), draw(sizes)
    steps = opt_s.schedule(size, min(size, wanted))
    seeds = tuple(draw(st.integers(0, 40)) if step.group > 1 else 0 for step in steps)
    return opt_s.Entry(draw(ids), size, wanted, seeds)


def seeds_frames(ids, sizes):
    return st.builds(opt_s.Seeds, st.lists(entries(ids, sizes), min_size=1, max_size=4).map(tuple))


def roll_frames(ids, sizes):
    return st.builds(roll.Roll, unsigned(32), seeds_frames(ids, sizes).map(lambda f: f.entries))


@st.composite
def recall_frames(draw, ids, widths):
    width = draw(widths)
    calls = st.lists(st.builds(roll.Call, ids, digits(width, width)), min_size=1, max_size=5)
    return roll.Recall(draw(unsigned(32)), tuple(draw(calls)))


def coarse_frames(seeds, sizes):
    return st.builds(lambda r, a, b: opt_c.Coarse(r, max(a, b), min(a, b)), seeds, sizes, sizes)


WORD = unsigned(16)
POINTER = unsigned(7) | unsigned(16) | unsigned(70)
QUERIES = st.builds(
    gen2.Query,
    dr=unsigned(1),
    m=unsigned(2),
    trext=unsigned(1),
    sel=unsigned(2),
    session=unsigned(2),
    target=unsigned(1),
    q=unsigned(4),
)
FRAMES = st.one_of(
    st.builds(
        gen2.Select,
        target=unsigned(3),
        action=unsigned(3),
        bank=unsigned(2),
        pointer=POINTER,
        mask=digits(0, 255),
        truncate=unsigned(1),
    ),
    QUERIES,
    st.builds(gen2.QueryAdjust, unsigned(2), st.sampled_from(gen2.UpDn)),
    st.builds(gen2.QueryRep, unsigned(2)),
    st.builds(gen2.Ack, WORD),
    st.just(gen2.Nak()),
    st.builds(gen2.ReqRn, WORD),
    st.builds(gen2.Read, unsigned(2), POINTER, unsigned(8), WORD),
    st.builds(gen2.Write, unsigned(2), POINTER, WORD, WORD),
    st.builds(gen2.Kill, password=WORD, rfu=unsigned(3), handle=WORD),
    st.builds(gen2.Lock, unsigned(20), WORD),
    st.builds(gen2.Access, WORD, WORD),
    st.builds(opt_c.SurveyStart, unsigned(32)),
    coarse_frames(unsigned(18), st.integers(1, 0xFFFF)),
    st.builds(opt_c.Refine, unsigned(18), digits(1, 80)),
    st.just(opt_c.Finish()),
    st.builds(opt_c.Collect, st.integers(1, 0xFFFF)),
    seeds_frames(st.integers(1, 3) | st.integers(1, 0xFFFF), st.sampled_from([1, 2, 9, 17, 150])),
    roll_frames(st.integers(1, 3) | st.integers(1, 0xFFFF), st.sampled_from([1, 2, 9, 17, 150])),
    recall_frames(st.integers(1, 3) | st.integers(1, 0xFFFF), st.integers(1, 32)),
)
