"""OPT-S: search for seeds in both stages, until seeds are all that is left to send."""

from collections.abc import Iterator, Sequence
from itertools import islice

from reader.collection.context import Context
from reader.protocols.outcomes import Evidence, Outcome, Task
from reader.protocols.programmable.countdown import (
    NOT_ASKED,
    SPARE_SLOTS,
    Countdown,
    Heard,
    collect,
    hear_category,
    outcome_of,
)
from reader.protocols.programmable.keys import Keys
from reader.protocols.programmable.recall import Recovery, may_roll
from reader.protocols.programmable.seed_search import Planned, batches
from reader.result import Status
from wire.errors import LinkError
from wire.sampling.opt_s import Seeds
from wire.sampling.roll import Roll

# Drawing one tag at a time pays only while most tags answer, and a few tries will do.
_MOST_SINGLE_DRAWS, _LEAST_ANSWERING = 4, 0.5


def run(context: Context, tasks: Sequence[Task]) -> Iterator[Outcome | Evidence]:
    """Draw each task's sample by OPT-S, collect it, and yield the outcomes."""
    survey, recovery = Keys(context), Recovery(context)
    if not may_roll(context):
        outcomes = _by_category(context, survey, tasks, recovery)
    elif context.options.first_answer:
        outcomes = _FirstAnswers(context, survey, tasks).run()
    else:
        outcomes = _by_roll(context, survey, tasks)
    return recovery.run(outcomes)


def _send_seeds(context: Context, survey: Keys, tasks: Sequence[Task]) -> Iterator[Planned]:
    for batch in batches(survey, tasks):
        survey.announce(batch[0].nonce)
        context.meter.sample(Seeds(tuple(planned.entry for planned in batch)))
        yield from batch


def _by_category(
    context: Context, survey: Keys, tasks: Sequence[Task], recovery: Recovery
) -> Iterator[Outcome]:
    """Draw and collect with the basic frames, which takes a Collect for each category."""
    for category, entry, ready, keys, nonce in _send_seeds(context, survey, tasks):
        recovery.note(category, nonce, [Seeds((entry,))], ready)
        yield collect(context, category, ready, keys)


def _by_roll(context: Context, survey: Keys, tasks: Sequence[Task]) -> Iterator[Outcome]:
    for batch in batches(survey, tasks):
        for planned, heard in _roll(context, batch):
            yield outcome_of(planned.category, planned.ready, heard)


def _roll(context: Context, batch: Sequence[Planned]) -> Iterator[tuple[Planned, list[Heard]]]:
    """Send one Roll for a batch of categories, and yield what each category's tags answered."""
    keys = [planned.keys[planned.ready].tolist() for planned in batch]
    countdown = Countdown(context.meter, [key for each in keys for key in each], following=True)
    frame, failure = Roll(batch[0].nonce, tuple(planned.entry for planned in batch)), None
    try:
        spare = SPARE_SLOTS if context.options.recovery else 0
        countdown.run(context.meter.sample(frame), spare=spare, give_up_if_astray=True)
    except LinkError as error:
        failure = error
    answers = iter(countdown.heard)
    for planned, own_keys in zip(batch, keys, strict=True):
        heard = list(islice(answers, len(own_keys)))
        if failure and heard[0] is NOT_ASKED:
            break
        if NOT_ASKED in heard and not failure:
            # Tags that miss QueryReps on their own drift apart, and need short countdowns.
            again = hear_category(context, planned.category.id, own_keys)
            pairs = zip(heard, again, strict=True)
            heard = [old if old.status is Status.ANSWERED else new for old, new in pairs]
        yield planned, heard
    if failure:
        raise failure


class _FirstAnswers:
    """Draws one tag from each category, and draws another only if that tag does not answer."""

    def __init__(self, context: Context, survey: Keys, tasks: Sequence[Task]) -> None:
        self._context, self._survey = context, survey
        self._open = {task.category.id: task for task in tasks}
        self._heard: dict[int, dict[int, Heard]] = {key: {} for key in self._open}

    def run(self) -> Iterator[Outcome]:
        try:
            yield from self._one_at_a_time()
            yield from self._all_the_rest()
        except LinkError:
            yield from [self._close(key) for key in list(self._open) if self._heard[key]]
            raise

    def _one_at_a_time(self) -> Iterator[Outcome]:
        asked = answered = 0
        for _ in range(_MOST_SINGLE_DRAWS):
            singles = [task._replace(c=1) for task in self._open.values()]
            spent = {key: list(self._heard[key]) for key in self._open}
            for batch in batches(self._survey, singles, spent):
                for planned, (heard,) in _roll(self._context, batch):
                    key = planned.category.id
                    self._heard[key][planned.ready[0]] = heard
                    asked, answered = asked + 1, answered + (heard.status is Status.ANSWERED)
                    if (
                        heard.status is Status.ANSWERED
                        or len(self._heard[key]) == self._open[key].c
                    ):
                        yield self._close(key)
            self._survey.renew()
            if answered + 1 < _LEAST_ANSWERING * asked:
                return

    def _all_the_rest(self) -> Iterator[Outcome]:
        """Draw a whole sample from each open category, and fill its free places with new tags."""
        for category, _, ready, keys, _ in _send_seeds(
            self._context, self._survey, list(self._open.values())
        ):
            heard, c = self._heard[category.id], self._open[category.id].c
            last = [at for at in ready if at not in heard][c - len(heard) - 1]
            asked = ready[: ready.index(last) + 1]
            answers = hear_category(
                self._context, category.id, keys[asked].tolist(), until_answer=True
            )
            for at, answer in zip(asked, answers, strict=True):
                if at not in heard or answer.status is Status.ANSWERED:
                    heard[at] = answer
            yield self._close(category.id)

    def _close(self, key: int) -> Outcome:
        """Return a category's outcome, with its sample filled up by tags that were not asked."""
        (category, c), heard = self._open.pop(key), self._heard.pop(key)
        if unsent := c - len(heard):
            more = self._context.random.choice(len(category.epcs), c, replace=False).tolist()
            heard |= dict.fromkeys([at for at in more if at not in heard][:unsent], NOT_ASKED)
        return outcome_of(category, list(heard), list(heard.values()))._replace(unsent=unsent)
