"""The board program under CPython, asked with the bytes that docs/guides/boards.md gives."""

import gc
import io
import sys
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tag_emulator.firmware import board
from tag_emulator.firmware.hosted_tags import HostedTags
from tag_emulator.firmware.responder import Responder
from tests.shelves import images, tag_list
from wire.gen2 import commands as gen2
from wire.serial.packets import Packet, PacketSplitter

IMAGE = images(tag_list(1)).image(0)
HELLO = b"optc1abcd"
QUERY = b"\2" + gen2.Query().bits.tobytes()


class Host:
    def __init__(self, free_bytes=8000, first=7):
        self.tags, self.written = HostedTags(lambda: free_bytes), bytearray()
        self.responder = Responder(self.tags, self.written.extend)
        self.sequence = first

    def send(self, letter, sequence, body=b""):
        """The answer's body, or a refusal's letter as text."""
        self.written.clear()
        for byte in Packet(ord(letter), sequence, body).encode():
            self.responder.feed(byte)
        if not self.written:
            return None
        (answer,) = PacketSplitter().feed(bytes(self.written))
        assert answer.sequence == sequence
        assert answer.kind in (0xFF, ord(letter) | 0x80)
        return answer.body.decode() if answer.kind == 0xFF else answer.body

    def ask(self, letter, body=b""):
        self.sequence = (self.sequence + 1) % 0x10000
        return self.send(letter, self.sequence, body)


@pytest.fixture
def host():
    host = Host()
    assert host.ask("H", HELLO) == b"1\x15\1\0\0\0\0\0"
    assert host.ask("T", IMAGE) == host.ask("S", bytes(4)) == b""
    return host


def test_a_repeated_request_gets_its_answer_again_and_is_not_executed(host):
    first = host.ask("F", QUERY)
    assert host.send("F", host.sequence, QUERY) == first
    assert host.ask("F", QUERY) != first  # executed, it draws a new RN16


def test_late_copies_of_older_requests_and_of_the_hello_change_nothing(host):
    assert host.send("T", host.sequence - 1, IMAGE) == "S"
    assert host.send("H", 8, HELLO)[-1] == 1
    assert host.send("T", 9, IMAGE) == "S"
    assert host.send("S", host.sequence, bytes(4)) == b""
    assert host.ask("C", b"\1") == b""
    assert len(host.tags) == 1


def test_nothing_is_done_before_a_hello():
    assert [Host().send("T", sequence, IMAGE) for sequence in (0, 0xFFFF)] == ["S", "S"]


def test_a_new_hello_starts_a_session_even_at_the_same_number(host):
    assert host.send("H", 8, b"optc2wxyz")[:1] == b"1"
    assert host.send("X", 9) == b""


def test_sequence_numbers_wrap_round():
    host = Host(first=0xFFFD)
    host.ask("H", HELLO)
    assert [host.ask("T", IMAGE) for _ in range(3)] == [b""] * 3
    assert len(host.tags) == 3


@pytest.mark.parametrize(
    ("letter", "body"),
    [
        *[(letter, b"") for letter in "?HFRSWCTK"],
        *[(letter, b"\0\0") for letter in "XLNSWC"],
        ("R", bytes(3)),
        ("K", b"\4\0"),
        ("F", b"\x08\0"),
        ("F", b"\1"),
        ("T", IMAGE + b"\0"),
        ("T", IMAGE[:50]),
        ("T", IMAGE[:10] + b"\xf8" + IMAGE[11:]),  # a PC that claims more than there is
    ],
)
def test_a_malformed_request_is_refused(host, letter, body):
    assert host.ask(letter, body) == "M"
    assert (len(host.tags), host.responder.leaving) == (1, False)


def test_parts_are_joined_capped_and_forgotten(host):
    assert host.ask("P", QUERY[1:3]) == b""
    assert len(host.ask("F", QUERY[:1] + QUERY[3:])) == 2 + 2
    assert [host.ask("P", bytes(192)) for _ in range(2)] == [b"", "L"]
    assert len(host.ask("F", QUERY)) == 2 + 2


def test_it_takes_as_many_tags_as_it_says_and_fewer_long_ones(host):
    rooms = []
    for image in (IMAGE, IMAGE.ljust(182)):
        host.ask("X")
        rooms.append(room := int.from_bytes(host.ask("R", bytes([len(image)]))[:2]))
        assert [host.ask("T", image) for _ in range(room + 1)] == [b""] * room + ["F"]
    assert rooms[0] > rooms[1] > 0
    assert host.ask("T", IMAGE) == "F"


def test_a_long_tag_comes_in_parts_and_needs_the_frame_buffer(host):
    assert host.ask("R", (258).to_bytes(2))[:2] == bytes(2)
    roomy = Host(free_bytes=100_000)
    roomy.ask("H", HELLO)
    for size, last_answer in ((52 + 1024, b""), (52 + 1026, "M")):
        image = IMAGE.ljust(size, b"\7")
        assert [roomy.ask("P", image[at : at + 192]) for at in range(0, 960, 192)] == [b""] * 5
        assert roomy.ask("T", image[960:]) == last_answer
    assert [tag.memory for tag in roomy.tags.tags] == [IMAGE.ljust(52 + 1024, b"\7")]


def test_running_out_of_memory_costs_the_session_but_not_the_program(host, monkeypatch):
    def exhausted(frame):
        raise MemoryError

    monkeypatch.setattr(host.tags.tags[0], "receive", exhausted)
    assert host.ask("F", QUERY) is None
    assert host.send("F", host.sequence, QUERY) == "S"
    assert host.ask("H", HELLO)[-1] == 0


BODIES = st.binary(max_size=5) | st.binary(max_size=192) | st.sampled_from([IMAGE, QUERY])


@given(st.lists(st.tuples(st.sampled_from("HRXTKSCWPFFFNL?"), BODIES), max_size=30))
def test_every_request_is_answered(requests):
    host = Host()
    host.ask("H", HELLO)
    assert all(host.ask(letter, body) is not None for letter, body in requests)


@pytest.mark.parametrize("free_bytes", [8000, 200_000])
@pytest.mark.parametrize(("letters", "answers"), [("HXX", 3), ("HLX", 2)])
def test_the_program_runs_until_it_is_told_to_leave_or_its_input_ends(
    monkeypatch, free_bytes, letters, answers
):
    lines = [Packet(ord(k), n, HELLO * (k == "H")).encode() for n, k in enumerate(letters)]
    output = io.BytesIO()
    with monkeypatch.context() as patch:
        patch.setattr(gc, "mem_free", lambda: free_bytes, raising=False)
        patch.setattr(gc, "collect", lambda: None)
        patch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BytesIO(b"".join(lines))))
        patch.setattr(sys, "stdout", SimpleNamespace(buffer=output))
        board.run()
    assert len(PacketSplitter().feed(output.getvalue())) == answers
