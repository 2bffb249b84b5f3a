"""Tags that keep what is written to them."""

from reader.drivers.gen2.interrogator import Gen2Interrogator, fresh_round
from reader.lists.layout import MemoryLayout
from reader.meter import Meter
from tag_emulator.field.field import Field
from tests.shelves import own_value, tag_list
from wire.gen2.commands import Write
from wire.gen2.timing import PROFILES
from wire.tags.images import make_images

LISTED = tag_list(25, 15)
BLANK = bytes(8)
PROVISIONED = {epc: f"{c.id:04X}{own_value(epc)}" for c in LISTED.categories for epc in c.epcs}


class Tags(Field):
    """Tags that count the Writes sent to them. `on_frame` may swap a frame for another."""

    def __init__(self, memories, **air):
        super().__init__(make_images(list(memories), list(memories.values())), 1, **air)
        self.writes = 0
        self.on_frame = lambda frame: frame

    def exchange(self, frame):
        self.writes += frame[:8].to01() == Write.CODE
        return super().exchange(self.on_frame(frame))

    def user_memories(self):
        found = Gen2Interrogator(self).inventory(MemoryLayout(info_address=0))
        return {each.epc: each.words for each in found if each.words is not None}

    def each(self, act):
        for tag in fresh_round(Meter(self, PROFILES["paper"]), ()):
            act(tag)


def blank_tags(**air):
    return Tags(dict.fromkeys(LISTED.epcs, BLANK), **air)
