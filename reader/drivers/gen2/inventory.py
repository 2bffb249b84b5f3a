"""A Gen2 inventory round: the Q algorithm (Annex D), ACK, and access to each tag found."""

from collections.abc import Iterator
from functools import cache
from math import log2

from reader.drivers.gen2.singulated import Singulated
from reader.meter import Meter
from wire.errors import FrameError
from wire.gen2.commands import Ack, Nak, QueryAdjust, QueryRep, Sel, UpDn
from wire.gen2.replies import parse_epc, parse_rn16
from wire.link import Reply

_MAX_Q = 15
# Even the largest frame is overfull once this many more of its slots have collided than have not.
_OVERFULL = 64
_NAK = Nak()
# Enough for Q to climb from 0 to 15; a round in bad air that finds no tag for longer has stalled.
_PATIENCE_SLOTS = 1000
_PATIENCE_FAILURES = 24


@cache
def _step(q: int) -> float:
    """Return Annex D's step for Q. It shrinks as Q grows, since a new Q makes all tags redraw."""
    return min(0.3, float(2 ** (1 - q / 2)))


class Inventory:
    """One inventory round.

    Iterating over it singulates each tag once.

    A tag can be accessed until the next tag is asked for. The round ends after a whole frame of
    slots with no collision and no damage. If it stalls instead, `stalled_by_collisions` or
    `stalled_by_damage` says why. `muddled` is set if tags collided and then no tag was singulated.

    A blind receiver, which cannot detect collisions, learns of one only when its ACK goes
    unanswered. A tag that it does read may have drowned others. So its round ends only after a
    frame with no reply at all.
    """

    def __init__(
        self,
        meter: Meter,
        *,
        expected_tags: int = 16,
        sel: int = Sel.ALL,
        session: int = 0,
        target: int = 0,
        prefix: str = "",
    ) -> None:
        self._meter, self._prefix = meter, prefix
        self._q = min(_MAX_Q, round(log2(max(1, expected_tags))))
        self._query = meter.profile.query(sel=sel, session=session, target=target, q=self._q)
        self._query_rep = QueryRep(session)
        self._adjusts = {
            change: QueryAdjust(session, up_dn)
            for change, up_dn in ((1, UpDn.UP), (0, UpDn.KEEP), (-1, UpDn.DOWN))
        }
        self.damaged_replies = 0
        self.stalled_by_collisions = self.stalled_by_damage = self.muddled = False
        self.ends_when_overfull = self.overfull = False

    def __iter__(self) -> Iterator[Singulated]:
        meter, q = self._meter, self._q
        q_float, slots_left, unresolved = float(q), 1 << q, False
        idle_slots = failures = crowding = 0
        seen, earlier_collisions = set(), meter.collisions
        reply = meter.collect(self._query)
        while True:
            idle_slots += 1
            crowded = reply is not None and reply.collided
            if reply is None:
                q_float = max(0.0, q_float - _step(q))
            elif not crowded:
                unanswered = meter.unanswered_acks
                tag = acknowledge(meter, reply, self._prefix)
                if meter.blind:
                    crowded, unresolved = meter.unanswered_acks > unanswered, True
                if tag:
                    yield tag
                if tag is None or tag.lost:
                    # Keeps its flag from flipping, so that it comes up again.
                    meter.collect(_NAK)
                    self.damaged_replies += not crowded
                    failures += not crowded
                    unresolved = True
                elif tag.epc not in seen:
                    seen.add(tag.epc)
                    idle_slots = failures = 0
            if crowded:
                q_float = min(float(_MAX_Q), q_float + _step(q))
                unresolved = True
            if q == _MAX_Q and self.ends_when_overfull:
                crowding = max(0, crowding + (1 if crowded else -1))
                if crowding == _OVERFULL:
                    self.overfull = True
                    return
            slots_left -= 1
            if not (slots_left or unresolved):
                self.muddled = meter.collisions > earlier_collisions and not seen
                return
            if failures > _PATIENCE_FAILURES or idle_slots > _PATIENCE_SLOTS + (2 << q):
                self.stalled_by_damage = failures > 0
                self.stalled_by_collisions = not failures
                return
            change = round(q_float) - q
            if change or not slots_left:
                q += change
                q_float = float(q) if change else q_float
                slots_left, unresolved = 1 << q, False
                reply = meter.collect(self._adjusts[change])
            else:
                reply = meter.collect(self._query_rep)


def acknowledge(meter: Meter, slot: Reply, prefix: str = "") -> Singulated | None:
    """Send an ACK for the RN16 heard in a slot, and return the tag, or None if that fails.

    `prefix` is the part of the EPC that a truncated reply leaves out.
    """
    try:
        rn16 = parse_rn16(slot.bits)
        reply = meter.collect(Ack(rn16))
        if reply is None or reply.collided:
            return None
        return Singulated(meter, parse_epc(reply.bits, prefix), rn16)
    except FrameError:
        return None
