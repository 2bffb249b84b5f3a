import math
from collections import Counter

import pytest
from scipy.stats import binomtest

from tag_emulator.field.channel import Channel
from wire.bits import Bits
from wire.errors import InputError
from wire.framing.crc import CRC16
from wire.gen2 import commands as gen2


def test_each_tag_misses_a_frame_by_loss_or_by_any_flipped_bit():
    frame = gen2.Select(pointer=32, mask="1" * 55).bits
    (heard, intact), *_ = Channel(50_000, 0.002, 0.1).downlink(frame)
    assert heard == frame
    assert binomtest(int(intact.sum()), 50_000, 0.9 * 0.998**100).pvalue > 0.001


def test_frames_without_a_crc16_arrive_with_their_flips():
    counts = Counter()
    for heard, listeners in Channel(40_000, 0.1, 0).downlink(Bits("0000")):
        counts[heard.count()] += int(listeners.sum())
    for flips in range(4):
        chance = math.comb(4, flips) * 0.1**flips * 0.9 ** (4 - flips)
        assert binomtest(counts[flips], 40_000, chance).pvalue > 0.001


def test_damage_that_passes_the_crc_is_delivered_at_the_crcs_odds():
    frame = gen2.ReqRn(7).bits
    _, *damaged = Channel(400_000, 0.5, 0).downlink(frame)
    # Every version is equally likely at this rate, and one in 65,536 has a right CRC.
    assert damaged
    assert binomtest(len(damaged), 400_000, 2**-16).pvalue > 0.001
    assert all(CRC16.strip(heard, "") != frame[:-16] for heard, _ in damaged)


def test_replies_have_bits_flipped_at_the_same_rate():
    assert (
        binomtest(Channel(1, 0.01, 0).uplink(Bits(100_000)).count(), 100_000, 0.01).pvalue > 0.001
    )


@pytest.mark.parametrize("ber", [-0.1, 1.5, math.nan])
def test_a_chance_must_be_one(ber):
    with pytest.raises(InputError, match="--ber"):
        Channel(1, ber, 0)
