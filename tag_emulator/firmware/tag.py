"""An ordinary tag: the state machine of EPC Gen2 v2.0.1 (Annex B)."""

from . import access, frames, select
from .bits import BitWriter
from .hashing import avalanche, hash_bytes
from .memory import BANK_STARTS, EPC_START, FACTORY_LOCKS, PC_START, epc_end, word_at
from .states import (
    ACKNOWLEDGED,
    ARBITRATE,
    KILLED,
    OPEN,
    READY,
    REPLY,
    S1_PERSISTENCE_MS,
    SECURED,
    SL,
    UNPOWERED_PERSISTENCE_MS,
)


class Gen2Tag:
    """A Gen2 tag, made from an image of its four banks. Call `seed` before the first frame."""

    # How many bits the EPC bank holds beyond a 96-bit EPC. It is a class attribute so that only a
    # tag with a longer EPC spends RAM on it.
    extra_bits = 0

    def __init__(self, image: bytes) -> None:
        self.memory = bytearray(image)
        if image[PC_START >> 3] >> 3 > 6:
            self.extra_bits = epc_end(image) - 128
        self.locks = FACTORY_LOCKS
        self.state = READY
        self.flags = 0
        self.s1_age_ms = 0
        self.truncate_at = 0  # where a truncated reply would start in the EPC bank; 0 for none
        self.query = 0  # the round's session | Q << 2, and 0x40 if its Query asked about SL
        self.slot = 0
        self.rn16 = 0  # the handle, once the tag is open or secured
        self.cover = -1  # the RN16 that a Req_RN has just sent
        self.half_done = 0  # command code << 16 | password half, between two Kills or Accesses
        self.random = 0
        self.random_step = 1

    def epc(self) -> bytearray:
        return self.memory[EPC_START >> 3 : BANK_STARTS[1] + epc_end(self.memory) >> 3]

    def seed(self, seed: int) -> None:
        """Start the tag's random numbers from the seed and its EPC, alike on every host."""
        self.random = hash_bytes(self.epc(), seed) & 0x1FFFFFFF
        # A step of its own keeps two tags from ever drawing the same slots for good.
        self.random_step = hash_bytes(self.epc(), seed ^ 0x5BD1E995) & 0x1FFFFFFF | 1

    def wait(self, milliseconds: int) -> None:
        self.s1_age_ms = min(self.s1_age_ms + milliseconds, S1_PERSISTENCE_MS)
        if milliseconds and self.state in (REPLY, ACKNOWLEDGED):
            self.state = ARBITRATE  # T2 is at most half a millisecond

    def power_up(self, unpowered_ms: int) -> None:
        """Restore power, and clear the flags that do not last for `unpowered_ms`."""
        self.flags &= 0b00010 if unpowered_ms >= UNPOWERED_PERSISTENCE_MS else 0b11110
        self.truncate_at = 0
        self.leave_round()

    def leave_round(self) -> None:
        if self.state != KILLED:
            self.state = READY

    def receive(self, frame: frames.Frame) -> "BitWriter | None":
        """Act on a command, and return the reply, or None for silence."""
        kind = frame.kind
        if self.state == KILLED or kind > frames.ACCESS:
            return None
        if kind == frames.QUERY:
            return self._query(frame)
        if self._ignores(frame):
            return None
        if kind == frames.NAK or self._is_improper(kind):
            self.state = ARBITRATE
            return None
        if kind == frames.SELECT:
            self._select(frame)
            return None
        if kind in (frames.QUERY_REP, frames.QUERY_ADJUST):
            return self._next_slot(frame)
        return self._addressed(frame) if self.state >= OPEN else self._singulate(frame)

    def _ignores(self, frame: frames.Frame) -> bool:
        """Tell whether a command changes nothing at all, even between two halves of a password."""
        kind = frame.kind
        if kind == frames.SELECT:
            return select.is_ignored(frame)
        if kind in (frames.QUERY_REP, frames.QUERY_ADJUST):
            return self.state == READY or frame.fields[0] != self.query & 3
        if self.state < OPEN or kind <= frames.NAK:
            return self.state <= ARBITRATE
        # Table C.30: an incorrect handle, or a Write that does not follow a Req_RN.
        return frame.fields[-1] != self.rn16 or (kind == frames.WRITE and self.cover < 0)

    def _is_improper(self, kind: int) -> bool:
        """Tell whether a command wrongly interrupts the halves of a password (Figure 6.24)."""
        if self.state < OPEN or not self.half_done or kind == frames.REQ_RN:
            return False
        return kind != self.half_done >> 16 or self.cover < 0

    def _next_random(self) -> int:
        self.random = self.random + self.random_step & 0x1FFFFFFF
        return avalanche(self.random) >> 16

    def _toggle(self, flag: int) -> None:
        self.flags ^= flag
        if flag == 0b10:
            self.s1_age_ms = 0

    def _expire_s1(self) -> None:
        # S1 does not decay inside a round, so only a Select or a Query lets it.
        if self.s1_age_ms >= S1_PERSISTENCE_MS:
            self.flags &= ~0b10

    def _select(self, frame: frames.Frame) -> None:
        target, action, _, pointer, length, _, truncate = frame.fields
        self._expire_s1()
        matching = select.matches(frame, self)
        effect = select.ACTIONS[action][not matching]
        flag = 1 << target
        if effect == "~":
            self._toggle(flag)
        elif effect != ".":
            self.flags &= ~flag
            # "+" is a set bit for SL, but a clear one (A) for a session.
            if (effect == "+") == (flag == SL):
                self._toggle(flag)
        self.truncate_at = pointer + length if truncate and matching else 0
        self.state = READY

    def _query(self, frame: frames.Frame) -> "BitWriter | None":
        _, _, _, sel, session, target, q = frame.fields
        if self.state >= ACKNOWLEDGED and session == self.query & 3:
            self._toggle(1 << session)
        self._expire_s1()
        self.state = READY
        if self.flags >> session & 1 != target or (sel >= 2 and self.flags >> 4 != sel & 1):
            return None
        self.query = session | q << 2 | (0x40 if sel >= 2 else 0)
        return self._draw()

    def _next_slot(self, frame: frames.Frame) -> "BitWriter | None":
        if self.state >= ACKNOWLEDGED:
            self._toggle(1 << frame.fields[0])
            self.state = READY
            return None
        if frame.kind == frames.QUERY_ADJUST:
            up_dn = frame.fields[1]
            q = (self.query >> 2 & 15) + (up_dn == 0b110) - (up_dn == 0b011)
            self.query = self.query & 0x43 | min(max(q, 0), 15) << 2
            return self._draw()
        if self.state == REPLY:
            self.state = ARBITRATE
            return None
        self.slot = self.slot - 1 & 0x7FFF
        return self._answer_slot()

    def _draw(self) -> "BitWriter | None":
        self.slot = self._next_random() & (1 << (self.query >> 2 & 15)) - 1
        return self._answer_slot()

    def _answer_slot(self) -> "BitWriter | None":
        self.state = ARBITRATE
        return None if self.slot else BitWriter(self.draw_rn16().to_bytes(2, "big"))

    def draw_rn16(self) -> int:
        """Enter the reply state with a new RN16, and return it."""
        self.state = REPLY
        self.rn16 = self._next_random()
        return self.rn16

    def _epc_reply(self) -> BitWriter:
        end = BANK_STARTS[1] + epc_end(self.memory)
        if self.truncate_at and self.query & 0x40:
            start = BANK_STARTS[1] + self.truncate_at
            return BitWriter().put(0, 5).copy(self.memory, start, end).with_crc()
        return BitWriter(self.memory[PC_START >> 3 : end >> 3]).with_crc()

    def _singulate(self, frame: frames.Frame) -> "BitWriter | None":
        """Act on a command in the reply or the acknowledged state."""
        kind, ours = frame.kind, frame.fields[-1] == self.rn16
        if kind == frames.ACK and ours:
            self.state = ACKNOWLEDGED
            return self._epc_reply()
        if kind != frames.REQ_RN or self.state == REPLY:
            self.state = ARBITRATE
            return None
        if not ours:
            return None
        self.state = OPEN if word_at(self, 0, 2) or word_at(self, 0, 3) else SECURED
        self.half_done = 0
        self.cover = self.rn16 = self._next_random()
        return BitWriter().put(self.rn16, 16).with_crc()

    def _addressed(self, frame: frames.Frame) -> "BitWriter | None":
        """Act on a command in the open or the secured state."""
        kind = frame.kind
        if kind == frames.ACK and frame.fields[0] != self.rn16:
            self.state = ARBITRATE
            return None
        if kind == frames.REQ_RN:
            self.cover = self._next_random()
            return BitWriter().put(self.cover, 16).with_crc()
        cover, self.cover = self.cover, -1
        return self._epc_reply() if kind == frames.ACK else access.execute(self, frame, cover)
