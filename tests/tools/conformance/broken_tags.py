"""Faults that can be put into a tag, alone or together, and the check that should name each.

Most change each Select into what the faulty tag would make of it. Faults of state stand between the
air and the firmware's own `receive`.
"""

from binascii import crc_hqx
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial, reduce

from tag_emulator.firmware import frames
from tag_emulator.firmware.bits import BitWriter
from tag_emulator.firmware.memory import bank_start
from tag_emulator.firmware.sampling_tag import SamplingTag
from tag_emulator.firmware.states import ACKNOWLEDGED, ARBITRATE, OPEN, READY, REPLY, SECURED, SL
from tests.tag_emulator.rig import TID_BANK, USER_BANK
from tools.benchmark.references.firmware_link import FirmwareLink
from wire.bits import Bits
from wire.decode import decode
from wire.errors import FrameError
from wire.framing.crc import CRC16
from wire.gen2.commands import Query
from wire.link import Reply


@dataclass(frozen=True)
class Fault:
    """Calling it makes a link to tags that have it.

    `misread` turns a Select into the Selects that the tags obey. `repair` sees raw frames, and
    `garble` replies. `receive(tag, frame, sound)` and `methods` change the firmware.
    """

    misread: Callable | None = None
    repair: Callable | None = None
    garble: Callable | None = None
    receive: Callable | None = None
    methods: dict = field(default_factory=dict)

    def __call__(self, images):
        return FaultyLink(images, self)


class FaultyLink(FirmwareLink):
    def __init__(self, images, *faults):
        def having(part):
            return [getattr(fault, part) for fault in faults if getattr(fault, part)]

        self.misreads, self.repairs, self.garbles = map(having, ("misread", "repair", "garble"))
        methods = {name: method for each in having("methods") for name, method in each.items()}
        methods["receive"] = reduce(_around, having("receive"), SamplingTag.receive)
        super().__init__(images, make_tag=type("FaultyTag", (SamplingTag,), methods))

    def exchange(self, frame):
        for repair in self.repairs:
            frame = repair(frame)
        obeyed, reply = [frame], None
        if self.misreads and (select := parsed_select(frame)):
            selects = [select]
            for misread in self.misreads:
                selects = [each for heard in selects for each in _listed(misread, heard)]
            obeyed = [each.bits for each in selects]
        for each in obeyed:
            reply = super().exchange(each)
        for garble in self.garbles:
            reply = garble(frame, reply)
        return reply


def _around(sound, receive):
    return lambda tag, frame: receive(tag, frame, partial(sound, tag))


@cache
def _listed(misread, select):
    obeyed = misread(select)
    return obeyed if isinstance(obeyed, list) else [obeyed]


@cache
def parsed_select(frame):
    try:
        return decode(frame) if frame[:4] == Bits("1010") else None
    except FrameError:
        return None


def when(condition, **changes):
    """Selects that meet a condition have fields changed, to values or by functions."""

    def misread(s):
        if not condition(s):
            return s
        return replace(s, **{name: v(s) if callable(v) else v for name, v in changes.items()})

    return Fault(misread=misread)


def always(**changes):
    return when(lambda s: True, **changes)


def never_matches(condition):
    return when(condition, bank=1, pointer=0x7000, truncate=0)


def always_matches(condition):
    return when(condition, bank=1, pointer=0x20, mask="", truncate=0)


def valid(s):
    return s.bank and not s.truncate


def end(s):
    return s.pointer + len(s.mask)


@cache
def fresh_crc(frame):
    return CRC16.append(frame[:-16]) if frame[:4] == Bits("1010") else frame


@cache
def trailing_bits_dropped(frame):
    if frame[:4] != Bits("1010") or fresh_crc(frame) != frame:
        return frame
    shorter = (CRC16.append(frame[: -16 - extra]) for extra in range(9))
    return next(filter(parsed_select, shorter), frame)


@cache
def sel_unheeded(frame):
    return replace(decode(frame), sel=0).bits if len(frame) == 22 else frame


@cache
def sel_01_as_sl(frame):
    query = decode(frame) if len(frame) == 22 else Query()
    return replace(query, sel=3).bits if query.sel == 1 else frame


def answers_select(frame, reply):
    return Reply(Bits("1" * 16)) if parsed_select(frame) else reply


def on_truncated(change):
    def garble(frame, reply):
        truncated = len(frame) == 18 and reply and not reply.bits[:5].any()
        return Reply(change(reply.bits)) if truncated else reply

    return Fault(garble=garble)


def faulty_tag(receive=None, **methods):
    return Fault(receive=receive, methods=methods)


def deaf_in(*states):
    def receive(tag, frame, sound):
        return None if frame.kind == frames.SELECT and tag.state in states else sound(frame)

    return faulty_tag(receive)


def stays_in_the_round(tag, frame, sound):
    before, reply = tag.state, sound(frame)
    if frame.kind == frames.SELECT and before == ARBITRATE:
        tag.state = before
    return reply


def inverts_its_flag(tag, frame, sound):
    if frame.kind == frames.SELECT and frame.fields[0] <= 4 and tag.state == ACKNOWLEDGED:
        tag.flags ^= 1 << (tag.query & 3)
    return sound(frame)


def resets_on_any_select(tag, frame, sound):
    if frame.kind == frames.SELECT:
        tag.leave_round()
    return sound(frame)


def truncates_for_any_sel(tag, frame, sound):
    tag.query |= 0x40
    return sound(frame)


def keeps_truncating(tag, frame, sound):
    before, reply = tag.truncate_at, sound(frame)
    if frame.kind == frames.SELECT and frame.fields[0] in (1, 2, 3):
        tag.truncate_at = before
    return reply


def never_stops_truncating(tag, frame, sound):
    before, reply = tag.truncate_at, sound(frame)
    tag.truncate_at = tag.truncate_at or before
    return reply


def never_leaves_the_round(tag, frame, sound):
    before, reply = tag.state, sound(frame)
    if frame.kind == frames.SELECT:
        tag.state = before
    return reply


def skips_a_byte(s):
    """Bits 160 to 167 of a mask are not compared: Action 0, then Action 2 on what follows."""
    if len(s.mask) <= 168:
        return s
    rest = replace(s, action=2, pointer=s.pointer + 168, mask=s.mask[168:])
    return [replace(s, mask=s.mask[:160]), rest]


def truncates_without_a_match(tag, frame, sound):
    reply = sound(frame)
    if frame.kind == frames.SELECT and frame.fields[0] == 4 and frame.fields[-1]:
        ends_at = frame.fields[3] + frame.fields[4]
        tag.truncate_at = ends_at if frame.fields[2] == 1 else 0
    return reply


def power_up_truncating(tag, unpowered_ms):
    before = tag.truncate_at
    SamplingTag.power_up(tag, unpowered_ms)
    tag.truncate_at = before


def misreads(misread):
    return Fault(misread=misread)


def ignores(condition):
    return misreads(lambda s: [] if condition(s) else s)


def deaf_to(kind):
    return faulty_tag(lambda _, frame, sound: None if frame.kind == kind else sound(frame))


def redraws_in_ready(tag, frame, sound):
    if frame.kind == frames.QUERY_ADJUST and tag.state == READY:
        tag.state = ARBITRATE
    return sound(frame)


def blank_crc(tag, frame, sound):
    start = bank_start(tag, 1) // 8
    tag.memory[start : start + 2] = bytes(2)
    return sound(frame)


def sl_is_stuck(tag, frame, sound):
    tag.flags &= ~SL
    return sound(frame)


def upset_by(condition):
    """It heeds no Select from such a Select's fields on, until power-up."""

    def receive(tag, frame, sound):
        if frame.kind != frames.SELECT:
            return sound(frame)
        if not getattr(tag, "upset", False):
            tag.upset = condition(*frame.fields[:5])
            return sound(frame)
        return None

    def power_up(tag, unpowered_ms):
        tag.upset = False
        SamplingTag.power_up(tag, unpowered_ms)

    return faulty_tag(receive, power_up=power_up)


def rn16s(change):
    """The number that it sends, and expects back, is changed. Its slots are drawn as ever."""

    def draw_rn16(tag):
        tag.rn16 = change(SamplingTag.draw_rn16(tag))
        return tag.rn16

    return faulty_tag(draw_rn16=draw_rn16)


def covers(change):
    """Only the numbers that follow the handle are changed."""

    def receive(tag, frame, sound):
        had_handle, reply = tag.state >= OPEN, sound(frame)
        if not (had_handle and frame.kind == frames.REQ_RN and reply):
            return reply
        tag.cover = change(tag.cover)
        return BitWriter().put(tag.cover, 16).with_crc()

    return faulty_tag(receive)


def handles(change):
    """Only the handle is changed."""

    def receive(tag, frame, sound):
        had_handle, reply = tag.state >= OPEN, sound(frame)
        if had_handle or tag.state < OPEN:
            return reply
        tag.rn16 = change(tag.rn16)
        return BitWriter().put(tag.rn16, 16).with_crc()

    return faulty_tag(receive)


def overlooks_bit(bit, kind, *states):
    """In these states, this kind of frame is obeyed with that bit of its RN16 wrong."""

    def receive(tag, frame, sound):
        if frame.kind == kind and tag.state in states and frame.fields[0] == tag.rn16 ^ 1 << bit:
            frame = frames.Frame(kind, (tag.rn16,), frame.data)
        return sound(frame)

    return faulty_tag(receive)


def residue_of_bits(mask):
    """A Select's CRC is taken to be right if these bits of the register's residue are."""

    def repair(frame):
        if frame[:4].to01() != "1010":
            return frame
        sound = CRC16.append(frame[:-16])
        error = crc_hqx((sound[-16:] ^ frame[-16:]).tobytes(), 0)
        return frame if error & mask else sound

    return Fault(repair=repair)


def slot_of_bits(width):
    def answer_slot(tag):
        tag.slot &= (1 << width) - 1
        return SamplingTag._answer_slot(tag)

    return faulty_tag(_answer_slot=answer_slot)


def field_of_bits(kind, index, width):
    def receive(_, frame, sound):
        if frame.kind == kind:
            fields = [*frame.fields]
            fields[index] &= (1 << width) - 1
            frame = frames.Frame(kind, tuple(fields), frame.data)
        return sound(frame)

    return faulty_tag(receive)


def pointer_of_bits(width):
    return always(pointer=lambda s: s.pointer & (1 << width) - 1)


def end_of_bits(width):
    """Pointer is whole, but each bit's address wraps round. Bits outside memory read as 0."""

    def wraps(s):
        return valid(s) and s.pointer < 1 << width < end(s) and s.mask[0] == "0"

    return when(wraps, pointer=0, mask=lambda s: s.mask[(1 << width) - s.pointer :])


BANK_BITS = {1: 128, 2: 4 * len(TID_BANK), 3: 4 * len(USER_BANK)}


def runs_past_the_end(s):
    return s.bank and max(end(s), s.pointer + 1) > BANK_BITS[s.bank]


BROKEN = {
    "only the EPC bank's pointer counted from the EPC": (
        "epc-pointer",
        when(lambda s: s.bank == 1, pointer=lambda s: s.pointer + 0x20),
    ),
    "pointer counted in bytes": ("epc-pointer", always(pointer=lambda s: 8 * s.pointer)),
    "the EPC's last words cannot be named": (
        "pointer-each-word",
        ignores(lambda s: s.bank == 1 and 0x60 <= s.pointer < 0x80),
    ),
    "ignores a Select past the bank's end": ("bank-end", ignores(runs_past_the_end)),
    "masks must be whole words": ("mask-bit-length", ignores(lambda s: len(s.mask) % 16)),
    "pointers must be whole words": ("pointer-bit-address", ignores(lambda s: s.pointer % 16)),
    "masks of up to 64 bits": ("mask-match", ignores(lambda s: len(s.mask) > 64)),
    "no mask matches": (
        "mask-match",
        never_matches(lambda s: s.bank and s.target < 5 and not s.truncate),
    ),
    "StoredCRC is 0": ("stored-crc", faulty_tag(blank_crc)),
    "SL cannot be asserted": ("action-0-sl", faulty_tag(sl_is_stuck)),
    "no Select on S2": ("action-0-s2", ignores(lambda s: s.target == 2)),
    "no action 3": ("action-3-sl", ignores(lambda s: s.action == 3)),
    "no QueryAdjust": ("query-adjust", deaf_to(frames.QUERY_ADJUST)),
    "answers QueryAdjust in ready": ("query-adjust", faulty_tag(redraws_in_ready)),
    "no NAK": ("nak", deaf_to(frames.NAK)),
    "no Req_RN": ("req-rn", deaf_to(frames.REQ_RN)),
    "upset by a file type": (
        "bank-file-type",
        upset_by(lambda t, a, b, p, n: (b, p, n) == (0, 0, 8)),
    ),
    "upset by action 7 on S3": ("action-7-s3", upset_by(lambda t, a, *_: (t, a) == (3, 7))),
    "pointer counted from the EPC": ("epc-pointer", always(pointer=lambda s: s.pointer + 0x20)),
    "pointer 0x20 too low": (
        "epc-pointer",
        always(pointer=lambda s: s.pointer - 0x20 if s.pointer >= 0x20 else 0x7000),
    ),
    "pointer counted in words": ("epc-pointer", always(pointer=lambda s: 16 * s.pointer)),
    "pointer rounded to bytes": (
        "pointer-bit-address",
        when(valid, pointer=lambda s: s.pointer & ~7),
    ),
    "pointer rounded, on short masks": (
        "pointer-bit-address",
        when(lambda s: valid(s) and len(s.mask) == 8, pointer=lambda s: s.pointer & ~7),
    ),
    "masks cut to whole bytes": (
        "mask-bit-length",
        when(valid, mask=lambda s: s.mask[: len(s.mask) & ~7]),
    ),
    "masks padded to whole bytes": (
        "mask-bit-length",
        when(valid, mask=lambda s: (s.mask + "0" * (-len(s.mask) % 8))[:248]),
    ),
    "mask never compared": ("mask-mismatch", always(mask="")),
    "only the first word compared": ("mask-mismatch", when(valid, mask=lambda s: s.mask[:16])),
    "last bit not compared": ("mask-mismatch", when(valid, mask=lambda s: s.mask[:-1])),
    "first bit not compared": (
        "mask-mismatch",
        when(
            lambda s: valid(s) and s.mask[1:],
            pointer=lambda s: s.pointer + 1,
            mask=lambda s: s.mask[1:],
        ),
    ),
    "Select not implemented": ("mask-match", misreads(lambda s: [])),
    "unaligned masks stop at a word": (
        "mask-crosses-words",
        when(
            lambda s: s.pointer % 16 and len(s.mask) < 96, mask=lambda s: s.mask[: -s.pointer % 16]
        ),
    ),
    "only 96 bits compared": ("mask-long", always(mask=lambda s: s.mask[:96])),
    "a byte of a long mask is skipped": ("mask-long", misreads(skips_a_byte)),
    "Length has seven bits": ("mask-long", always(mask=lambda s: s.mask[: len(s.mask) & 127])),
    "actions 3 and 7 swapped": (
        "action-3-sl",
        when(lambda s: s.action in (3, 7), action=lambda s: s.action ^ 4),
    ),
    "action 5 taken for LLRP's code 5": ("action-5-sl", when(lambda s: s.action == 5, action=6)),
    "action 2 as action 0": ("action-2-sl", when(lambda s: s.action == 2, action=0)),
    "toggle only sets, on S3": (
        "action-7-s3",
        when(lambda s: (s.action, s.target) == (7, 3), action=6),
    ),
    "A and B swapped": (
        "session-flag",
        when(lambda s: s.target < 4, action=lambda s: s.action ^ 4),
    ),
    "S2 and S3 are one flag": (
        "other-flags",
        misreads(lambda s: [s, replace(s, target=s.target ^ 1)] if s.target in (2, 3) else s),
    ),
    "Query heeds no Sel": ("query-flags", Fault(repair=sel_unheeded)),
    "Sel 01 taken for SL": ("query-flags", Fault(repair=sel_01_as_sl)),
    "replies to Select": ("no-reply", Fault(garble=answers_select)),
    "StoredCRC cannot match": (
        "stored-crc-and-pc",
        never_matches(lambda s: s.bank == 1 and s.pointer < 16),
    ),
    "TID and User swapped": ("bank-tid", when(lambda s: s.bank >= 2, bank=lambda s: s.bank ^ 1)),
    "User memory never matches": ("bank-user", never_matches(lambda s: valid(s) and s.bank == 3)),
    "passwords can be selected": (
        "bank-file-type",
        always_matches(lambda s: (s.bank, s.pointer, s.mask) == (0, 0, "0" * 8)),
    ),
    "a mask is cut at the bank's end": (
        "bank-end",
        when(lambda s: s.bank == 2, mask=lambda s: s.mask[: max(0, 224 - s.pointer)]),
    ),
    "the last bit of a bank is missing": ("bank-end", never_matches(lambda s: end(s) == 224)),
    "Length 0 never matches": ("length-zero", never_matches(lambda s: s.bank and not s.mask)),
    "Length 0 always matches": (
        "length-zero-outside",
        always_matches(lambda s: valid(s) and not s.mask),
    ),
    "pointer has one block": ("pointer-two-blocks", always(pointer=lambda s: s.pointer & 0x7F)),
    "pointer has 16 bits": ("pointer-three-blocks", always(pointer=lambda s: s.pointer & 0xFFFF)),
    "the end of a mask has 16 bits": ("pointer-three-blocks", end_of_bits(16)),
    "pointer is a signed 32 bits": (
        "length-zero-outside",
        always_matches(lambda s: valid(s) and not s.mask and s.pointer >> 31 == 1),
    ),
    "RN16s have a top byte of zero": ("rn16-bits", rn16s(lambda number: number & 0xFF)),
    "ACK's top bit not compared": ("rn16-compared", overlooks_bit(15, frames.ACK, REPLY)),
    "the slot counter has 8 bits": ("slot-counter", slot_of_bits(8)),
    "WordPtr has 16 bits": ("read-past-end", field_of_bits(frames.READ, 1, 16)),
    "CRC unchecked": ("ignore-bad-crc", Fault(repair=fresh_crc)),
    "length unchecked": ("ignore-bad-length", Fault(repair=trailing_bits_dropped)),
    "reserved targets mean SL": ("ignore-reserved-target", when(lambda s: s.target > 4, target=4)),
    "target 111 means S3": ("ignore-reserved-target", when(lambda s: s.target == 7, target=3)),
    "any MemBank 00 is no match": (
        "ignore-bad-file-type",
        never_matches(lambda s: not (s.bank or s.truncate)),
    ),
    "Truncate allowed on sessions": (
        "ignore-truncate-target",
        when(lambda s: s.target < 4, truncate=0),
    ),
    "Truncate allowed on TID": ("ignore-truncate-bank", when(lambda s: s.bank == 2, truncate=0)),
    "deaf in arbitrate": ("state-arbitrate", deaf_in(ARBITRATE)),
    "deaf in reply": ("state-reply", deaf_in(REPLY)),
    "deaf once it has a handle": ("state-open-or-secured", deaf_in(OPEN, SECURED)),
    "never leaves the round": ("state-arbitrate", faulty_tag(never_leaves_the_round)),
    "stays in the round": ("state-arbitrate", faulty_tag(stays_in_the_round)),
    "Select inverts the round's flag": ("state-acknowledged", faulty_tag(inverts_its_flag)),
    "an ignored Select resets": ("ignore-keeps-state", faulty_tag(resets_on_any_select)),
    "never truncates": (
        "truncate-reply",
        when(lambda s: s.target == 4 and s.bank == 1, truncate=0),
    ),
    "no five zeros": ("truncate-reply", on_truncated(lambda bits: CRC16.append(bits[5:-16]))),
    "the CRC leaves out the zeros": (
        "truncate-reply",
        on_truncated(lambda bits: Bits(bits[:5] + CRC16.append(bits[5:-16]))),
    ),
    "truncates for any Sel": ("truncate-sel", faulty_tag(truncates_for_any_sel)),
    "truncates without a match": ("truncate-no-match", faulty_tag(truncates_without_a_match)),
    "a truncating mask may end in the PC": (
        "truncate-outside-epc",
        when(lambda s: s.bank == 1 and s.target == 4 and end(s) <= 0x20, truncate=0),
    ),
    "only a Select on SL ends truncation": ("truncate-latest", faulty_tag(keeps_truncating)),
    "no Select ends truncation": ("truncate-latest", faulty_tag(never_stops_truncating)),
    "truncation outlasts power": ("truncate-power-up", faulty_tag(power_up=power_up_truncating)),
}
