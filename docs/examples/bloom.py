"""Picking the drawn tags with Bloom filters. This is our own example, from no paper.

The reader draws c tags, and sends filters of them until no other listed tag of the category has
passed them all. It then calls each drawn tag by a short hash that no other of them has.
"""

from hashlib import blake2s
from itertools import count
from math import ceil, log

from optc import Fairness, Kind, Protocol, Status, UserFrame, Wait, bits_field, number_field

HASHES = 4  # so about one tag in 16 passes a filter that does not hold it


class Begin(UserFrame, code=0xE081):
    """This category's tags become candidates, and all others stop being so."""

    category_id: int = number_field(16, Kind.SETUP)
    nonce: int = number_field(16, Kind.SETUP)


class Filter(UserFrame, code=0xE082):
    """A candidate stays one only if all its places in the vector hold a 1."""

    number: int = number_field(6)
    vector: str = bits_field()


class Call(UserFrame, code=0xE083, reply="Report"):
    """The candidate whose hash starts with these bits reports."""

    prefix: str = bits_field()


def digest(epc, nonce, use):
    return int.from_bytes(blake2s(f"{epc} {nonce} {use}".encode()).digest(), "big")


def places(epc, nonce, number, length):
    hashed = digest(epc, nonce, number)
    return [(hashed >> 32 * k & 0xFFFFFFFF) % length for k in range(HASHES)]


def passes(epc, nonce, frame):
    return all(
        frame.vector[at] == "1" for at in places(epc, nonce, frame.number, len(frame.vector))
    )


def call_sign(epc, nonce):
    return f"{digest(epc, nonce, 'call'):0256b}"


def filter_of(drawn, nonce, number):
    length = ceil(len(drawn) * HASHES / log(2))  # leaves about half the vector 0
    ones = {at for epc in drawn for at in places(epc, nonce, number, length)}
    return Filter(number, "".join("01"[at in ones] for at in range(length)))


def reader(survey):
    for category, c in survey.tasks:
        drawn = survey.random.choice(category.epcs, c, replace=False).tolist()
        survey.choose(category, drawn)
        nonce = int(survey.random.integers(1 << 16))
        yield Begin(category.id, nonce)

        # The reader has the list and the hash, so it knows who is left without asking.
        others, numbers = set(category.epcs) - set(drawn), count()
        while others:
            frame = filter_of(drawn, nonce, next(numbers))
            others = {epc for epc in others if passes(epc, nonce, frame)}
            yield frame

        signs = [call_sign(epc, nonce) for epc in drawn]
        length = next(n for n in count(1) if len({sign[:n] for sign in signs}) == c)
        for epc, sign in zip(drawn, signs, strict=True):
            reply = yield Call(sign[:length])
            if survey.record(epc, reply) is Status.ANSWERED and survey.first_answer:
                break


class Tag:
    def __init__(self, memory):
        self.memory = memory
        self.nonce = None  # None unless it is a candidate
        self.filters = 0

    def waiting_for(self):
        """A candidate listens to every frame. The others sleep until their category begins."""
        if self.nonce is not None:
            return None
        return Wait(Begin, category_id=self.memory.category_id or 0)

    def receive(self, frame):
        if isinstance(frame, Begin):
            mine = frame.category_id == self.memory.category_id
            self.nonce, self.filters = frame.nonce if mine else None, 0
        elif self.nonce is None:
            pass
        elif isinstance(frame, Filter):
            # A tag that finds that it missed a filter drops out, rather than spoil a reply.
            if frame.number != self.filters or not passes(self.memory.epc, self.nonce, frame):
                self.nonce = None
            self.filters += 1
        elif isinstance(frame, Call) and self.is_called(frame):
            return self.memory.report()
        return None

    def is_called(self, frame):
        return call_sign(self.memory.epc, self.nonce).startswith(frame.prefix)


PROTOCOL = Protocol("bloom", Fairness.UNIFORM, reader, tag=Tag, frames=[Begin, Filter, Call])
