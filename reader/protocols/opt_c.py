"""OPT-C, step for step as in section 3 of the paper."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import isqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reader.collection.context import Context
from reader.protocols.outcomes import Evidence, Outcome, Task
from reader.protocols.programmable.countdown import collect
from reader.protocols.programmable.keys import Keys, TwinKeysError
from reader.protocols.programmable.recall import Recovery
from reader.selects.plan import category_select
from wire.bits import from_unpacked
from wire.sampling.opt_c import COARSE_STEP, REFINE_STEP, Coarse, Finish, Refine, coarse_threshold
from wire.tags.hashing import Hashes, slots

Indices = NDArray[np.intp]

# Either loop ends at each turn with a chance above 0.4, unless tags share a key.
_MAX_SEEDS = 256
_FINISH = Finish()


class _Rounds(NamedTuple):
    coarse: Coarse
    refines: list[Refine]
    ready: list[int]


def is_suitable(selected: int, c: int) -> bool:
    """Whether a seed that selects this many tags will do: from c to c + 6 sqrt(c)."""
    return c <= selected <= c + isqrt(36 * c)


def opt_c1(hash_values: Callable[[int], Hashes], c: int) -> tuple[int, Indices]:
    """The first suitable seed, and the tags that it selects. `hash_values(r)` is H(t, r) mod n."""
    for seed in range(_MAX_SEEDS):
        selected = np.flatnonzero(hash_values(seed) <= coarse_threshold(c))
        if is_suitable(len(selected), c):
            return seed, selected
    raise TwinKeysError


def opt_c2(
    hash_values: Callable[[int, Indices], Hashes], selected: Indices, c: int
) -> tuple[list[Refine], list[int]]:
    """The iterations, and the ready tags in reporting order.

    `hash_values(r, tags)` is H(t, r) mod len(tags).
    """
    refines: list[Refine] = []
    ready: list[int] = []
    for seed in range(_MAX_SEEDS):
        # Steps 1 and 2: every selected tag hashes into as many slots as there are such tags.
        h = hash_values(seed, selected)
        # Step 3: F marks the slots that hold one tag, until c are marked in all.
        vector = np.bincount(h, minlength=len(selected)) == 1
        vector &= len(ready) + np.cumsum(vector) <= c
        refines.append(Refine(seed, from_unpacked(vector.tobytes()).to01()))
        # Steps 4 and 5: those tags become ready, in the order of their slots.
        marked = vector[h]
        ready += selected[marked][np.argsort(h[marked])].tolist()
        selected = selected[~marked]
        # Step 6.
        if len(ready) == c:
            return refines, ready
    raise TwinKeysError


def _plan(keys: Hashes, c: int) -> _Rounds:
    seed, selected = opt_c1(lambda r: slots(keys, COARSE_STEP, r, len(keys)), c)
    refines, ready = opt_c2(
        lambda r, tags: slots(keys[tags], REFINE_STEP, r, len(tags)), selected, c
    )
    return _Rounds(Coarse(seed, len(keys), c), refines, ready)


def run(context: Context, tasks: Sequence[Task]) -> Iterator[Outcome | Evidence]:
    """Draw each task's sample by OPT-C, collect it, and yield the outcomes."""
    recovery = Recovery(context)
    return recovery.run(_draw(context, tasks, recovery))


def _draw(context: Context, tasks: Sequence[Task], recovery: Recovery) -> Iterator[Outcome]:
    """Draw and collect the categories one after another.

    SL is one flag, so each category goes through both stages before the next is named.
    """
    survey = Keys(context)
    for category, c in tasks:
        keys, rounds = survey.plan(category, partial(_plan, c=c))
        survey.announce(survey.nonce)
        context.meter.name_category(select := category_select(category.id))
        for frame in (frames := (rounds.coarse, *rounds.refines, _FINISH)):
            context.meter.sample(frame)
        recovery.note(category, survey.nonce, (select, *frames), rounds.ready)
        yield collect(context, category, rounds.ready, keys)
