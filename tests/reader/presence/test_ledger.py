"""The ledger and its loop alone, on tags whose tunings are known: no frames, and no emulator."""

from itertools import count

import numpy as np
import pytest

from reader.estimates.missing_rate import Stratum
from reader.jobs.surveys.missing import without_hidden
from reader.presence.confirming import Dwell, confirm_sample, cover
from reader.presence.ledger import Attempt, Ledger, Port, Tuning


class Shelf:
    """An `Asker`. `answers` has for each reader an array by tag, antenna and channel."""

    wait_us = 0

    def __init__(self, *answers, seed=0, loss=0.0, hops=True):
        self.answers, self.loss, self.hops = answers, loss, hops
        self.random, self.channel, self.asked = np.random.default_rng(seed), [1] * len(answers), []
        self.tags = list(map(str, range(len(answers[0]))))
        self.ledger = Ledger(
            {
                Port(reader, antenna + 1): each.shape[2]
                for reader, each in enumerate(answers)
                for antenna in range(each.shape[1])
            }
        )

    def attempt(self, tags, port):
        tuning = Tuning(*port, self.channel[port.reader])
        self.asked += [(tag, tuning) for tag in tags]
        reached = self.answers[port.reader][
            list(map(int, tags)), port.antenna - 1, tuning.channel - 1
        ]
        heard = np.compress(reached & (self.random.random(len(tags)) >= self.loss), tags).tolist()
        return Attempt(tags, [port], [tuning], dict.fromkeys(heard, tuning))

    def ask(self, tags, port, times=1):
        self.ledger.note(self.attempt(tags, port))

    def ask_controls(self, port, time_us):
        return tuple(self.attempt(list(self.ledger.heard)[:4], port) for _ in range(2))

    def tune(self, reader, channels):
        size, here = self.answers[reader].shape[2], self.channel[reader]
        if self.hops:
            self.channel[reader] = min(channels, key=lambda channel: (channel - here) % size)
        return Dwell(self.channel[reader])

    def garbled(self):
        return []

    def price_us(self, tags):
        return len(tags)

    def survey(self, spare_us=np.inf, **how):
        self.ask(self.tags, Port(0, 1))
        confirm_sample(self, self.random, spare_us=spare_us, **how)
        return self.ledger

    @property
    def hidden(self):
        return sum(
            any(each[int(tag)].any() for each in self.answers) for tag in self.ledger.pending
        )


def air(tags, *, gone=0, weak=0, antennas=1, channels=50, seed=0):
    """The first few tags are gone, the next answer on one tuning only, and the rest on all."""
    answers, random = np.ones((tags, antennas, channels), bool), np.random.default_rng([seed, 1])
    answers[: gone + weak] = False
    for tag in range(gone, gone + weak):
        answers[tag, random.integers(antennas), random.integers(channels)] = True
    return answers


def test_the_worst_case_is_one_formula():
    ledger = Shelf(air(100, gone=30)).survey()
    # After the first attempt, 4 channels found no tag and 45 are left. The first look has half of
    # the risk of 1%, and (45 / 49) ** 62 is the last power that is above it. Lost frames add one.
    assert (ledger.covered, ledger.hearing.channels) == (pytest.approx(0.1), 5)
    assert (45 / 49) ** 62 > 0.005 > (45 / 49) ** 63
    assert ledger.most_hidden in (62, 63)


@pytest.mark.parametrize("weak", [20, 60, 150])
def test_the_worst_case_holds_where_tags_answer_on_one_channel_of_fifty(weak):
    shelves = [Shelf(air(300, gone=30, weak=weak, seed=seed), seed=seed) for seed in range(60)]
    bounds = [shelf.survey().most_hidden for shelf in shelves]
    assert sum(shelf.hidden > bound for shelf, bound in zip(shelves, bounds, strict=True)) <= 1


@pytest.mark.parametrize(("channels", "thorough"), [(1, False), (4, False), (50, True)])
def test_every_tuning_is_tried_on_few_channels_or_when_thorough(channels, thorough):
    shelf = Shelf(air(200, gone=10, weak=40, antennas=3, channels=channels))
    ledger = shelf.survey(thorough=thorough)
    assert list(ledger.pending) == shelf.tags[:10]
    assert {tuning for tag, tuning in shelf.asked if tag == "0"} == set(ledger.tunings)
    assert (ledger.complete, ledger.covered, ledger.most_hidden, ledger.most_lost) == (
        True,
        1,
        0,
        0,
    )


def test_another_reader_is_only_more_tunings():
    first, second = air(60, gone=40, channels=4), air(60, gone=5, weak=35, antennas=2, channels=50)
    ledger = Shelf(first, second).survey(thorough=True)
    assert (len(ledger.tunings), len(ledger.pending), ledger.complete) == (104, 5, True)
    assert {ledger.heard[str(tag)].reader for tag in range(5, 40)} == {1}


@pytest.mark.parametrize("loss", [0.02, 0.1, 0.3])
def test_lost_frames_are_measured_and_made_up_for(loss):
    shelves = [Shelf(air(200, gone=20, channels=1), seed=seed, loss=loss) for seed in range(100)]
    assert all(shelf.survey().complete for shelf in shelves)
    assert sum(shelf.hidden > 0 for shelf in shelves) <= 1


def test_air_that_loses_most_frames_is_given_up_on():
    shelf = Shelf(air(200, gone=20, channels=1), loss=0.85)
    assert shelf.survey().too_lossy
    assert len(shelf.asked) < 5 * 200


def test_a_spot_check_keeps_to_its_time_until_it_finds_a_tag():
    quiet, lossy = (Shelf(air(400, gone=120, channels=1), loss=loss) for loss in (0, 0.3))
    quiet.survey(10, spot_check=True), lossy.survey(10, spot_check=True)
    assert 0 < len(quiet.asked) - 400 <= 10
    assert (quiet.ledger.most_lost > 0, lossy.hidden) == (True, 0)


def test_little_spare_time_still_buys_one_further_channel():
    assert Shelf(air(100, gone=30)).survey(spare_us=0).covered == pytest.approx(2 / 50)


def test_only_the_tags_that_are_insisted_on_are_asked_everywhere():
    shelf = Shelf(air(100, gone=2))
    shelf.survey(insist="1".__eq__)
    channels = [len({tuning for tag, tuning in shelf.asked if tag == each}) for each in "01"]
    assert channels == [5, 50]


def test_a_reader_that_never_hops_gets_no_credit_for_waiting():
    shelf = Shelf(air(200, weak=20), hops=False)
    ledger = shelf.survey(thorough=True)
    assert (ledger.complete, ledger.covered) == (False, pytest.approx(1 / 50))
    assert ledger.most_hidden >= shelf.hidden > 0


def test_covering_ends_though_no_attempt_ever_counts():
    shelf, asks = Shelf(air(3, gone=1)), count()
    shelf.ask(shelf.tags, Port(0, 1))
    shelf.ask = lambda *_: next(asks)
    cover(shelf, ["0"])
    assert (shelf.ledger.complete, next(asks) < 200) == (False, True)


def test_the_silent_tags_that_may_be_there_are_those_that_weigh_most():
    strata = [Stratum(100, 5, 1), Stratum(10, 5, 5), Stratum(50, 5, 4), Stratum(5, 5, 0)]
    left = {each.size: each.silent for each in without_hidden(strata, spots=1, tags=2)}
    assert left == {50: 0, 100: 0, 10: 4, 5: 0}
