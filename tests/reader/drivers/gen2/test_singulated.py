import pytest

from reader.drivers.gen2.inventory import Inventory
from reader.drivers.gen2.singulated import Singulated, TagLostError
from reader.meter import Meter
from tests.tag_emulator.rig import (
    ACCESS_PASSWORD,
    EPC_BANK,
    KILL_PASSWORD,
    USER_BANK,
    bits_of,
    image,
    with_crc,
)
from tools.benchmark.references.firmware_link import FirmwareLink
from wire.bits import Bits
from wire.errors import FrameError
from wire.gen2.memory import Bank
from wire.gen2.replies import EpcReply, ErrorCode
from wire.gen2.timing import PROFILES
from wire.link import Reply
from wire.tags.images import TagImages

LOCK_USER = 0b11 << 10 | 0b10


def meter_for(**banks):
    return Meter(FirmwareLink(TagImages.of([image(**banks)])), PROFILES["paper"])


def singulate(meter, session=0):
    return next(iter(Inventory(meter, expected_tags=1, session=session)), None)


class Scripted:
    """A link that gives the handle 1601h, then these replies."""

    def __init__(self, *replies):
        self.replies = [good("1601"), *replies]
        self.heard = []

    def exchange(self, frame):
        self.heard.append(frame.to01())
        return self.replies.pop(0)

    def tag(self):
        return Singulated(Meter(self, PROFILES["paper"]), EpcReply(0x0800, "1111"), 0x1600)


def good(digits, header=""):
    return Reply(Bits(with_crc(header + bits_of(digits))))


def test_access_and_read_send_the_frames_of_annex_k():
    replies = [good(digits) for digits in ("1602", "1601", "1603", "1601")]
    link = Scripted(*replies, good("DEADC0DE1601", header="0"))
    tag = link.tag()
    assert tag.access(0xACCEC0DE).error is None
    assert tag.read(Bank.RESERVED, 0, 2).words == "DEADC0DE"
    commands = [bits_of(c) for c in ("C11600", "C11601", "C6BACC1601", "C11601", "C6D6DD1601")]
    commands.append("11000010" + "00" + bits_of("00021601"))
    assert link.heard == [with_crc(command) for command in commands]


def test_what_is_written_reads_back():
    tag = singulate(meter_for())
    assert (tag.pc, tag.epc) == (0x3000, EPC_BANK[8:])
    assert tag.write(Bank.USER, 0, 0xBEEF).error is None
    assert tag.read(Bank.USER, 0).words == "BEEF" + USER_BANK[4:]


def test_a_refusal_is_an_answer_and_the_tag_is_not_lost():
    tag = singulate(meter_for(kill=0))
    assert tag.read(Bank.USER, 99).error == ErrorCode.MEMORY_OVERRUN
    assert tag.write(Bank.TID, 0, 0).error == ErrorCode.MEMORY_LOCKED
    assert tag.kill(0).error == ErrorCode.OTHER
    assert not tag.lost
    assert tag.read(Bank.USER, 0, 1).words == USER_BANK[:4]


def test_a_locked_bank_opens_to_the_access_password():
    meter = meter_for(access=ACCESS_PASSWORD)
    tag = singulate(meter)
    tag.access(ACCESS_PASSWORD)
    assert tag.lock(LOCK_USER).error is None
    tag = singulate(meter, session=2)
    assert tag.write(Bank.USER, 0, 1).error == ErrorCode.MEMORY_LOCKED
    tag.access(ACCESS_PASSWORD)
    assert tag.write(Bank.USER, 0, 1).error is None


def test_a_killed_tag_is_never_found_again():
    meter = meter_for()
    assert singulate(meter).kill(KILL_PASSWORD).error is None
    assert singulate(meter, session=2) is None


@pytest.mark.parametrize("command", ["access", "kill"])
def test_a_wrong_password_loses_the_tag(command):
    meter = meter_for(access=ACCESS_PASSWORD)
    tag = singulate(meter)
    with pytest.raises(TagLostError, match=f"{EPC_BANK[8:]} .* {command.title()}"):
        getattr(tag, command)(1)
    assert tag.lost
    assert singulate(meter) is not None


@pytest.mark.parametrize("command", ["access", "kill"])
@pytest.mark.parametrize("earlier", [[], [good("1602"), good("1601")]], ids=["first", "second"])
def test_either_half_may_be_refused(command, earlier):
    tag = Scripted(*earlier, good("1603"), good("081601", header="1")).tag()
    assert getattr(tag, command)(1).error == 0x08  # Table I.2: a security timeout
    assert not tag.lost


@pytest.mark.parametrize("command", ["access", "kill"])
def test_a_half_answered_by_another_handle_goes_no_further(command):
    link = Scripted(good("1602"), good("7777"))
    with pytest.raises(TagLostError):
        getattr(link.tag(), command)(1)
    assert len(link.heard) == 3


@pytest.mark.parametrize("password", [-1, 1 << 32])
def test_a_password_that_does_not_fit_is_never_sent(password):
    link = Scripted(good("1602"))
    with pytest.raises(FrameError, match="password"):
        link.tag().kill(password)
    assert all(frame.startswith("11000001") for frame in link.heard)


@pytest.mark.parametrize(
    "reply",
    [
        pytest.param(None, id="silence"),
        pytest.param(good("BEEF1601", "0")._replace(collided=True), id="a collision"),
        pytest.param(Reply(Bits("0" + bits_of("BEEF16010000"))), id="a bad CRC"),
        pytest.param(good("BEEF7777", "0"), id="another handle"),
        pytest.param(good("1601", "0"), id="too few words"),
        pytest.param(good("BEEFBEEF1601", "0"), id="too many words"),
    ],
)
def test_a_bad_answer_to_read_loses_the_tag(reply):
    tag = Scripted(reply).tag()
    with pytest.raises(TagLostError, match="1111 gave no good answer to Read"):
        tag.read(Bank.USER, 0, 1)
    assert tag.lost
