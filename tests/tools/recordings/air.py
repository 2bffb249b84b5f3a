"""Recordings made without the product's timeline or renderer, with a real radio's faults."""

import random

import numpy as np
from scipy import signal

from tools.recordings.receiver.stream import receive
from tools.recordings.samples import Recording
from wire.bits import Bits
from wire.framing.crc import CRC16
from wire.gen2.commands import Ack, Query, QueryRep
from wire.gen2.line_codes.chips import reply_chips
from wire.gen2.timing import Profile

M4 = Profile(20, 40, 250, 64 / 3, 4)
FM0 = Profile(25, 50, 40, 8, 1)
_FINE = 8  # steps in a sample, before the receiver's filter


def random_bits(rng, count):
    return Bits([rng.getrandbits(1) for _ in range(count)])


def inventory(profile, rounds, seed=0):
    """Pairs of a command and its reply: a tag is read, and then a slot is empty."""
    rng = random.Random(seed)
    script = []
    for _ in range(rounds):
        rn16 = random_bits(rng, 16)
        epc = CRC16.append(Bits("0011000000000000") + random_bits(rng, 96))
        query = profile.query(sel=0, session=0, target=0, q=1)
        script += [(query, rn16), (Ack(int(rn16.to01(), 2)), epc), (QueryRep(), None)]
    return script


def sent(script):
    pairs = ((("down", frame.bits), ("up", reply)) for frame, reply in script)
    return [each for pair in pairs for each in pair if each[1]]


def record(
    script,
    profile,
    rate=2e6,
    *,
    tag=-0.02 + 0.046j,
    clock=1.0,
    drift=0.0,
    noise=0.001,
    depth=0.9,
    offset_hz=0.0,
    leak=0.0,
    delay_us=0.0,
    pause_us=0.0,
    seed=0,
):
    """A reply may be a list of (bits, strength, clock), which are sent at once."""
    step = 1e6 / rate / _FINE
    parts, now, length = [], 0.0, 0

    def hold(level, duration_us):
        nonlocal now, length
        now += duration_us
        parts.append(np.full(round(now / step) - length, level, np.complex64))
        length += len(parts[-1])

    hold(1, 300 + pause_us)
    for frame, reply in script:
        hold(1 - depth, 12.5)
        calibration = [profile.rtcal_us] + [profile.trcal_us] * isinstance(frame, Query)
        data = [profile.data1_us if bit else profile.tari_us for bit in frame.bits]
        for symbol in (profile.tari_us, *calibration, *data):
            hold(1, symbol - 0.45 * profile.tari_us)
            hold(1 - depth, 0.45 * profile.tari_us)
        hold(1, profile.t1_us / clock + delay_us)
        if reply is None:
            hold(1, profile.t4_us)
            continue
        waves = []
        for bits, strength, pace in reply if isinstance(reply, list) else [(reply, tag, clock)]:
            chips = reply_chips(bits, profile.miller, profile.pilot_tone)
            paces = pace * (1 + drift * np.linspace(-1, 1, len(chips)))
            ends = np.round(np.cumsum(profile.tpri_us / 2 / paces) / step).astype(int)
            waves.append(strength * np.repeat(chips, np.diff(ends, prepend=0)))
        hold(1, max(map(len, waves)) * step)
        for wave in waves:
            parts[-1][: len(wave)] += wave[: len(parts[-1])]
        hold(1, profile.t2_us + pause_us)
    hold(1, 300)
    samples = signal.resample_poly(np.concatenate(parts) - 1, 1, _FINE) + 1
    turning = np.exp(1j * (0.7 + seed + 2 * np.pi * offset_hz * np.arange(len(samples)) / rate))
    return (samples * turning + leak + hiss(len(samples), seed) * noise).astype(np.complex64)


def hiss(count, seed=0):
    """Of variance 1 in I, and in Q."""
    return np.random.default_rng(seed).standard_normal(2 * count, np.float32).view(np.complex64)


def heard(samples, rate=2e6):
    blocks = (samples[at : at + 70_001] for at in range(0, len(samples), 70_001))
    return list(receive(Recording(rate, blocks)))


def as_sent(frames):
    return [(frame.dir, frame.bits) for frame in frames]
