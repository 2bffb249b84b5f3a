"""The account by itself, asking tags whose channels are known: no frames and no emulator."""

from collections import Counter

import numpy as np
import pytest
from scipy.stats import hypergeom, nbinom

from reader.presence import posterior
from reader.presence.asking import ask_listed, ask_openly
from reader.presence.presence import Attempt, Presence


class Shelf:
    """An `Asker`. `answers` is by tag, antenna and channel; a tag that is gone has none."""

    def __init__(self, answers, seed=0, loss=0.0, hops=True):
        self.answers, self.loss, self.hops = answers, loss, hops
        self.random, self.channel, self.asked = np.random.default_rng(seed), 0, []
        _, antennas, channels = answers.shape
        self.presence = Presence(range(1, antennas + 1), channels)

    def attempt(self, tags, antenna):
        self.asked += [(tag, antenna, self.channel) for tag in tags]
        lucky = self.random.random(len(tags)) >= self.loss
        heard = self.answers[list(map(int, tags)), antenna - 1, self.channel] & lucky
        silent = [tag for tag, answered in zip(tags, heard, strict=True) if not answered]
        return Attempt([(antenna, self.channel + 1)], silent, set(tags) - set(silent))

    def ask(self, tags, antenna):
        self.presence.note(self.attempt(tags, antenna))

    def hop(self, hops):
        self.channel = (self.channel + hops * self.hops) % self.answers.shape[2]

    def garbled(self):
        return []

    def price_us(self, tags):
        return len(tags)

    def survey(self, **how):
        self.ask(list(map(str, range(len(self.answers)))), 1)
        ask_listed(self, self.random, **how)
        return self.presence

    @property
    def hidden(self):
        return sum(self.answers[int(tag)].any() for tag in self.presence.silent)


def air(tags, gone, hearing, seed, antennas=1, channels=50):
    """`hearing` draws each tag's share of the channels."""
    random = np.random.default_rng(seed)
    answers = random.random((tags, antennas, channels)) < hearing(random, (tags, antennas, 1))
    answers[:, 0, 0] |= ~answers.any(axis=(1, 2))
    answers[: round(gone * tags)] = False
    return random.permuted(answers, axis=2)


def clean(random, shape):
    return np.ones(shape)


def open_floor(random, shape):
    return np.where(random.random(shape) < 0.3, random.uniform(0.4, 1, shape), 1)


def crate(random, shape):
    return random.beta(0.7, 0.9, shape)


def test_channels_are_drawn_without_replacement():
    deaf = np.arange(10)
    expected = posterior._fading(10) @ hypergeom.pmf(3, 10, deaf, 3)
    assert posterior._history(10, 0, 3)[:, 0] == pytest.approx(expected)
    assert posterior._history(10, 0, 10)[:, 0] == pytest.approx(0)
    one_order = posterior._fading(10) @ hypergeom.pmf(2, 10, deaf, 5) / 10
    assert posterior._history(10, 3, 2)[:, 0] == pytest.approx(one_order)
    assert posterior._history(1, 0, 3)[0] == pytest.approx(posterior._LOSSES**3)


def test_the_formula_is_the_negative_binomial():
    counts, chances, _ = posterior._given_u(20, 30)
    row = 250
    expected = nbinom.pmf(counts, 21, 1 / (1 + np.exp(posterior._LOGITS[row])))
    assert chances[row] == pytest.approx(expected / expected.sum())


@pytest.mark.parametrize(
    ("hearing", "channels", "loss"), [(open_floor, 50, 0), (open_floor, 4, 0.05), (clean, 1, 0.3)]
)
def test_few_tags_stay_hidden_and_the_upper_limit_holds_them(hearing, channels, loss):
    hidden = outside = 0
    for seed in range(25):
        shelf = Shelf(air(300, 0.2, hearing, seed, channels=channels), seed, loss)
        presence = shelf.survey()
        assert presence.settled
        hidden += shelf.hidden
        outside += shelf.hidden > presence.most_unheard
    assert hidden < 0.005 * 25 * 240
    assert outside <= 1


def test_clean_air_takes_a_small_check():
    shelf = Shelf(air(2000, 0.3, clean, 1))
    assert shelf.survey().hearing.share == 1
    assert len(shelf.asked) < 1.15 * 2000


def test_it_spends_no_more_than_it_may_until_there_is_trouble():
    quiet, lossy = (Shelf(air(400, 0.3, clean, 1, channels=1), loss=loss) for loss in (0, 0.3))
    quiet.survey(spare_us=10), lossy.survey(spare_us=10)
    assert 0 < sum(int(tag) < 120 for tag, *_ in quiet.asked[400:]) <= 10
    assert lossy.hidden <= 2


def test_a_crate_is_given_up_on_early_unless_every_channel_is_wanted():
    quick, thorough = (Shelf(air(200, 0.1, crate, 2)) for _ in range(2))
    presence = quick.survey()
    assert (presence.hopeless, presence.posterior.fades, presence.settled) == (True, True, False)
    assert presence.hearing.channels < 24
    assert presence.hearing.share == pytest.approx(0.7 / 1.6, abs=0.1)
    assert len(thorough.survey(thorough=True).silent) == 20
    assert {channel for tag, _, channel in thorough.asked if tag == "0"} == set(range(50))


@pytest.mark.parametrize(("tried", "bounded"), [(8, False), (45, True)])
def test_a_crate_gets_a_lower_limit_once_nearly_every_channel_is_tried(tried, bounded):
    answers, presence = air(200, 0.1, crate, 2), Presence((0,), 50)
    for channel in range(tried):
        heard = set(map(str, np.flatnonzero(answers[:, 0, channel])))
        silent = [tag for tag in map(str, range(200)) if tag not in heard]
        presence.note(Attempt([(0, channel + 1)], silent, heard))
    assert (presence.settled, presence.bounded) == (False, bounded)
    assert len(presence.silent) - 20 <= presence.most_unheard


def test_a_silent_tag_is_asked_on_every_antenna_and_one_that_answers_on_no_more():
    answers = np.zeros((40, 4, 1), bool)
    answers[np.arange(36), np.arange(36) % 4] = True
    shelf = Shelf(answers)
    assert set(shelf.survey().silent) == {"36", "37", "38", "39"}
    assert Counter(antenna for _, antenna, _ in shelf.asked[:106]) == {1: 40, 2: 31, 3: 22, 4: 13}


def test_a_reader_that_never_hops_gets_no_credit_for_waiting():
    shelf = Shelf(air(200, 0, open_floor, 3), hops=False)
    presence = shelf.survey()
    assert (presence.settled, presence.hearing.channels) == (False, 1)
    assert presence.most_unheard == shelf.hidden > 0


@pytest.mark.parametrize(("hearing", "least", "most"), [(open_floor, 30, 30), (crate, 0, 1)])
def test_an_open_question_is_sure_only_where_it_has_heard_all(hearing, least, most):
    sure = wrong = 0
    for seed in range(30):
        shelf, tags = Shelf(air(30, 0, hearing, seed)), list(map(str, range(30)))
        presence = Presence([1], 50, listed=False)

        def attempt(shelf=shelf, tags=tags, presence=presence):
            made = shelf.attempt(tags, 1)
            return made._replace(silent=[t for t in made.silent if t in presence.heard], open=True)

        def enough(presence=presence):
            return presence.sure_of(len(presence.heard))

        presence.note(attempt())
        sure += (said := ask_openly(presence, attempt, shelf.hop, enough, thorough=False))
        wrong += said and len(presence.heard) < 30
    assert least - 1 <= sure <= most
    assert not wrong


def test_attempts_that_end_a_channel_late_still_reach_those_that_were_passed_over():
    """A reader that announces no hops is waited for too long, and an attempt nears a dwell."""
    presence, dwells = Presence((0,), 50, listed=False), 0.0

    def attempt():
        nonlocal dwells
        dwells += 0.8
        return Attempt([(0, int(dwells) % 50 + 1)], (), ["a", "b"], open=True)

    def hop(hops):
        nonlocal dwells
        dwells = int(dwells) + hops + (0.1 if int(dwells) % 3 else 0.3)

    presence.note(attempt())
    assert ask_openly(
        presence, attempt, hop, lambda: presence.unknown.attempts >= 37, thorough=False
    )
