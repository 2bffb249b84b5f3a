"""Annex B of Gen2 v2.0.1, cell by cell, and the slot counter."""

from itertools import product

import pytest

from tests.tag_emulator.rig import (
    ACCESS_PASSWORD,
    EPC_REPLY,
    S0,
    S2,
    S3,
    SL,
    USER,
    Rig,
    both_links,
    select,
    with_crc,
)
from wire.gen2.commands import (
    Access,
    Ack,
    Kill,
    Lock,
    Nak,
    Query,
    QueryAdjust,
    QueryRep,
    Read,
    ReqRn,
    UpDn,
    Write,
)

pytestmark = both_links

STATES = ("ready", "arbitrate", "reply", "acknowledged", "open", "secured", "killed")
SHORT = dict(zip(("rdy", "arb", "rep", "ack", "opn", "sec", "kil"), STATES, strict=True))
REPLY_BITS = {"": 0, "rn": 16, "epc": 128, "hdl": 32, "done": 33, "data": 49}


def covered(make_frame):
    """In open and secured, the Req_RN that must come first."""

    def frames(rig):
        if rig.state() in ("open", "secured"):
            rig.send(ReqRn(rig.number))
        return make_frame(rig.number)

    return frames


def plain(make_frame):
    return lambda rig: make_frame(rig.number)


# The round is in S2, whose flag is at A; SL is deasserted; Q is 0. A cell is the next state, then
# ":" and the reply if there is one, and "!" if the flag of S2 is inverted.
SAME = "rdy arb rep ack opn sec kil"
TO_ARBITRATE = "rdy arb arb arb arb arb kil"
WRONG_HANDLE = "rdy arb arb arb opn sec kil"
TABLE = {
    "Query, same session, for A": (
        plain(lambda n: Query(session=S2)),
        "rep:rn rep:rn rep:rn rdy! rdy! rdy! kil",
    ),
    "Query, same session, for B": (
        plain(lambda n: Query(session=S2, target=1)),
        "rdy rdy rdy rep:rn! rep:rn! rep:rn! kil",
    ),
    "Query, same session, for B, slot not 0": (
        plain(lambda n: Query(session=S2, target=1, q=15)),
        "rdy rdy rdy arb! arb! arb! kil",
    ),
    "Query, new session, slot 0": (
        plain(lambda n: Query(session=S3)),
        "rep:rn rep:rn rep:rn rep:rn rep:rn rep:rn kil",
    ),
    "Query, new session, slot not 0": (
        plain(lambda n: Query(session=S3, q=15)),
        "arb arb arb arb arb arb kil",
    ),
    "Query, new session, for SL": (
        plain(lambda n: Query(session=S3, sel=3)),
        "rdy rdy rdy rdy rdy rdy kil",
    ),
    "QueryRep": (plain(lambda n: QueryRep(S2)), "rdy arb arb rdy! rdy! rdy! kil"),
    "QueryRep, other session": (plain(lambda n: QueryRep(S0)), SAME),
    "QueryAdjust": (
        plain(lambda n: QueryAdjust(S2, UpDn.KEEP)),
        "rdy rep:rn rep:rn rdy! rdy! rdy! kil",
    ),
    "QueryAdjust, other session": (plain(lambda n: QueryAdjust(S3, UpDn.KEEP)), SAME),
    "ACK": (plain(Ack), "rdy arb ack:epc ack:epc opn:epc sec:epc kil"),
    "ACK, wrong number": (plain(lambda n: Ack(n ^ 1)), TO_ARBITRATE),
    "NAK": (plain(lambda n: Nak()), TO_ARBITRATE),
    "Req_RN": (plain(ReqRn), "rdy arb arb sec:hdl opn:hdl sec:hdl kil"),
    "Req_RN, wrong number": (plain(lambda n: ReqRn(n ^ 1)), "rdy arb arb ack opn sec kil"),
    "Select, match": (plain(lambda n: select()), "rdy rdy rdy rdy rdy rdy kil"),
    "Select, no match": (plain(lambda n: select(matching=False)), "rdy rdy rdy rdy rdy rdy kil"),
    "Select, incorrect parameters": (plain(lambda n: select(0b110)), SAME),
    "Read": (plain(lambda n: Read(USER, 0, 1, n)), "rdy arb arb arb opn:data sec:data kil"),
    "Read, wrong handle": (plain(lambda n: Read(USER, 0, 1, n ^ 1)), WRONG_HANDLE),
    "Write": (covered(lambda n: Write(USER, 0, 0, n)), "rdy arb arb arb opn:done sec:done kil"),
    "Write, wrong handle": (covered(lambda n: Write(USER, 0, 0, n ^ 1)), WRONG_HANDLE),
    "Lock": (plain(lambda n: Lock(0, n)), "rdy arb arb arb opn sec:done kil"),
    "Lock, wrong handle": (plain(lambda n: Lock(0, n ^ 1)), WRONG_HANDLE),
    # With the right handle, Kill and Access take two frames; test_access.py has those cells.
    "Kill, wrong handle": (covered(lambda n: Kill(password=0, handle=n ^ 1)), WRONG_HANDLE),
    "Access, wrong handle": (covered(lambda n: Access(0, n ^ 1)), WRONG_HANDLE),
    "invalid: bad CRC-5": (plain(lambda n: Query().bits.to01()[:-5] + "01010"), SAME),
    "invalid: bad CRC-16": (
        plain(lambda n: f"11000001{n ^ 1:016b}" + ReqRn(n).bits[-16:].to01()),
        SAME,
    ),
    "invalid: a long ACK": (plain(lambda n: f"01{n:016b}0"), SAME),
    "invalid: UpDn 111": (plain(lambda n: "1001" + "10" + "111"), SAME),
    "invalid: BlockErase, unsupported": (
        plain(lambda n: with_crc(f"11001000{USER:02b}{0:08b}{1:08b}{n:016b}")),
        SAME,
    ),
}


@pytest.mark.parametrize("command", TABLE)
def test_every_cell_of_the_state_tables(make_link, command):
    make_frame, row = TABLE[command]
    for state, cell in zip(STATES, row.split(), strict=True):
        rig = Rig.in_state(make_link, state, S2)
        reply = rig.send(make_frame(rig)) or ""
        next_state, _, reply_name = cell.removesuffix("!").partition(":")
        assert len(reply) == REPLY_BITS[reply_name], state
        if reply_name == "epc":
            assert reply == EPC_REPLY
        if state == "acknowledged" and reply_name == "hdl":
            rig.number = int(reply[:16], 2)
        assert rig.state() == SHORT[next_state], state
        if state != "killed":
            assert rig.flag(S2) == (not cell.endswith("!")), state


@pytest.mark.parametrize("state", STATES)
def test_the_rig_reaches_and_recognises_each_state(make_link, state):
    assert Rig.in_state(make_link, state).state() == state


@pytest.mark.parametrize("state", ["ready", "arbitrate", "reply", "acknowledged", "killed"])
def test_kill_and_access_need_a_handle(make_link, state):
    for command in (Kill, Access):
        rig = Rig.in_state(make_link, state)
        assert rig.send(command(password=0, handle=rig.number)) is None
        assert rig.state() == (state if state in ("ready", "killed") else "arbitrate")


@pytest.mark.parametrize("access", [0x00010000, 0x00000001, ACCESS_PASSWORD])
def test_a_tag_with_an_access_password_opens_instead_of_securing(make_link, access):
    assert Rig.in_state(make_link, "secured", access=access).state() == "open"


@pytest.mark.parametrize("state", STATES)
def test_t2_runs_out_only_in_reply_and_acknowledged(make_link, state):
    rig = Rig.in_state(make_link, state)
    rig.link.wait(0)
    assert rig.state() == state
    rig.link.wait(1)
    assert rig.state() == ("arbitrate" if state in ("reply", "acknowledged") else state)
    assert rig.flag(S0) == (state != "killed")


@pytest.mark.parametrize("state", STATES)
def test_power_up_is_to_ready_and_inverts_no_flag(make_link, state):
    rig = Rig.in_state(make_link, state, S2)
    rig.power_cycle(1)
    assert rig.state() == ("killed" if state == "killed" else "ready")
    assert rig.flag(S2) == (state != "killed")


def test_a_query_addresses_tags_by_sel_and_target(make_link):
    for asserted, at_a, sel, target, session in product(*[(0, 1)] * 2, range(4), (0, 1), range(4)):
        rig = Rig(make_link)
        rig.send(select(SL, matching=asserted))
        rig.send(select(session, matching=at_a))
        sel_fits = [True, True, not asserted, asserted][sel]
        answered = rig.send(Query(sel=sel, session=session, target=target)) is not None
        assert answered == (sel_fits and target != at_a)


def test_inventorying_a_tag_at_b_brings_it_back_to_a(make_link):
    rig = Rig(make_link)
    for target in (0, 1):
        rig.send(Query(target=target))
        rig.send(Ack(rig.number))
        rig.send(QueryRep())
        assert rig.flag(S0) == bool(target)


def slot_of(rig, frame):
    """How many QueryReps pass before the tag answers."""
    if rig.send(frame):
        return 0
    query_rep = QueryRep().bits
    return next(slot for slot in range(1, 0x8002) if rig.link.exchange(query_rep))


def test_slots_cover_zero_to_two_to_the_q_less_one(make_link):
    rig = Rig(make_link)
    assert {slot_of(rig, Query(q=3)) for _ in range(100)} == set(range(8))


@pytest.mark.parametrize(("up_dn", "slots"), [(UpDn.UP, 8), (UpDn.KEEP, 4), (UpDn.DOWN, 2)])
def test_query_adjust_moves_q_by_one_and_draws_again(make_link, up_dn, slots):
    rig = Rig(make_link)
    drawn = set()
    for _ in range(100):
        rig.send(Query(q=2))
        drawn.add(slot_of(rig, QueryAdjust(S0, up_dn)))
    assert drawn == set(range(slots))


def test_q_stops_at_0_and_at_15(make_link):
    rig = Rig(make_link)
    rig.send(Query(q=0))
    assert all(rig.send(QueryAdjust(S0, UpDn.DOWN)) for _ in range(20))
    rig.send(Query(q=15))
    assert not any(rig.send(QueryAdjust(S0, UpDn.UP)) for _ in range(5))
    for _ in range(15):
        rig.send(QueryAdjust(S0, UpDn.DOWN))
    assert all(rig.send(QueryAdjust(S0, UpDn.KEEP)) for _ in range(20))


def test_a_slot_counter_at_zero_wraps_to_7fff_and_counts_on(make_link):
    # 6.3.2.6.8: the first QueryRep makes it 7FFF, and 7FFF more bring it to 0.
    assert slot_of(Rig.in_state(make_link, "reply"), Nak()) == 0x8000
