"""The serial framing, as `wire` and as the firmware read and write it."""

import pytest
from cobs import cobs
from hypothesis import given
from hypothesis import strategies as st

from tag_emulator.firmware import packets
from wire.bits import Bits
from wire.errors import FrameError, LinkError
from wire.link import Reply
from wire.serial import messages
from wire.serial.packets import Packet, PacketSplitter

PACKETS = st.builds(
    Packet,
    st.integers(0, 255),
    st.integers(0, 0xFFFF),
    st.binary(max_size=192) | st.integers(0, 192).map(bytes),
)
# D64E is the catalogued check value of CRC-16/GENIBUS, Gen2's CRC, for these nine digits.
DIGITS, DIGITS_LINE = Packet(0x31, 0x3233, b"456789"), b"\0\x0c123456789\xd6\x4e\0"


def found(*pieces):
    """The packets in a stream, once both parsers are known to agree on them."""
    splitter, reader = PacketSplitter(), packets.PacketReader()
    by_host = [packet for piece in pieces for packet in splitter.feed(piece)]
    by_board = [bytes(view) for view in map(reader.feed, b"".join(pieces)) if view]
    assert [Packet(p[0], int.from_bytes(p[1:3]), p[3:]) for p in by_board] == by_host
    return by_host


def test_a_packet_is_its_fields_and_a_crc_in_cobs_between_zeros():
    assert DIGITS.encode() == packets.encode(*DIGITS) == DIGITS_LINE
    assert found(DIGITS_LINE) == [DIGITS]


@given(st.lists(PACKETS, max_size=3), st.binary(max_size=300), st.integers(1, 70))
def test_packets_are_found_after_any_noise_and_in_any_pieces(sent, noise, step):
    assert [packets.encode(*packet) for packet in sent] == [packet.encode() for packet in sent]
    stream = b"".join(noise + packet.encode() for packet in sent)
    assert found(*(stream[at : at + step] for at in range(0, len(stream), step))) == sent


@given(PACKETS, st.integers(0), st.integers(0, 3), st.binary(max_size=3))
def test_both_parsers_agree_on_a_mangled_packet(packet, at, cut, inserted):
    line = packet.encode()
    at %= len(line)
    assert found(line[:at] + inserted + line[at + cut :], DIGITS_LINE)[-1] == DIGITS


def test_no_flipped_bit_and_no_cut_is_accepted():
    line = Packet(0x46, 0x0100, b"\4\0\0\x10").encode()
    for at in range(1, len(line) - 1):
        assert found(line[:at], b"\0") == []
        for bit in range(8):
            assert found(line[:at], bytes([line[at] ^ 1 << bit]), line[at + 1 :]) == []


def test_a_packet_without_a_whole_header_is_skipped():
    assert found(cobs.encode(b"\0\0") + b"\0") == []  # the CRC of nothing


def test_a_body_past_the_limit_is_neither_sent_nor_accepted():
    with pytest.raises(FrameError, match="192 bytes"):
        Packet(1, 1, bytes(193)).encode()
    assert found(bytes(packets.encode(1, 1, bytes(193)))) == []
    longest = Packet(1, 1, b"\1" * 192).encode()
    assert found(longest[:-1], b"\1" * 100_000, DIGITS_LINE) == [DIGITS]


def test_no_packet_exactly_fills_usb_packets():
    for length in range(193):
        line = Packet(1, 1, bytes(length)).encode()
        assert len(line) % 64
        assert packets.encode(1, 1, bytes(length)) == line


@pytest.mark.parametrize(
    ("bit_count", "sizes"),
    [(0, [1]), (4, [2]), (1528, [192]), (1529, [192, 1]), (1 << 17, [192] * 85 + [65])],
)
def test_a_long_frame_goes_in_parts(bit_count, sizes):
    requests = list(messages.frame_requests(Bits("1" * bit_count)))
    assert [len(body) for _, body in requests] == sizes
    assert bytes(kind for kind, _ in requests) == b"P" * (len(sizes) - 1) + b"F"
    assert requests[-1][1][0] == -bit_count % 8


def test_answers_are_read_as_documented():
    assert messages.parse_hello(b"1\1\1\0\0\0\0\2") == (True, False, 2048, 2, False, True, False)
    assert messages.parse_hello(b"1\36\1\0\0\0\0\2") == (False, True, 2048, 2, True, False, True)
    assert messages.parse_room(b"\0\x12\0\0\x16\0") == (18, 0x1600)
    assert messages.parse_reply(b"") is None
    assert messages.parse_reply(b"\1\5\xa0") == Reply(Bits("101"), collided=True)
    assert "unknown reason" in messages.refusal_reason(b"?")


@pytest.mark.parametrize(
    ("parse", "body", "words"),
    [
        (messages.parse_hello, b"2 and whatever follows", "version '2'"),
        (messages.parse_hello, b"1\1", "hello is malformed"),
        (messages.parse_room, b"", "room is malformed"),
        (messages.parse_reply, b"\0\0", "frame is malformed"),
        (messages.parse_reply, b"\2\0\0", "frame is malformed"),
        (messages.parse_reply, b"\0\x08\0", "frame is malformed"),
    ],
)
def test_an_unsound_answer_is_a_link_error(parse, body, words):
    with pytest.raises(LinkError, match=words):
        parse(body)
