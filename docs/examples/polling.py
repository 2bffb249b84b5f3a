"""Polling: the reader draws c tags from its list, and calls each by its EPC.

optc compare tags.csv --protocol polling.py --protocol opt-c
"""

from hashlib import sha256

from optc import Fairness, Protocol, Status, UserFrame, Wait, number_field


class Poll(UserFrame, code=0xE080, reply="Report"):
    """The tag with this EPC reports now. The meter counts the EPC as sampling bits."""

    epc: int = number_field(96)


def address(epc):
    """An EPC that is not 96 bits long is called by a hash that is."""
    return int(epc if len(epc) == 24 else sha256(epc.encode()).hexdigest()[:24], 16)


def reader(survey):
    """Each `yield` sends a frame, and gives what was heard: a Reply, or None for silence."""
    for category, c in survey.tasks:
        drawn = survey.random.choice(category.epcs, c, replace=False)
        survey.choose(category, drawn)
        for epc in drawn:
            reply = yield Poll(address(epc))
            if survey.record(epc, reply) is Status.ANSWERED and survey.first_answer:
                break


class Tag:
    """One tag. It is made at power-up, and is given the frames that it waits for."""

    def __init__(self, memory):
        self.memory = memory
        self.epc = address(memory.epc)

    def waiting_for(self):
        return Wait(Poll, epc=self.epc)

    def receive(self, frame):
        return self.memory.report()


PROTOCOL = Protocol("polling", Fairness.UNIFORM, reader, tag=Tag, frames=[Poll])
