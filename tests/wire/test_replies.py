from binascii import crc_hqx

import mmh3
import pytest

from wire.bits import Bits, from_bytes, parse_bits
from wire.errors import FrameError
from wire.framing.crc import CRC16
from wire.gen2 import replies
from wire.link import Reply, superpose


def sealed(text):
    return CRC16.append(Bits(text))


def test_a_report_is_the_information_and_a_crc_under_its_tags_pad():
    check = crc_hqx(b"\x07\xeb", 0xFFFF) ^ 0xFFFF ^ mmh3.hash(b"\xff" * 4, 99, signed=False) >> 16
    report = from_bytes(b"\x07\xeb" + check.to_bytes(2, "big"))
    assert replies.build_report(b"\x07\xeb", 99) == report
    assert replies.parse_report(report, 99) == "07EB"
    with pytest.raises(FrameError, match="another tag"):
        replies.parse_report(report, 100)


def test_error_and_success_replies():
    handle = "0001011000000001"
    assert replies.parse_access_reply(sealed("0" + handle)) == replies.AccessReply(0x1601)
    assert replies.parse_access_reply(sealed("100000100" + handle)).error == 4


def test_a_truncated_reply_is_what_follows_five_zeros():
    assert replies.parse_truncated_epc(sealed("00000101")) == "101"


@pytest.mark.parametrize(("xpc", "words"), [("0001", 2), ("80010002", 3)])
def test_xpc_words_are_no_part_of_the_epc(xpc, words):
    body = from_bytes(bytes.fromhex(f"{words << 11 | 0x200:04X}{xpc}ABCD"))
    assert replies.parse_epc(CRC16.append(body)).epc == "ABCD"


@pytest.mark.parametrize(
    ("parse", "bits"),
    [
        (replies.parse_rn16, Bits(15)),
        (replies.parse_handle, sealed("0" * 17)),
        (replies.parse_epc, sealed("0" * 8)),
        (replies.parse_epc, sealed("0011" + "0" * 28)),
        (replies.parse_truncated_epc, sealed("00001")),
        (replies.parse_access_reply, sealed("1" * 26)),
        (replies.parse_access_reply, sealed("0" * 18)),
        (replies.parse_access_reply, Bits(3)),
        (lambda bits: replies.parse_report(bits, 0), Bits(17)),
    ],
)
def test_replies_of_the_wrong_shape_are_refused(parse, bits):
    with pytest.raises(FrameError):
        parse(bits)


def test_replies_at_once_are_a_collision_as_long_as_the_longest():
    short, long = Reply(parse_bits("110")), Reply(parse_bits("0100 1"))
    assert superpose([]) is None
    assert superpose([short]) == short
    assert superpose([short, long]) == (Bits("11001"), True)
