"""Read, Write, Lock, Kill and Access, against 6.3.2.12.3 and Annexes C, F, I and K of Gen2."""

from functools import partial
from itertools import product

import pytest

from tag_emulator.firmware.tag import Gen2Tag
from tests.tag_emulator.rig import (
    ACCESS_PASSWORD,
    EPC,
    EPC_BANK,
    KILL_PASSWORD,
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
from tools.benchmark.references.firmware_link import FirmwareLink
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
    Write,
)

OTHER, NOT_SUPPORTED, OVERRUN, LOCKED = 0, 1, 3, 4  # Table I.2
# Figure 6.25: how far each pair of lock bits is shifted, and a word that it guards.
LOCKABLE = {
    "kill password": (8, RESERVED, 1),
    "access password": (6, RESERVED, 2),
    "EPC": (4, EPC, 7),
    "User": (0, USER, 0),
}
PASSWORDS = {Kill: KILL_PASSWORD, Access: ACCESS_PASSWORD}
either_password = pytest.mark.parametrize("command", PASSWORDS)


@pytest.fixture(params=both_links.args[1], ids=both_links.kwargs["ids"])
def tag_in(request):
    return partial(Rig.in_state, request.param)


@pytest.mark.parametrize(
    ("bank", "word", "count", "expected"),
    [
        (RESERVED, 0, 0, "DEADC0DE00000000"),
        (EPC, 0, 0, EPC_BANK),
        (EPC, 7, 1, "6666"),
        (TID, 0, 0, TID_BANK),
        (USER, 1, 2, USER_BANK[4:12]),
        (USER, 18, 0, USER_BANK[-8:]),
        (RESERVED, 3, 2, OVERRUN),
        (EPC, 8, 0, OVERRUN),
        (EPC, 0x21, 0, OVERRUN),
        (TID, 0, 15, OVERRUN),
        (USER, 19, 2, OVERRUN),
        (USER, 20, 0, OVERRUN),
        (USER, 2**32, 1, OVERRUN),
    ],
)
def test_read_gives_every_word_or_none(tag_in, bank, word, count, expected):
    assert tag_in("secured").read(bank, word, count) == expected


def test_read_of_no_words_in_the_epc_bank_follows_table_6_43(tag_in):
    rig = tag_in("secured", epc="C241200011112222333344445555AAAA")
    assert [rig.read(EPC, word, 0) for word in (4, 6)] == ["33334444", "5555AAAA"]
    assert rig.read(EPC, 5, 2) == "44445555"


def test_replies_are_laid_out_as_in_tables_6_45_6_13_and_i_1(tag_in):
    rig = tag_in("secured")
    assert rig.send(Read(EPC, 2, 1, rig.number)) == with_crc(f"0{0x1111:016b}{rig.number:016b}")
    assert rig.send(Write(USER, 0, rig.covered(7), rig.number)) == rig.success_reply
    assert rig.send(Read(USER, 99, 1, rig.number)) == rig.error_reply(OVERRUN)
    assert rig.state() == "secured"


def test_absent_user_memory_cannot_be_read_written_or_locked(tag_in):
    rig = tag_in("secured", user="")
    assert [rig.read(USER, 0, 0), rig.write(USER, 0, 1), rig.lock(0b10, 0b10)] == [OVERRUN] * 3
    assert rig.lock(0b10_00_00, 0b10_00_00) == ""


def test_a_write_changes_one_word_for_good_and_select_sees_it(tag_in):
    rig = tag_in("open")
    assert rig.write(USER, 1, 0xBEEF) == ""
    rig.power_cycle(60_000)
    rig.send(select(bank=USER, pointer=16, mask=bits_of("BEEF")))
    assert rig.flag(SL)
    rig.singulate()
    assert rig.read(USER, 0, 0) == USER_BANK[:4] + "BEEF" + USER_BANK[8:]


@pytest.mark.parametrize(
    ("bank", "word", "value", "code"),
    [
        pytest.param(USER, 20, 0, OVERRUN, id="past the end"),
        pytest.param(EPC, 8, 0, OVERRUN, id="past the EPC"),
        pytest.param(EPC, 0, 0, NOT_SUPPORTED, id="StoredCRC"),
        pytest.param(EPC, 1, 0x3800, OVERRUN, id="an EPC length too great"),
        pytest.param(TID, 0, 0, LOCKED, id="TID"),
    ],
)
def test_a_refused_write_changes_nothing(tag_in, bank, word, value, code):
    rig = tag_in("secured")
    assert rig.write(bank, word, value) == code
    assert [rig.read(each, 0, 0) for each in (EPC, TID, USER)] == [EPC_BANK, TID_BANK, USER_BANK]


@pytest.mark.parametrize(
    "between", [lambda n: Read(TID, 0, 1, n), Ack, lambda n: Write(3, 1, 0, n)]
)
def test_a_write_must_directly_follow_a_req_rn(tag_in, between):
    rig = tag_in("secured")
    data = rig.covered(0xBEEF)
    assert rig.send(between(rig.number))
    assert rig.send(Write(USER, 0, data, rig.number)) is None
    assert rig.read(USER, 0, 1) == USER_BANK[:4]


def test_stored_crc_follows_the_pc_and_the_epc_as_in_table_f_2(tag_in):
    rig = tag_in("secured", epc="0" * 32)
    for length, crc in enumerate(["CCAE", "968F", "78F6", "C241", "2A91", "1835"], start=1):
        assert rig.write(EPC, 1, length << 11) == rig.write(EPC, 1 + length, 0x1111 * length) == ""
        stored = f"{length << 11:04X}" + EPC_BANK[8 : 8 + 4 * length]
        assert rig.read(EPC, 0, 0) == crc + stored
        assert rig.send(Ack(rig.number)) == bits_of(stored + crc)
    assert rig.write(EPC, 1, 0) == ""
    assert rig.send(Ack(rig.number)) == bits_of("0000E2F0")


@pytest.mark.parametrize(("pc", "written", "kept"), [("3000", 0x37A2, "31A2"), ("3400", 0, "0400")])
def test_a_write_to_the_pc_leaves_umi_and_xi(tag_in, pc, written, kept):
    rig = tag_in("secured", epc="0000" + pc + EPC_BANK[8:])
    assert rig.write(EPC, 1, written) == ""
    assert rig.read(EPC, 1, 1) == kept


@pytest.mark.parametrize("place", LOCKABLE)
def test_lock_bits_guard_as_in_table_6_50(tag_in, place):
    shift, bank, word = LOCKABLE[place]
    table = {0b00: (True, True), 0b01: (True, True), 0b10: (False, True), 0b11: (False, False)}
    for pair, allowed in table.items():
        rig = tag_in("open")
        values = {name: rig.read(*where, 1) for name, (_, *where) in LOCKABLE.items()}
        rig.secure()
        assert rig.lock(0b11 << shift, pair << shift) == ""
        rig.power_cycle(60_000)
        rig.singulate()
        for is_allowed in allowed:  # in open, then in secured
            assert rig.write(bank, word, int(values[place], 16)) == ("" if is_allowed else LOCKED)
            readable = is_allowed or bank != RESERVED
            assert rig.read(bank, word, 1) == (values[place] if readable else LOCKED)
            for other in LOCKABLE.keys() - {place}:
                assert rig.write(*LOCKABLE[other][1:], int(values[other], 16)) == ""
            rig.secure()


@pytest.mark.parametrize("shift", [8, 6])
def test_a_read_that_touches_one_locked_password_gives_nothing(tag_in, shift):
    rig = tag_in("secured")
    rig.lock(0b11 << shift, 0b11 << shift)
    assert rig.read(RESERVED, 1, 2) == rig.read(RESERVED, 0, 0) == LOCKED


def test_a_permalocked_pair_can_be_reasserted_but_not_changed(tag_in):
    for first, mask, action in product(range(4), repeat=3):
        rig = tag_in("secured")
        assert rig.lock(0b11, first) == ""
        changes = bool((first ^ action) & mask)
        assert rig.lock(mask, action) == (LOCKED if first & 1 and changes else "")


def test_a_lock_is_carried_out_whole_or_not_at_all(tag_in):
    rig = tag_in("secured")
    assert rig.lock(0b11_11, 0b00_11) == LOCKED  # the TID is permalocked
    assert rig.lock(0b00_00, 0b00_11) == ""  # masked out
    assert rig.write(USER, 0, 1) == ""
    assert rig.lock(0b11_11, 0b11_11) == ""
    assert rig.write(USER, 0, 1) == LOCKED


def test_lock_does_nothing_in_open(tag_in):
    rig = tag_in("open")
    assert rig.send(Lock(0b11 << 10 | 0b11, rig.number)) is None
    assert rig.write(USER, 0, 1) == ""


@pytest.mark.parametrize("state", ["open", "secured"])
def test_the_right_access_password_secures(tag_in, state):
    rig = tag_in(state)
    assert rig.password(Access, ACCESS_PASSWORD * (state == "open")) == [rig.handle_reply] * 2
    assert rig.state() == "secured"


@pytest.mark.parametrize("state", ["open", "secured"])
def test_the_right_kill_password_kills_for_good(tag_in, state):
    rig = tag_in(state)
    assert rig.half(Kill, 0xDEAD) == rig.handle_reply
    last = Kill(password=rig.covered(0xC0DE), rfu=0b101, handle=rig.number)  # RFU is ignored
    assert rig.send(last) == rig.success_reply
    rig.power_cycle(60_000)
    assert rig.state() == "killed"


@either_password
@pytest.mark.parametrize("state", ["open", "secured"])
@pytest.mark.parametrize("error", [0x80000000, 0x00000001])
def test_a_wrong_half_shows_only_as_silence_after_the_second(tag_in, command, state, error):
    rig = tag_in(state)
    right = 0 if (command, state) == (Access, "secured") else PASSWORDS[command]
    assert rig.password(command, right ^ error) == [rig.handle_reply, None]
    assert rig.state() == "arbitrate"
    assert rig.flag(S0)


@pytest.mark.parametrize("state", ["open", "secured"])
@pytest.mark.parametrize("guess", [0, 1])
def test_a_zero_kill_password_is_an_error_after_the_second_half(tag_in, state, guess):
    rig = tag_in(state, kill=0)
    assert rig.password(Kill, guess) == [rig.handle_reply, rig.error_reply(OTHER)]
    assert rig.state() == state


@pytest.mark.parametrize("password", [0x00010000, 0x00000001])
def test_a_kill_password_with_one_zero_half_works(tag_in, password):
    rig = tag_in("secured", kill=password)
    assert rig.password(Kill, password)[1] == rig.success_reply


@either_password
def test_a_first_half_without_a_req_rn_is_ignored(tag_in, command):
    rig = tag_in("open")
    rig.read(TID, 0, 1)
    assert rig.send(command(password=0, handle=rig.number)) is None
    assert rig.state() == "open"


def halfway(tag_in, command):
    rig = tag_in("open")
    assert rig.half(command, PASSWORDS[command] >> 16) == rig.handle_reply
    return rig


IMPROPER = {
    "Select": lambda rig, command: select(),
    "QueryRep": lambda rig, command: QueryRep(S0),
    "QueryAdjust": lambda rig, command: QueryAdjust(S0, 0),
    "ACK": lambda rig, command: Ack(rig.number),
    "NAK": lambda rig, command: Nak(),
    "Read": lambda rig, command: Read(TID, 0, 1, rig.number),
    "Write": lambda rig, command: Write(USER, 0, rig.covered(0), rig.number),
    "Lock": lambda rig, command: Lock(0, rig.number),
    "the other password": lambda rig, command: (Access if command is Kill else Kill)(
        password=rig.covered(0xC0DE), handle=rig.number
    ),
    "the second half with no Req_RN": lambda rig, command: command(password=0, handle=rig.number),
}


@either_password
@pytest.mark.parametrize("name", IMPROPER)
def test_an_improper_command_between_halves_is_not_executed(tag_in, command, name):
    rig = halfway(tag_in, command)
    assert rig.send(IMPROPER[name](rig, command)) is None
    assert rig.state() == "arbitrate"
    assert rig.flags() == [True, True, True, True, False]
    rig.singulate()
    assert rig.read(USER, 0, 0) == USER_BANK


HARMLESS = {
    "a repeated Req_RN": ReqRn,
    "an incorrect handle": lambda handle: Read(TID, 0, 1, handle ^ 1),
    "an invalid frame": lambda handle: "1100000011",
    "an invalid Write": lambda handle: Write(USER, 0, 0, handle),
    "an ignored Select": lambda handle: select(0b111),
    "another session's QueryRep": lambda handle: QueryRep(S2),
}


@either_password
@pytest.mark.parametrize("name", HARMLESS)
def test_a_password_survives_what_the_tag_ignores(tag_in, command, name):
    rig = halfway(tag_in, command)
    rig.send(HARMLESS[name](rig.number))
    assert rig.half(command, 0xC0DE)
    assert rig.state() == ("killed" if command is Kill else "secured")


@either_password
@pytest.mark.parametrize("session", [S0, S2])
def test_a_query_between_halves_is_executed_and_the_first_half_forgotten(tag_in, command, session):
    rig = halfway(tag_in, command)
    assert rig.send(Query(session=session, target=int(session == S0)))
    assert rig.flag(S0) == (session != S0)
    rig.singulate()
    assert all(rig.password(command, PASSWORDS[command]))


def test_the_exchange_of_annex_k_bit_for_bit():
    class CountingTag(Gen2Tag):
        """Tables K.1 and K.2. Its slot takes one random number, and RN16_0 is 1600h."""

        def seed(self, seed):
            self.random, self.locks = 0x15FE, 0b10_10_00_00_00

        def _next_random(self):
            self.random += 1
            return self.random

    make_link = partial(FirmwareLink, make_tag=CountingTag)
    banks = {"access": 0xACCEC0DE, "epc": "00002000FEDCBA987654321000000000", "user": ""}
    rig = Rig.in_state(make_link, "acknowledged", tid="A98654E2".ljust(56, "0"), **banks)
    rig.number = 0x1601
    handle = bits_of("1601")
    for command, reply in (
        (bits_of("C11600"), handle),
        (bits_of("C11601"), bits_of("1602")),
        (bits_of("C6BACC1601"), handle),
        (bits_of("C11601"), bits_of("1603")),
        (bits_of("C6D6DD1601"), handle),
        # Step 6b leaves out the handle, which Table 6.45 requires.
        ("11000010" + "00" + bits_of("00021601"), "0" + bits_of("DEADC0DE") + handle),
    ):
        assert rig.send(with_crc(command)) == with_crc(reply)
    assert rig.state() == "secured"


def test_the_exchange_of_annex_k_with_the_tags_own_random_numbers(tag_in):
    rig = tag_in("open", epc="00002000FEDCBA987654321000000000", user="")
    rig.secure()
    rig.lock(0b11_11_00_00_00, 0b10_10_00_00_00)
    rig.singulate()
    assert rig.read(RESERVED, 0, 2) == LOCKED
    rig.secure()
    assert rig.read(RESERVED, 0, 2) == "DEADC0DE"
