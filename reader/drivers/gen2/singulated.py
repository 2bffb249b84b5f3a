"""Talking to the one tag that an inventory has just acknowledged: Read, Write and Access."""

from collections.abc import Callable
from typing import TypeVar

from reader.interrogator import PASSWORD_WORDS, pieces
from reader.meter import Meter
from wire.bits import Bits
from wire.errors import FrameError, OptcError
from wire.framing.frame import Frame
from wire.gen2.commands import Access, Kill, Lock, Read, ReqRn, Write
from wire.gen2.memory import Bank
from wire.gen2.replies import AccessReply, EpcReply, parse_access_reply, parse_handle

_Parsed = TypeVar("_Parsed")
_HANDLE_REPLY_BITS = 32


class TagLostError(OptcError):
    """The tag did not answer, or its answer was damaged. The inventory will try it again."""


class Singulated:
    """A tag that has just been acknowledged, and so can be read, written, locked or killed.

    If the tag refuses a command, the method returns an `AccessReply` with an `error`. If it gives
    no good reply, the method raises TagLostError.
    """

    def __init__(self, meter: Meter, reply: EpcReply, rn16: int) -> None:
        self.pc, self.epc = reply.pc, reply.epc
        self.lost = False
        self._meter, self._rn16 = meter, rn16
        self._handle: int | None = None

    @property
    def handle(self) -> int:
        """The tag's handle, which is fetched with a Req_RN when it is first needed."""
        if self._handle is None:
            self._handle = self._ask(ReqRn(self._rn16), parse_handle)
        return self._handle

    def read(self, bank: int, word_pointer: int, word_count: int = 0) -> AccessReply:
        """Read words from a bank. A `word_count` of 0 reads to the end of the bank."""

        def parse(bits: Bits) -> AccessReply:
            reply = self._own_reply(bits)
            words = len(reply.words) // 4
            if reply.error is None and not (words and word_count in (0, words)):
                raise FrameError("access reply: it does not hold the words that were asked for")
            return reply

        return self._ask(Read(bank, word_pointer, word_count, self.handle), parse)

    def write(self, bank: int, word_pointer: int, word: int) -> AccessReply:
        """Write one word, cover-coded as Gen2 requires."""
        frame = Write(bank, word_pointer, self._covered(word), self.handle)
        return self._ask(frame, self._own_reply)

    def lock(self, payload: int) -> AccessReply:
        """Send a Lock with this payload of mask and action bits."""
        return self._ask(Lock(payload, self.handle), self._own_reply)

    def access(self, password: int) -> AccessReply:
        """Send the access password, to secure the tag. A wrong password gets no reply."""
        return self._send_halves(Access, password, self._handle_or_error)

    def kill(self, password: int) -> AccessReply:
        """Kill the tag. A wrong password gets no reply, and a tag whose own is zero refuses."""
        return self._send_halves(Kill, password, self._own_reply)

    def _send_halves(
        self, command: type[Access | Kill], password: int, parse: Callable[[Bits], AccessReply]
    ) -> AccessReply:
        """Send a password in two halves, as in Gen2's Figures 6.24 and 6.26.

        `parse` reads the reply to the second half.
        """
        high, low = divmod(password, 0x10000)
        first = command(password=self._covered(high), handle=self.handle)
        reply = self._ask(first, self._handle_or_error)
        if reply.error is not None:
            return reply
        return self._ask(command(password=self._covered(low), handle=self.handle), parse)

    def _covered(self, word: int) -> int:
        return word ^ self._ask(ReqRn(self.handle), parse_handle)

    def _handle_or_error(self, bits: Bits) -> AccessReply:
        if len(bits) != _HANDLE_REPLY_BITS:
            return self._own_reply(bits)
        return self._own(AccessReply(parse_handle(bits)))

    def _own_reply(self, bits: Bits) -> AccessReply:
        return self._own(parse_access_reply(bits))

    def _own(self, reply: AccessReply) -> AccessReply:
        if reply.handle != self._handle:
            raise FrameError("access reply: it carries another tag's handle")
        return reply

    def _ask(self, frame: Frame, parse: Callable[[Bits], _Parsed]) -> _Parsed:
        reply = self._meter.collect(frame)
        try:
            if reply is not None and not reply.collided:
                return parse(reply.bits)
        except FrameError:
            pass
        self.lost = True
        raise TagLostError(f"{self.epc} gave no good answer to {frame.NAME}")


_WORDS_A_READ = 64


def read_span(tag: Singulated, bank: int, word_pointer: int, word_count: int) -> str:
    """Read a span of words and return it in hex, or return "" if the tag refuses any of it."""
    end = word_pointer + word_count if word_count else None
    first, after = PASSWORD_WORDS.start, PASSWORD_WORDS.stop
    if bank == Bank.RESERVED and word_pointer < after and (end is None or end > first):
        return _around_password(tag, word_pointer, end)
    if word_count <= _WORDS_A_READ:
        return tag.read(bank, word_pointer, word_count).words
    words = ""
    for pointer, count in pieces(word_pointer, word_count, _WORDS_A_READ):
        if not (piece := tag.read(bank, pointer, count).words):
            return ""
        words += piece
    return words


def _around_password(tag: Singulated, start: int, end: int | None) -> str:
    """Read a span of the Reserved bank, with zeros in place of the access password.

    The password is never asked for, so no trace can hold it.
    """
    first, after = PASSWORD_WORDS.start, PASSWORD_WORDS.stop
    words = "0000" * (min(end or after, after) - max(start, first))
    if start < first:
        if not (before := read_span(tag, Bank.RESERVED, start, first - start)):
            return ""
        words = before + words
    if end is not None and end <= after:
        return words
    rest = read_span(tag, Bank.RESERVED, after, end - after if end else 0)
    return words + rest if rest or end is None else ""
