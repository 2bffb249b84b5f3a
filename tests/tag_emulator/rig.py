"""One tag behind a link, driven and observed by frames alone, so tests fit firmware and field."""

import copy

import pytest

from tag_emulator.field.field import Field
from tools.benchmark.references.firmware_link import FirmwareLink
from wire.bits import Bits
from wire.framing.crc import CRC16
from wire.framing.frame import Frame
from wire.gen2.commands import (
    Access,
    Ack,
    Kill,
    Lock,
    Nak,
    Query,
    QueryAdjust,
    Read,
    ReqRn,
    Select,
    UpDn,
    Write,
)
from wire.gen2.replies import parse_access_reply, parse_handle, parse_rn16
from wire.tags.images import TagImages

both_links = pytest.mark.parametrize("make_link", [FirmwareLink, Field], ids=["firmware", "field"])

RESERVED, EPC, TID, USER = range(4)
S0, S1, S2, S3, SL = range(5)
KILL_PASSWORD, ACCESS_PASSWORD = 0xDEADC0DE, 0xACCEC0DE
# StoredCRC, StoredPC and EPC: the last column of Table F.2.
EPC_BANK = "18353000111122223333444455556666"
TID_BANK = "E2000001" + bytes(range(0x81, 0x99)).hex().upper()
USER_BANK = bytes(range(0x40, 0x68)).hex().upper()


def bits_of(digits):
    return "".join(f"{int(digit, 16):04b}" for digit in digits)


def with_crc(bits):
    return CRC16.append(Bits(bits)).to01()


EPC_BITS = bits_of(EPC_BANK[8:])
EPC_REPLY = bits_of(EPC_BANK[4:] + EPC_BANK[:4])
OTHER_BITS = "1" + EPC_BITS[1:]


def select(target=SL, action=0, *, matching=True, **fields):
    usual = {"pointer": 0x20, "mask": EPC_BITS if matching else OTHER_BITS}
    return Select(target=target, action=action, **usual | fields)


def image(kill=KILL_PASSWORD, access=0, epc=EPC_BANK, tid=TID_BANK, user=USER_BANK):
    return bytes.fromhex(f"{kill:08X}{access:08X}{epc}{tid}{user}")


class Rig:
    """`number` is the RN16 or handle that the tag now answers to."""

    def __init__(self, make_link, **banks):
        self.link = make_link(TagImages.of([image(**banks)]))
        self.number = self.session = 0

    @classmethod
    def in_state(cls, make_link, state, session=S0, **banks):
        rig = cls(make_link, **{"access": ACCESS_PASSWORD * (state == "open")} | banks)
        if state != "ready":
            rig.send(Query(session=session))
        if state == "arbitrate":
            rig.send(Nak())
        if state in ("acknowledged", "open", "secured", "killed"):
            rig.send(Ack(rig.number))
        if state in ("open", "secured", "killed"):
            rig.number = parse_handle(Bits(rig.send(ReqRn(rig.number))))
        if state == "killed":
            rig.password(Kill, KILL_PASSWORD)
        return rig

    def send(self, frame):
        """The reply as 0s and 1s, or None."""
        reply = self.link.exchange(frame.bits if isinstance(frame, Frame) else Bits(frame))
        if isinstance(frame, Query):
            self.session = frame.session
        if reply and len(reply.bits) == 16:
            self.number = parse_rn16(reply.bits)
        return reply and reply.bits.to01()

    def power_cycle(self, milliseconds):
        self.link.carrier(False)
        self.link.wait(milliseconds)
        self.link.carrier(True)

    def singulate(self):
        """To open or secured, from any state."""
        self.send(select(S0, pointer=0, mask=""))
        self.send(Query())
        self.send(Ack(self.number))
        self.number = parse_handle(Bits(self.send(ReqRn(self.number))))

    def covered(self, word):
        return word ^ parse_handle(Bits(self.send(ReqRn(self.number))))

    def half(self, command, word):
        return self.send(command(password=self.covered(word), handle=self.number))

    def password(self, command, password):
        return [self.half(command, half) for half in divmod(password, 0x10000)]

    def secure(self):
        assert self.password(Access, ACCESS_PASSWORD) == [self.handle_reply] * 2

    def read(self, bank, word, count):
        """Hex words, or an error code."""
        return self._outcome(Read(bank, word, count, self.number))

    def write(self, bank, word, value):
        """The empty string, or an error code."""
        return self._outcome(Write(bank, word, self.covered(value), self.number))

    def lock(self, mask, action):
        return self._outcome(Lock(mask << 10 | action, self.number))

    def _outcome(self, frame):
        reply = parse_access_reply(Bits(self.send(frame)))
        assert reply.handle == self.number
        return reply.words if reply.error is None else reply.error

    @property
    def handle_reply(self):
        return with_crc(f"{self.number:016b}")

    @property
    def success_reply(self):
        return with_crc(f"0{self.number:016b}")

    def error_reply(self, code):
        return with_crc(f"1{code:08b}{self.number:016b}")

    def _would_answer(self, *frames):
        """Whether any of these gets a reply, tried on a copy of the tag."""
        twin = copy.deepcopy(self.link)
        return any(twin.exchange(frame.bits) for frame in frames)

    def flag(self, target):
        """True for SL asserted, or a session's flag at A. NAK first, so that nothing flips."""
        if target == SL:
            return self._would_answer(Nak(), Query(sel=3), Query(sel=3, target=1))
        return self._would_answer(Nak(), Query(session=target))

    def flags(self):
        return [self.flag(target) for target in range(5)]

    def state(self):
        """Told by what the tag would answer. Not for use between the halves of a password."""
        if self._would_answer(Ack(self.number)):
            if self._would_answer(Read(TID, 0, 1, self.number)):
                return "secured" if self._would_answer(Lock(0, self.number)) else "open"
            return "acknowledged" if self._would_answer(ReqRn(self.number)) else "reply"
        if self._would_answer(*[QueryAdjust(self.session, UpDn.DOWN)] * 15):
            return "arbitrate"
        return "ready" if self._would_answer(Query(), Query(target=1)) else "killed"
