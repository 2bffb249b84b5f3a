"""Tags with one fault each, and the check that should name it.

Most are a sound tag behind a link that changes each Select into what the faulty tag would make
of it. Faults of state subclass the firmware.
"""

from dataclasses import replace
from functools import partial

from tag_emulator.firmware import frames
from tag_emulator.firmware.states import ACKNOWLEDGED, ARBITRATE, OPEN, REPLY, SECURED
from tag_emulator.firmware.tag import Tag
from tools.benchmark.firmware_link import FirmwareLink
from wire.bits import Bits
from wire.decode import decode
from wire.errors import FrameError
from wire.framing.crc import CRC16
from wire.gen2.commands import Query
from wire.link import Reply


class Misheard(FirmwareLink):
    """`misread` turns a Select into the Selects that the tags obey; `repair` sees raw frames."""

    def __init__(self, images, misread=None, repair=None, garble=None):
        super().__init__(images)
        self.misread, self.repair, self.garble = misread, repair, garble

    def exchange(self, frame):
        frame = self.repair(frame) if self.repair else frame
        if self.misread and (select := parsed_select(frame)):
            obeyed = self.misread(select)
            for each in obeyed if isinstance(obeyed, list) else [obeyed]:
                super().exchange(each.bits)
            return None
        reply = super().exchange(frame)
        return self.garble(frame, reply) if self.garble else reply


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

    return partial(Misheard, misread=misread)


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


def fresh_crc(frame):
    return CRC16.append(frame[:-16]) if frame[:4] == Bits("1010") else frame


def trailing_bits_dropped(frame):
    if frame[:4] != Bits("1010") or fresh_crc(frame) != frame:
        return frame
    shorter = (CRC16.append(frame[: -16 - extra]) for extra in range(9))
    return next(filter(parsed_select, shorter), frame)


def sel_unheeded(frame):
    return replace(decode(frame), sel=0).bits if len(frame) == 22 else frame


def sel_01_as_sl(frame):
    query = decode(frame) if len(frame) == 22 else Query()
    return replace(query, sel=3).bits if query.sel == 1 else frame


def answers_select(frame, reply):
    return Reply(Bits("1" * 16)) if parsed_select(frame) else reply


def on_truncated(change):
    def garble(frame, reply):
        truncated = len(frame) == 18 and reply and not reply.bits[:5].any()
        return Reply(change(reply.bits)) if truncated else reply

    return partial(Misheard, garble=garble)


def faulty_tag(receive=None, **methods):
    """`receive(tag, frame, sound)` stands between the air and the sound tag's own `receive`."""
    if receive:
        methods["receive"] = lambda tag, frame: receive(tag, frame, partial(Tag.receive, tag))
    return partial(FirmwareLink, make_tag=type("FaultyTag", (Tag,), methods))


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
    Tag.power_up(tag, unpowered_ms)
    tag.truncate_at = before


def misreads(misread):
    return partial(Misheard, misread=misread)


BROKEN = {
    "pointer counted from the EPC": ("epc-pointer", always(pointer=lambda s: s.pointer + 0x20)),
    "pointer 0x20 too low": ("epc-pointer", always(pointer=lambda s: (s.pointer - 0x20) % 0x8000)),
    "pointer counted in words": ("epc-pointer", always(pointer=lambda s: 16 * s.pointer)),
    "pointer rounded to bytes": (
        "epc-pointer",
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
    "only the first word compared": ("mask-mismatch", always(mask=lambda s: s.mask[:16])),
    "last bit not compared": ("mask-mismatch", always(mask=lambda s: s.mask[:-1])),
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
    "Query heeds no Sel": ("mask-match", partial(Misheard, repair=sel_unheeded)),
    "Sel 01 taken for SL": ("query-flags", partial(Misheard, repair=sel_01_as_sl)),
    "replies to Select": ("no-reply", partial(Misheard, garble=answers_select)),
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
    "CRC unchecked": ("ignore-bad-crc", partial(Misheard, repair=fresh_crc)),
    "length unchecked": ("ignore-bad-length", partial(Misheard, repair=trailing_bits_dropped)),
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
    "never leaves the round": ("state-reply", faulty_tag(never_leaves_the_round)),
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
