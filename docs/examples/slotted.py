"""Slots: a seed and a vector give the drawn tags their turns. Our own example, from no paper.

The reader tries seeds until c tags of a category are each alone in a slot, and marks c such
slots. A marked tag counts the marks up to its own, and reports after that many `Next` frames.
"""

from hashlib import blake2s
from math import ceil

from optc import Fairness, Kind, Protocol, Status, UserFrame, Wait, bits_field, number_field


class Marks(UserFrame, code=0xE080):
    """This category's tags hash into `slots` slots. The vector stops at the last mark."""

    category_id: int = number_field(16, Kind.SETUP)
    seed: int = number_field(16)
    slots: int = number_field(24, Kind.SETUP)
    vector: str = bits_field()


class Next(UserFrame, code="1011", reply="Report"):
    """The next turn: a short frame of four bits, with no CRC."""


def slot_of(epc, seed, slots):
    return int.from_bytes(blake2s(f"{epc} {seed}".encode(), digest_size=8).digest()) % slots


def lone_tags(epcs, seed, slots):
    """Each slot that holds one tag, and that tag, in order."""
    held = {}
    for epc in epcs:
        held.setdefault(slot_of(epc, seed, slots), []).append(epc)
    return sorted((slot, tags[0]) for slot, tags in held.items() if len(tags) == 1)


def reader(survey):
    for category, c in survey.tasks:
        slots = ceil(len(category.epcs) / survey.parameters["load"])
        while True:
            seed = int(survey.random.integers(1 << 16))
            if len(drawn := dict(lone_tags(category.epcs, seed, slots)[:c])) == c:
                break
            slots += 1 + slots // 8  # too crowded for so large a sample
        survey.choose(category, drawn.values())
        vector = "".join("01"[slot in drawn] for slot in range(max(drawn) + 1))
        yield Marks(category.id, seed, slots, vector)
        for epc in drawn.values():
            reply = yield Next()
            if survey.record(epc, reply) is Status.ANSWERED and survey.first_answer:
                break


class Tag:
    def __init__(self, memory):
        self.memory = memory
        self.turn = None

    def waiting_for(self):
        """Its turn, unless another vector comes first; or else its category's vector."""
        if self.turn:
            return [Wait(Next, self.turn), Wait(Marks)]
        return Wait(Marks, category_id=self.memory.category_id or 0)

    def receive(self, frame):
        self.turn = None
        if isinstance(frame, Next):
            return self.memory.report()
        if frame.category_id == self.memory.category_id:
            slot = slot_of(self.memory.epc, frame.seed, frame.slots)
            if frame.vector[slot : slot + 1] == "1":
                self.turn = frame.vector[: slot + 1].count("1")
        return None


PROTOCOL = Protocol(
    "slotted", Fairness.UNIFORM, reader, tag=Tag, frames=[Marks, Next], parameters={"load": 1.0}
)
