import runpy
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from wire import llrp
from wire.errors import FrameError, InputError
from wire.gen2 import memory
from wire.llrp import messages, params

# Version 1, type 62, ten bytes, ID 7.
KEEPALIVE = bytes.fromhex("043E 0000000A 00000007")
DELETE_ROSPEC_5 = bytes.fromhex("0415 0000000E 00000008 00000005")


def framed(message_type, body):
    return (1024 + message_type).to_bytes(2) + (10 + len(body)).to_bytes(4) + bytes(4) + body


def test_messages_are_laid_out_as_the_standard_says():
    assert llrp.encode(messages.KEEPALIVE(), 7) == KEEPALIVE
    assert llrp.decode(DELETE_ROSPEC_5) == messages.DELETE_ROSPEC(ro_spec_id=5)
    assert llrp.Header.of(DELETE_ROSPEC_5) == (1, 21, 14, 8)


@pytest.mark.parametrize("size", [1, 3, 10, 11, 100])
def test_a_stream_is_split_wherever_it_was_cut(size):
    stream, splitter = KEEPALIVE + DELETE_ROSPEC_5 + KEEPALIVE[:4], llrp.Splitter(14)
    assert not splitter.mid_message
    pieces = [stream[at : at + size] for at in range(0, len(stream), size)]
    assert [m for piece in pieces for m in splitter.feed(piece)] == [KEEPALIVE, DELETE_ROSPEC_5]
    assert splitter.mid_message


@pytest.mark.parametrize("length", [0, 9, 101, 0xFFFFFFFF])
def test_an_impossible_length_is_refused_from_the_header_alone(length):
    with pytest.raises(FrameError, match="10 to 100 bytes"):
        list(llrp.Splitter(100).feed(b"\x04\x3e" + length.to_bytes(4) + bytes(4)))


def test_a_field_that_does_not_fit_is_our_error():
    with pytest.raises(FrameError, match="DELETE_ROSPEC"):
        llrp.encode(messages.DELETE_ROSPEC(ro_spec_id=1 << 32), 1)


def test_a_cut_message_is_our_error():
    with pytest.raises(FrameError, match="truncated"):
        llrp.decode(framed(21, b"\0"))


def test_endless_nesting_is_our_error():
    body = b""
    for _ in range(5000):
        body = (289).to_bytes(2) + (8 + len(body)).to_bytes(2) + bytes(4) + body
    with pytest.raises(FrameError, match="nested"):
        llrp.decode(framed(100, body))


@given(st.integers(0, 1023), st.binary(max_size=40))
def test_any_bytes_decode_or_raise_our_error(message_type, body):
    try:
        assert isinstance(llrp.decode(framed(message_type, body)), llrp.Message)
    except FrameError as error:
        assert "bad LLRP message" in str(error)  # noqa: PT017


@pytest.mark.parametrize(("asked", "answer"), [(1, 11), (14, 4), (20, 30), (60, 100), (999, 100)])
def test_each_request_has_its_response(asked, answer):
    assert answer == llrp.response_class(asked).MESSAGE_TYPE


def test_vendors_and_misplaced_parameters_are_found_at_any_depth():
    vendors = bytes.fromhex("03FF 000C 00000001 00000002")
    assert len(list(llrp.foreign_parameters(llrp.decode(framed(1, b"\0" + vendors))))) == 1
    status = params.LLRPStatus()
    message = messages.ERROR_MESSAGE(llrp_status=status)
    assert not list(llrp.foreign_parameters(message))
    status.unbound_params.append(params.Uptime())
    assert list(llrp.foreign_parameters(message)) == [(None, params.Uptime())]


@pytest.mark.parametrize(
    ("mask", "packed"), [("", ""), ("1", "80"), ("10100101", "A5"), ("1010010111", "A5C0")]
)
def test_masks_are_packed_from_the_high_end(mask, packed):
    assert llrp.pack_mask(mask) == llrp.BitStr(len(mask), bytes.fromhex(packed))
    assert llrp.unpack_mask(llrp.pack_mask(mask)) == mask


def test_words_and_hex():
    assert memory.hex_to_words("07EB0C15") == [0x07EB, 0x0C15]
    assert memory.words_to_hex([0x07EB, 0x0C15]) == "07EB0C15"


def test_without_llrpkit_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "llrpkit", None)
    with pytest.raises(InputError, match=r"pip install .PATH/TO/optc\[llrp\]"):
        runpy.run_path(llrp.__file__)
