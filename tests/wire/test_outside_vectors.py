"""Frames, CRCs and durations recorded by others. Each group names where it comes from."""

import pytest

from wire.bits import Bits, from_bytes
from wire.decode import decode
from wire.errors import FrameError
from wire.framing.codes import Ebv
from wire.framing.crc import crc5, crc16
from wire.gen2 import commands as gen2
from wire.gen2 import replies
from wire.gen2.timing import Profile

COMMANDS = [
    # EMS-TU-Ilmenau/G2C1Messages
    ("1000100001011000110001", gen2.Query(dr=1, sel=1, session=1, target=1, q=1)),
    ("100110110", gen2.QueryAdjust(2, 6)),
    # The test bench of Gurint/EPC-Gen2-RFID-Tag-Baseband-Processor
    (
        "10101001000100011011000010110111000111011011101100000001",
        gen2.Select(target=4, action=4, bank=1, pointer=27, mask="01110001110", truncate=1),
    ),
    ("100101011", gen2.QueryAdjust(1, 3)),
    ("0001", gen2.QueryRep(1)),
    ("11000000", gen2.Nak()),
    ("010000010111111100", gen2.Ack(1532)),
    ("1100000100000101111111001111001111000010", gen2.ReqRn(1532)),
    ("1100000100001011111110001001000001001001", gen2.ReqRn(3064)),
    ("110001011100000000110000000000001011111110000100001111010101", gen2.Lock(787200, 3064)),
    (
        "11000100001010010010110000000001011111110001110110011110110",
        gen2.Kill(password=10540, handle=3064),
    ),
    # A capture from TU Delft's course ET4394
    ("011111111111111111", gen2.Ack(65535)),
    # audiocircuit/NCSU-Low-Power-RFID
    ("100100011", gen2.QueryAdjust(0, 3)),
    ("010100111111001000", gen2.Ack(20424)),
]


@pytest.mark.parametrize(("digits", "frame"), COMMANDS)
def test_commands_build_and_parse(digits, frame):
    assert frame.bits.to01() == digits
    assert decode(Bits(digits)) == frame


@pytest.mark.parametrize("digits", [digits for digits, _ in COMMANDS])
def test_short_and_long_commands_are_refused(digits):
    for wrong in [*(digits[:end] for end in range(len(digits))), digits + "0", digits + "1"]:
        with pytest.raises(FrameError):
            decode(Bits(wrong))


@pytest.mark.parametrize(
    ("digits", "frame"),
    [  # Gen2 v2.0.1 Table K.3, which leaves the CRCs out
        ("110000010001011000000000", gen2.ReqRn(0x1600)),
        ("110000010001011000000001", gen2.ReqRn(0x1601)),
        ("1100011010111010110011000001011000000001", gen2.Access(0xACCE ^ 0x1602, 0x1601)),
        ("1100011011010110110111010001011000000001", gen2.Access(0xC0DE ^ 0x1603, 0x1601)),
        ("110000100000000000000000100001011000000001", gen2.Read(0, 0, 2, 0x1601)),
    ],
)
def test_annex_k_commands(digits, frame):
    assert frame.bits[:-16].to01() == digits


@pytest.mark.parametrize(
    "reply",
    [
        # Gen2 v2.0.1 Table F.2
        "0000 E2F0",
        "0800 1111 CCAE",
        "1000 11112222 968F",
        "1800 111122223333 78F6",
        "2000 1111222233334444 C241",
        "2800 11112222333344445555 2A91",
        "3000 111122223333444455556666 1835",
        "3000 319F60A356276E28F14FDC9C 5DB4",  # a CRC-16/GENIBUS codeword
        "3400 0034B00710ADE30000000000 F165",  # TU Delft's capture
        "3000 E2004216CB60601500951ED6 B91F",  # an ST25RU3993's FIFO
        "3400 30751FEB705C5904E3D50D70 3A76",  # the M100 module's manual
        "3030 AAAABBBBCCCCDDDDEEEEFFFF 7187",  # ThingMagic's manual
        "0830 4444 F211",
        "3000 050000000000000000002354 4AC8",  # TransCore's manual
    ],
)
def test_epc_replies(reply):
    pc, *epc, _ = reply.split()
    bits = from_bytes(bytes.fromhex(reply))
    assert replies.parse_epc(bits) == replies.EpcReply(int(pc, 16), "".join(epc))
    for wrong in (bits[:-1], bits + Bits("0"), ~bits[:1] + bits[1:]):
        with pytest.raises(FrameError):
            replies.parse_epc(wrong)


def test_a_real_tid_read_covers_its_header_bit():
    # From an ST25RU3993.
    bits = Bits("0") + from_bytes(bytes.fromhex("E200381160006015311FF03A"))
    assert replies.parse_access_reply(bits) == replies.AccessReply(12575, "E200381160006015")


def test_a_captured_handle():
    assert replies.parse_handle(Bits("1" * 32)) == 0xFFFF


def test_crc_check_values():
    assert crc16(from_bytes(b"123456789")) == 0xD64E
    assert crc16(from_bytes(b"123456789\xd6\x4e")) ^ 0xFFFF == 0x1D0F
    assert crc5(from_bytes(b"123456789")) == 0
    # AdamLaurie/Gen2-UHF-RFID-Reader: not a whole number of bytes.
    assert crc16(Bits("000000000100000000010")) == 51095


@pytest.mark.parametrize(
    ("value", "blocks"),
    [(0, "00"), (1, "01"), (127, "7F"), (128, "8100"), (16383, "FF7F"), (16384, "818000")],
)
def test_ebv_table_a1(value, blocks):
    stream = from_bytes(bytes.fromhex(blocks)).unpack()
    assert Ebv().build(value) == stream
    assert Ebv().parse(stream) == value


@pytest.mark.parametrize(
    ("digits", "tari", "rtcal", "trcal", "expected_us"),
    [  # the tests of larioandr/thesis-rfidsim
        ("1000011011010001101010", 6.25, 18.75, 56.25, 293.75),
        ("1000011011010001101010", 25, 75, 225, 1137.5),
        ("0011", 12.5, 31.25, None, 118.75),
        ("0011", 25, 62.5, None, 225),
    ],
)
def test_command_durations(digits, tari, rtcal, trcal, expected_us):
    profile = Profile(tari, rtcal - tari, 8000 / (trcal or 100), 8, 1)
    assert profile.command_us(Bits(digits), preamble=bool(trcal)) == pytest.approx(expected_us)


@pytest.mark.parametrize(
    ("bit_count", "miller", "pilot_tone", "blf_khz", "expected_us"),
    [  # the same source
        (64, 1, False, 120, 591.66667),
        (64, 1, True, 120, 691.66667),
        (16, 1, True, 120, 291.66667),
        (16, 1, True, 640, 54.6875),
        (16, 2, False, 120, 450),
        (16, 2, False, 640, 84.375),
        (16, 2, True, 120, 650),
    ],
)
def test_reply_durations(bit_count, miller, pilot_tone, blf_khz, expected_us):
    profile = Profile(12.5, 25, blf_khz, 8, miller, pilot_tone)
    assert profile.reply_us(bit_count) == pytest.approx(expected_us)


def test_the_fm0_preamble_lasts_as_long_as_a_software_readers():
    half_symbols = "110100100011"  # nkargas/Gen2-UHF-RFID-Reader
    dummy_bit_us = 25
    assert Profile(25, 50, 40, 8, 1).reply_us(0) == len(half_symbols) * 12.5 + dummy_bit_us
