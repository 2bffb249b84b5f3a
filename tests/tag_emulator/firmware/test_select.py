"""Select and truncated replies, against 6.3.2.12.1.1 of Gen2 v2.0.1."""

from itertools import product

import pytest

from tests.tag_emulator.rig import (
    EPC,
    EPC_BANK,
    EPC_BITS,
    EPC_REPLY,
    RESERVED,
    S0,
    S2,
    SL,
    TID,
    TID_BANK,
    USER,
    USER_BANK,
    Rig,
    bits_of,
    both_links,
    select,
    with_crc,
)
from wire.gen2.commands import Ack, Query, Select

pytestmark = both_links

# Table 6.30: what becomes of (a flag at B or deasserted, a flag at A or asserted).
TO_A, TO_B, NOTHING, NEGATE = (True, True), (False, False), (False, True), (True, False)
ACTION_TABLE = {
    0b000: (TO_A, TO_B),
    0b001: (TO_A, NOTHING),
    0b010: (NOTHING, TO_B),
    0b011: (NEGATE, NOTHING),
    0b100: (TO_B, TO_A),
    0b101: (TO_B, NOTHING),
    0b110: (NOTHING, TO_A),
    0b111: (NOTHING, NEGATE),
}


@pytest.mark.parametrize("target", range(5), ids=["S0", "S1", "S2", "S3", "SL"])
@pytest.mark.parametrize("action", ACTION_TABLE)
def test_an_action_changes_its_target_and_no_other_flag(make_link, action, target):
    for matching, before in product((True, False), repeat=2):
        rig = Rig(make_link)
        for flag in range(5):
            rig.send(select(flag, matching=before))
        assert rig.send(select(target, action, matching=matching)) is None
        expected = [before] * 5
        expected[target] = ACTION_TABLE[action][not matching][before]
        assert rig.flags() == expected, (matching, before)


def outcome(make_link, frame, **banks):
    """What becomes of a Select with Action 000, whose Target is SL or S2."""
    results = []
    for before in (False, True):
        rig = Rig(make_link, **banks)
        for flag in (SL, S2):
            rig.send(select(flag, action=0b001 if before else 0b101, mask=""))
        rig.send(Query())
        assert rig.send(frame) is None
        results += [rig.state(), rig.flag(SL), rig.flag(S2)]
    return {
        ("ready", True, False, "ready", True, True): "match",
        ("ready", False, False, "ready", False, True): "no match",
        ("reply", False, False, "reply", True, True): "ignored",
    }.get(tuple(results), results)


BANKS = {EPC: bits_of(EPC_BANK), TID: bits_of(TID_BANK), USER: bits_of(USER_BANK)}
# An EPC of 64 bits (Table F.2), with two more words of physical memory after it.
SHORT = {"epc": "C241200011112222333344445555AAAA"}
SHORT_BITS = bits_of(SHORT["epc"])
NO_USER = {"user": ""}


def held(bank, start, end, **fields):
    return Select(bank=bank, pointer=start, mask=BANKS[bank][start:end], **fields)


def short(start, end, truncate):
    return Select(pointer=start, mask=SHORT_BITS[start:end], truncate=truncate)


def flip(bits, index):
    return bits[:index] + "10"[int(bits[index])] + bits[index:][1:]


GOOD = select().bits.to01()
OUTCOMES = {
    "match": {
        "the whole EPC": select(),
        "one bit": held(EPC, 0x23, 0x24),
        "across words, on no byte boundary": held(EPC, 0x2D, 0x53),
        "StoredCRC": held(EPC, 0, 0x10),
        "StoredPC": held(EPC, 0x10, 0x20),
        "the whole EPC bank": held(EPC, 0, 0x80),
        "the whole TID bank": held(TID, 0, 224),
        "255 bits": held(USER, 3, 258),
        "a two-block pointer": held(USER, 259, 275),
        "the last bit of User memory": held(USER, 319, 320),
        "a pointer with a needless block": with_crc(GOOD[:12] + "10000000" + GOOD[12:-16]),
        "length 0 at the first bit": held(USER, 0, 0),
        "length 0 at the last bit": held(EPC, 0x7F, 0x7F),
        "past L, inside physical memory": (short(0x58, 0x78, 0), SHORT),
        "truncate, from the PC into the EPC": held(EPC, 0x10, 0x21, truncate=1),
        "truncate, to the last bit given by L": (short(0x50, 0x60, 1), SHORT),
        "truncate, length 0 at the first EPC bit": held(EPC, 0x20, 0x20, truncate=1),
        "truncate, length 0 at the last EPC bit": (short(0x5F, 0x5F, 1), SHORT),
    },
    "no match": {
        "the first bit wrong": select(mask=flip(EPC_BITS, 0)),
        "a middle bit wrong": select(mask=flip(EPC_BITS, 47)),
        "the last bit wrong": select(mask=flip(EPC_BITS, 95)),
        "the last of 255 bits wrong": select(
            bank=USER, pointer=0, mask=flip(BANKS[USER], 254)[:255]
        ),
        "the EPC sought at bit 0": select(pointer=0),
        "the EPC sought in the TID bank": select(bank=TID),
        "running on from EPC into TID": select(mask=EPC_BITS + BANKS[TID][0]),
        "running on from TID into User": select(bank=TID, pointer=224, mask=BANKS[USER][:8]),
        "a zero past the end of User memory": select(bank=USER, pointer=320, mask="0"),
        "a pointer that would wrap at 32 bits": select(pointer=2**32 + 0x20),
        "an absent bank": (select(bank=USER, pointer=0, mask="0"), NO_USER),
        "length 0 in an absent bank": (held(USER, 0, 0), NO_USER),
        "length 0 at the size of the EPC bank": held(EPC, 0x80, 0x80),
        "length 0 at the size of User memory": held(USER, 320, 320),
        "a file type equal to the kill password": select(bank=RESERVED, pointer=0, mask="11011110"),
        "truncate, ending in the PC": held(EPC, 0x10, 0x20, truncate=1),
        "truncate, ending past L": (short(0x50, 0x61, 1), SHORT),
        "truncate, length 0 in the PC": held(EPC, 0x1F, 0x1F, truncate=1),
        "truncate, length 0 past L": (short(0x60, 0x60, 1), SHORT),
    },
    "ignored": {
        "a bad CRC": flip(GOOD, -1),
        "a bit short": with_crc(GOOD[:-17]),
        "a bit long": with_crc(GOOD[:-16] + "0"),
        "target 101": select(0b101),
        "target 110": select(0b110),
        "target 111": select(0b111),
        "truncate on a session": select(S2, truncate=1),
        "truncate on a file type": select(bank=RESERVED, pointer=0, mask="0" * 8, truncate=1),
        "truncate on TID": held(TID, 0x20, 0x30, truncate=1),
        "truncate on User": held(USER, 0x20, 0x30, truncate=1),
        "a file type with a pointer": select(bank=RESERVED, pointer=8, mask="0" * 8),
        "a file type of 7 bits": select(bank=RESERVED, pointer=0, mask="0" * 7),
        "a file type of no bits": select(bank=RESERVED, pointer=0, mask=""),
    },
}


@pytest.mark.parametrize(
    ("expected", "case"), [(kind, case) for kind in OUTCOMES for case in OUTCOMES[kind]]
)
def test_a_select_matches_does_not_match_or_is_ignored(make_link, expected, case):
    given = OUTCOMES[expected][case]
    frame, banks = given if isinstance(given, tuple) else (given, {})
    assert outcome(make_link, frame, **banks) == expected


def reply_after(rig, *selects, sel=3):
    for frame in selects:
        rig.send(frame)
    rig.send(Query(sel=sel))
    return rig.send(Ack(rig.number))


TRUNCATING = held(EPC, 0x20, 0x35, truncate=1)
TRUNCATED = with_crc("00000" + EPC_BITS[0x15:])


def test_a_truncated_reply_is_five_zeros_the_rest_of_the_epc_and_a_fresh_crc(make_link):
    for start, end in [(0x20, 0x20), *((0x10, end) for end in range(0x21, 0x81))]:
        reply = reply_after(Rig(make_link), held(EPC, start, end, truncate=1))
        assert reply == with_crc("00000" + BANKS[EPC][end:])


def test_a_truncated_reply_stops_where_the_pc_says(make_link):
    reply = reply_after(Rig(make_link, **SHORT), short(0x20, 0x50, 1))
    assert reply == with_crc("00000" + bits_of("4444"))


@pytest.mark.parametrize(
    ("selects", "sel", "expected"),
    [
        pytest.param([TRUNCATING], 0b00, EPC_REPLY, id="Sel 00"),
        pytest.param([TRUNCATING], 0b01, EPC_REPLY, id="Sel 01"),
        pytest.param([held(EPC, 0x20, 0x35, truncate=1, action=4)], 0b10, TRUNCATED, id="Sel 10"),
        pytest.param([select(matching=False, truncate=1)], 0b10, EPC_REPLY, id="no match"),
        pytest.param([TRUNCATING, select(S0)], 0b11, EPC_REPLY, id="a later match"),
        pytest.param([TRUNCATING, select(matching=False)], 0b10, EPC_REPLY, id="a later no match"),
        pytest.param([TRUNCATING, select(0b101)], 0b11, TRUNCATED, id="a later ignored Select"),
    ],
)
def test_the_latest_select_and_the_query_decide_on_truncation(make_link, selects, sel, expected):
    assert reply_after(Rig(make_link), *selects, sel=sel) == expected


def test_truncation_outlasts_a_round_but_not_the_power(make_link):
    rig = Rig(make_link)
    assert reply_after(rig, TRUNCATING) == TRUNCATED
    assert rig.send(Ack(rig.number)) == TRUNCATED
    rig.send(Query(session=S2))
    assert reply_after(rig) == TRUNCATED
    rig.power_cycle(1)
    assert reply_after(rig) == EPC_REPLY
