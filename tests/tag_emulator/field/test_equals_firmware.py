"""The field and a list of firmware tags, driven side by side."""

import random
from copy import copy

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from reader.options import SurveyOptions
from reader.protocols.table import ON_ANY_LIST, Needs
from tag_emulator.field.field import Field
from tests.shelves import consecutive_epcs, images, run_survey, tag_list
from tools.benchmark.references.firmware_link import FirmwareLink
from tools.testing.strategies import (
    coarse_frames,
    digits,
    frames,
    recall_frames,
    roll_frames,
    seeds_frames,
    unsigned,
)
from wire.bits import Bits, from_bytes
from wire.gen2 import commands as gen2
from wire.link import Link
from wire.sampling import opt_c
from wire.tags.images import TagImages, make_images

USER = [b"\0\1\xaa\xaa", b"\0\1\xbb\xbb\xcc\xcc", b"\0\1", b"\0\2\xdd\xdd", b"\0\2\xee\xee", b""]
PASSWORDS = bytes.fromhex("0001000200030004")
SESSION = st.sampled_from([0, 0, 0, 1, 1, 2, 3])


def shelf(mixed):
    epcs = consecutive_epcs(len(USER))
    if mixed:
        epcs = [(epc * 6)[: 4 * n] for epc, n in zip(epcs, (1, 6, 7, 31, 4, 8), strict=True)]
    made = make_images(epcs, USER)
    return TagImages.of([(PASSWORDS if i % 2 else bytes(8)) + made.image(i)[8:] for i in range(6)])


class SideBySide(Link):
    """Both kinds of tags as one link. The tags in `deaf` miss frames, on both sides."""

    runs_rolls = True

    def __init__(self, tag_images, seed):
        self.field, self.firmware = Field(tag_images, seed), FirmwareLink(tag_images, seed)
        self.deaf = set()
        self.field._channel.downlink, self.field._channel.clean = self._downlink, False

    def _downlink(self, frame):
        hears = np.array([index not in self.deaf for index in range(len(self.field))])
        yield frame, hears if self.deaf else None

    def exchange(self, frame):
        everyone = self.firmware.tags[:]
        self.firmware.tags[:] = [tag for i, tag in enumerate(everyone) if i not in self.deaf]
        expected = self.firmware.exchange(frame)
        self.firmware.tags[:] = everyone
        assert self.field.exchange(frame) == expected
        return expected

    def carrier(self, on):
        self.field.carrier(on)
        self.firmware.carrier(on)

    def wait(self, milliseconds):
        self.field.wait(milliseconds)
        self.firmware.wait(milliseconds)

    def seed(self, seed):
        self.field.seed(seed)
        self.firmware.seed(seed)


class FieldEqualsFirmware(RuleBasedStateMachine):
    @initialize(seed=unsigned(32), mixed=st.booleans())
    def stock(self, seed, mixed):
        self.link = SideBySide(shelf(mixed), seed)
        self.tags = self.link.firmware.tags
        self.send(opt_c.SurveyStart(seed))

    def send(self, *sent):
        for frame in sent:
            self.link.exchange(frame.bits)

    @rule(frame=frames())
    def any_frame(self, frame):
        self.send(frame)

    @rule(text=digits(0, 30))
    def noise(self, text):
        self.link.exchange(Bits(text))

    @rule(deaf=st.just(set()) | st.sets(st.integers(0, 5), max_size=3))
    def lose_frames(self, deaf):
        self.link.deaf = deaf

    @rule(data=st.data())
    def select_from_memory(self, data):
        bank = data.draw(st.sampled_from([1, 1, 1, 2, 3]))
        tag = data.draw(st.sampled_from(self.tags))
        memory = from_bytes(tag.memory).to01() + "0" * 300
        pointer = data.draw(st.sampled_from([0, 14, 16, 30, 32, 47, 48, 120, 125, 128, 220]))
        start = (0, 64, 192, 416)[bank] + tag.extra_bits * (bank > 1) + pointer
        select = gen2.Select(
            target=data.draw(st.sampled_from([0, 1, 1, 2, 3, 4, 4, 4])),
            action=data.draw(unsigned(3)),
            bank=bank,
            pointer=pointer,
            mask=memory[start : start + data.draw(st.sampled_from([0, 1, 2, 3, 8, 16, 33]))],
            truncate=data.draw(st.sampled_from([0, 0, 1])),
        )
        self.send(select)

    @rule(actions=st.lists(unsigned(3), max_size=3), last=unsigned(3), category=st.integers(0, 2))
    def select_within_a_category(self, actions, last, category):
        for bit, action in enumerate(actions):
            self.send(gen2.Select(action=action, pointer=127 - bit, mask="1"))
        self.send(gen2.Select(action=last, bank=3, pointer=0, mask=f"{category:016b}"))

    @rule(sel=unsigned(2), session=SESSION, flag=unsigned(1), q=st.sampled_from([0, 1, 2, 3, 15]))
    def query(self, sel, session, flag, q):
        self.send(gen2.Query(sel=sel, session=session, target=flag, q=q))

    @rule(session=SESSION, times=st.integers(1, 4))
    def query_rep(self, session, times):
        self.send(*[gen2.QueryRep(session)] * times)

    @rule(session=SESSION, up_dn=st.sampled_from(gen2.UpDn))
    def query_adjust(self, session, up_dn):
        self.send(gen2.QueryAdjust(session, up_dn))

    @rule(index=st.integers(0, 5), session=SESSION, sel=unsigned(2), depth=st.integers(0, 2))
    def singulate(self, index, session, sel, depth):
        tag = self.tags[index]
        self.send(gen2.Query(sel=sel, session=session, target=tag.flags >> session & 1))
        for command in (gen2.Ack, gen2.ReqRn)[:depth]:
            self.send(command(tag.rn16))

    @rule(bank=unsigned(2), word=unsigned(3), value=st.sampled_from([0, 1, 0x1000, 0x3000, 0x3800]))
    def write_and_read(self, bank, word, value):
        tag = max(self.tags, key=lambda tag: tag.state % 6)
        self.send(gen2.ReqRn(tag.rn16))
        self.send(gen2.Write(bank, word, value ^ tag.cover & 0xFFFF, tag.rn16))
        self.send(gen2.Read(bank, 0, 0, tag.rn16))

    @rule(kill=st.booleans(), payload=unsigned(20))
    def password_and_lock(self, kill, payload):
        tag = max(self.tags, key=lambda tag: tag.state % 6)
        for half in (1, 2) if kill else (3, 4):
            self.send(gen2.ReqRn(tag.rn16))
            command = gen2.Kill if kill else gen2.Access
            self.send(command(password=half ^ tag.cover & 0xFFFF, handle=tag.rn16))
        self.send(gen2.Lock(payload, tag.rn16))

    @rule(
        coarse=coarse_frames(unsigned(2), st.integers(1, 8)),
        vectors=st.lists(digits(1, 4), max_size=3),
    )
    def opt_c_rounds(self, coarse, vectors):
        self.send(gen2.Select(pointer=32, mask=""), coarse)
        self.send(*(opt_c.Refine(seed, vector) for seed, vector in enumerate(vectors)))

    @rule(
        frame=st.one_of(
            st.builds(opt_c.SurveyStart, unsigned(4)),
            st.builds(opt_c.Refine, unsigned(2), digits(1, 4)),
            st.builds(opt_c.Collect, st.integers(1, 2)),
            seeds_frames(st.integers(1, 2), st.sampled_from([1, 2, 3, 12, 70])),
            roll_frames(st.integers(1, 2), st.sampled_from([1, 2, 3, 12])),
            recall_frames(st.integers(1, 2), st.integers(1, 2)),
        )
    )
    def sampling_frame(self, frame):
        self.send(frame)

    @rule(milliseconds=st.sampled_from([0, 1, 1999, 2000, 9999, 10_000]), powered=st.booleans())
    def wait(self, milliseconds, powered):
        self.link.carrier(powered)
        self.link.wait(milliseconds)
        if not powered:
            self.send(gen2.Query())
        self.link.carrier(True)

    @rule(seed=unsigned(32))
    def reseed(self, seed):
        self.link.seed(seed)

    @invariant()
    def hidden_state_is_equal(self):
        gen2_tags, sampling = self.link.field._gen2, self.link.field._sampling
        # A copy, so that looking does not keep Selects from waiting.
        settled = copy(gen2_tags.flags)
        flags_now = settled.bits = settled.bits.copy()
        settled.settle()
        for index, tag in enumerate(self.tags):
            held = gen2_tags._held.get(index)
            state, flags = (
                (held.state, held.flags) if held else (gen2_tags.state[index], flags_now[index])
            )
            assert (state, flags, gen2_tags.images.image(index)) == (
                tag.state,
                tag.flags,
                tag.memory,
            )
            if tag.state != 6:  # a killed tag never reports, whatever its arrays hold
                assert sampling.state[index] == tag.sampling_state
                assert sampling.cnt[index] == tag.cnt


TestFieldEqualsFirmware = FieldEqualsFirmware.TestCase
TestFieldEqualsFirmware.settings = settings(max_examples=150, stateful_step_count=40)


class Lossy(SideBySide):
    def __init__(self, tag_images, seed):
        super().__init__(tag_images, seed)
        self.random = random.Random(seed)

    def exchange(self, frame):
        self.deaf = {index for index in range(len(self.field)) if self.random.random() < 0.05}
        return super().exchange(frame)


@pytest.mark.parametrize("link", [SideBySide, Lossy])
@pytest.mark.parametrize("protocol", [p.name for p in ON_ANY_LIST if p.needs is not Needs.FIELD])
def test_whole_surveys_give_the_same_replies(protocol, link):
    listed = tag_list(1, 4, 12, 70)
    for c in (3, 67):
        result = run_survey(
            listed, link(images(listed), 7), SurveyOptions(protocol=protocol, c=c), 7
        )
        assert result.categories[2].answered
