import os
import random
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from tests.tools.recordings.air import (
    FM0,
    M4,
    as_sent,
    heard,
    hiss,
    inventory,
    random_bits,
    record,
    sent,
)
from tools.jobs.waves import decode_recording
from wire.bits import Bits
from wire.framing.crc import CRC16
from wire.gen2.commands import Ack, QueryRep, Select
from wire.gen2.timing import Profile
from wire.sampling.opt_c import Collect
from wire.sampling.opt_s import Entry, Seeds

QUICK_FM0 = Profile(12.5, 25, 160, 8, 1)
CAPTURES = os.environ.get("OPTC_RECORDINGS")


def whole(frames):
    return [frame for frame in frames if not frame.fault]


@pytest.mark.parametrize("miller", [1, 2, 4, 8])
@pytest.mark.parametrize("pilot_tone", [False, True])
@pytest.mark.parametrize(
    ("link", "rate", "clock"),
    [
        ((25, 50, 40, 8), 2.5e5, 0.961),
        ((6.25, 9.375, 640, 64 / 3), 4e6, 1.149),
        ((10, 20, 400, 64 / 3), 2e6, 0.781),
    ],
)
def test_every_code_at_the_limits_of_a_tags_clock(miller, pilot_tone, link, rate, clock):
    profile = Profile(*link, miller, pilot_tone)
    script = inventory(profile, 1)
    frames = heard(record(script, profile, rate, clock=clock), rate)
    assert as_sent(frames) == sent(script)
    assert [frame.frame for frame in frames] == ["Query", "RN16", "ACK", "EPC", "QueryRep"]
    assert not any(frame.out_of_tolerance for frame in frames)


@pytest.mark.parametrize("profile", [M4, QUICK_FM0], ids=["Miller", "FM0"])
@pytest.mark.parametrize(
    "fault",
    [
        {"noise": 0},
        {"drift": 0.025},
        {"offset_hz": 200},
        {"offset_hz": -9000},
        {"offset_hz": -60_000},
        {"offset_hz": 500_000},
        {"offset_hz": 210_000, "leak": 0.2j},
        {"offset_hz": 3100, "leak": 0.1, "depth": 0.8, "tag": 0.01},
        {"leak": 5 - 3j},
        {"leak": -np.exp(0.7j)},  # cancels the carrier, so that pulses rise
        {"leak": 3, "offset_hz": 50},
        {"tag": 0.05j},  # leaves the envelope flat
        {"tag": -0.4},
        {"tag": 0.002, "noise": 0.0003},
        {"tag": 0.4j, "noise": 0.1},
        {"depth": 0.5},
        {"pause_us": 30_000},
    ],
    ids=str,
)
def test_a_radios_faults(profile, fault):
    script = inventory(profile, 2)
    frames = heard(record(script, profile, **fault))
    assert as_sent(frames) == sent(script)
    assert not any(frame.out_of_tolerance for frame in frames)


def test_too_low_a_rate_for_the_replies_is_named():
    quick = Profile(10, 20, 400, 64 / 3, 4)
    _, rn16, *_ = heard(record(inventory(quick, 1), quick, 8e5), 8e5)
    assert rn16.fault.startswith("the sample rate is too low for a reply at 40")


@pytest.mark.parametrize(("tag", "warned"), [(0.05, False), (0, True)])
def test_an_ack_shows_that_a_reply_was_missed(tmp_path, caplog, tag, warned):
    record(inventory(M4, 2), M4, tag=tag).tofile(tmp_path / "air.cf32")
    list(decode_recording(tmp_path / "air.cf32", rate_hz=2e6))
    assert ("no reply shows before 2 ACKs" in caplog.text) == warned


def test_a_fast_recording_keeps_its_times():
    script = inventory(M4, 1)
    frames = heard(record(script, M4, 13e6), 13e6)
    assert as_sent(frames) == sent(script)
    assert frames[0].start_us == pytest.approx(300, abs=0.5)
    assert frames[1].start_us - frames[0].end_us == pytest.approx(60, abs=0.5)
    assert frames[1].end_us - frames[1].start_us == pytest.approx((10 + 16 + 1) * 16, abs=1)


def test_frames_that_span_blocks_come_once():
    seeds = Seeds(tuple(Entry(3 * n + 1, 8, 2, (n % 9, 1)) for n in range(500)))
    script = [*inventory(M4, 40), (seeds, None), *inventory(M4, 3, seed=1)]
    samples = record(script, M4, 1e6)
    assert len(seeds.bits) * 20 > 1 << 18
    assert as_sent(heard(samples, 1e6)) == sent(script)


@pytest.mark.parametrize("idle", [0, 1], ids=["carrier off", "carrier on"])
def test_a_long_pause_loses_nothing(idle):
    script = inventory(FM0, 1)
    part = record(script, FM0, 2.5e5)
    pause = idle * np.exp(0.7j) + 0.001 * hiss(523_900 - len(part))
    frames = heard(np.concatenate([pause, part, pause, part]).astype(np.complex64), 2.5e5)
    assert as_sent(frames) == 2 * sent(script)


def test_a_reply_with_no_command_is_found():
    script = inventory(M4, 1)[1:2]
    samples = record(script, M4, delay_us=3000, pause_us=2000)[8000:]
    assert [(frame.frame, frame.bits) for frame in heard(samples)] == [("Reply", script[0][1])]


@pytest.mark.parametrize(("profile", "rate"), [(M4, 1e6), (FM0, 2.5e5)])
def test_a_cut_frame_is_marked_and_the_rest_are_kept(profile, rate):
    script = [*inventory(profile, 1), (Collect(1), random_bits(random.Random(1), 48))]
    samples = record(script, profile, rate)
    for index, frame in enumerate(heard(samples, rate)):
        for share in (0.45, 0.7):
            cut = int((frame.start_us + share * (frame.end_us - frame.start_us)) * rate / 1e6)
            head, tail = heard(samples[:cut], rate), heard(samples[cut:], rate)
            assert as_sent(whole(head)) == sent(script)[:index]
            assert as_sent(whole(tail)) == sent(script)[index + 1 :]
            if len(frame.bits) > 4 and 0 < index < 5:
                assert "ends in mid" in head[-1].fault
                assert "starts in mid" in tail[0].fault


@pytest.mark.parametrize(
    "shape",
    [
        lambda noise: noise,
        lambda noise: noise + 50,
        lambda noise: noise.real,
        abs,
        lambda noise: signal.lfilter(*signal.butter(4, 0.05), noise),
        lambda noise: signal.lfilter(*signal.butter(4, 0.2), noise) + 50,
        lambda noise: 0 * noise,
    ],
)
def test_noise_holds_no_frames(shape):
    assert heard(shape(hiss(1_000_000)).astype(np.complex64)) == []


def test_filtered_noise_in_an_empty_slot_is_no_reply():
    script = [(QueryRep(), None)] * 60
    samples = record(script, FM0, noise=0.01)
    filtered = signal.lfilter(*signal.butter(4, 0.2), samples)[100:].astype(np.complex64)
    assert as_sent(heard(filtered)) == sent(script)


@pytest.mark.parametrize("profile", [M4, QUICK_FM0], ids=["Miller", "FM0"])
def test_faint_replies_are_right_or_missing(profile):
    script = inventory(profile, 12)
    samples_a_bit = 2 * profile.tpri_us * profile.miller
    found = []
    for snr_db in (5, 8, 11, 16):
        noise = 0.025 * (samples_a_bit / 2 / 10 ** (snr_db / 10)) ** 0.5
        frames = whole(heard(record(script, profile, noise=noise, seed=snr_db)))
        assert set(as_sent(frames)) <= set(sent(script))
        found.append(len(frames))
    assert found[0] < found[2] <= found[3] == len(sent(script))


@pytest.mark.parametrize("profile", [M4, QUICK_FM0], ids=["Miller", "FM0"])
def test_a_collision_is_marked_or_gives_one_tags_own_bits(profile):
    rng = random.Random(2)

    def tag(strength):
        return random_bits(rng, 16), strength * np.exp(7j * rng.random()), rng.uniform(0.98, 1.02)

    query = profile.query(sel=0, session=0, target=0, q=0)
    script = [(query, [tag(0.05), tag(other)]) for other in [0.05] * 20 + [0.008] * 5]
    replies = heard(record(script, profile))[1::2]
    for reply, (_, tags) in zip(replies, script, strict=True):
        assert reply.bits in (Bits(), tags[0][0], tags[1][0])
    assert sum(bool(reply.fault) for reply in replies[:20]) > 15
    assert "Collision" in {reply.frame for reply in replies}
    assert [reply.bits for reply in replies[20:]] == [tags[0][0] for _, tags in script[20:]]


def test_a_reply_of_the_wrong_length_or_crc_is_marked():
    (query, rn16), (ack, epc), _ = inventory(M4, 1)
    truncated = CRC16.append(Bits("00000" + "1101" * 5))
    script = [(query, rn16 * 2), (ack, epc[:-1] + ~epc[-1:]), (Ack(1), truncated)]
    long, damaged, short = heard(record(script, M4))[1::2]
    assert (long.frame, long.fault) == ("Undecoded", "about 32 bits, which are no whole RN16")
    assert (damaged.bits, damaged.fault) == (Bits(), "its CRC is wrong")
    assert (short.frame, short.bits) == ("EPC", truncated)


def test_a_tags_bad_timing_is_named():
    (query, rn16), *_ = inventory(M4, 1)
    _, slow = heard(record([(query, rn16)], M4, clock=0.8))
    assert slow.bits == rn16
    assert slow.out_of_tolerance["link frequency"].startswith("link frequency is 200 kHz")
    assert slow.out_of_tolerance["T1"].endswith("outside 52 to 68")
    _, other = heard(record([(query, rn16)], Profile(20, 40, 250, 64 / 3, 2)))
    assert other.out_of_tolerance == {
        "coding": "coding is Miller 2, but the Query asked for Miller 4"
    }


@pytest.mark.skipif(not CAPTURES, reason="set OPTC_RECORDINGS to the folder of usrp_miller4.cf32")
def test_a_real_tag_behind_a_reader_that_bends_the_timing():
    """One channel of received-m4.iq, from github.com/Anplus/SDR-UHF-RFID-Reader."""
    frames = list(decode_recording(Path(CAPTURES, "usrp_miller4.cf32"), rate_hz=1e6))
    names = ["Undecoded", *["Select", "Query", "RN16"] * 4, "Select", "Query", "Undecoded"]
    assert [frame.frame for frame in frames] == names
    assert frames[1].bits == Select(pointer=124, mask="0000").bits
    assert frames[3].bits == Bits("0111100110000101")
    assert set(frames[1].out_of_tolerance) == {"delimiter", "Tari"}


DRIFTS = {
    "none": lambda x, seconds: x,
    "a ramp": lambda x, seconds: x * (1 + 3 * seconds),
    "hum": lambda x, seconds: x * (1 + 0.02 * np.sin(2 * np.pi * 400 * seconds)),
    "phase": lambda x, seconds: x * np.exp(0.3j * np.sin(2 * np.pi * 100 * seconds)),
    "a ramp in integers": lambda x, seconds: np.round(20_000 * x * (1 + 3 * seconds)),
}


@pytest.mark.parametrize("drift", DRIFTS)
@pytest.mark.parametrize(("profile", "rate"), [(M4, 2e6), (FM0, 1e6)], ids=["M4", "FM0"])
def test_a_noiseless_carrier_holds_no_reply(profile, rate, drift):
    script = [(frame, None) for frame, _ in inventory(profile, 2)]
    is_on = np.abs(record(script, profile, rate, noise=0, depth=1, pause_us=300)) > 0.5
    for level in (0.1, 0.3):
        samples = DRIFTS[drift](level * is_on, np.arange(len(is_on)) / rate)
        assert as_sent(heard(samples.astype(np.complex64), rate)) == sent(script)


@pytest.mark.parametrize("share", [0.1, 0.5])
@pytest.mark.parametrize(("profile", "rate"), [(M4, 2e6), (FM0, 1e6)], ids=["M4", "FM0"])
def test_a_reader_that_talks_over_a_reply_is_said_to(profile, rate, share):
    query, (ack, epc), _ = inventory(profile, 1)
    samples = record([query, (ack, epc)], profile, rate)
    reply = heard(samples, rate)[-1]
    at = int((reply.start_us + share * (reply.end_us - reply.start_us)) * rate / 1e6)
    talk = np.abs(record([(QueryRep(), None)], profile, rate, noise=0))[int(290e-6 * rate) :]
    samples[at : at + len(talk)] *= talk[: len(samples) - at]
    assert [frame.fault or frame.frame for frame in heard(samples, rate)[3:]] == [
        "the reader sent its next command while the tag was still replying",
        "QueryRep",
        "the rest of a reply that the reader talked over",
    ]
