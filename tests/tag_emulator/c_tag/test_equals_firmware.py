"""The C tag against the Python firmware, on sound and mangled frames, under the sanitizers."""

import random
import subprocess
from collections import Counter
from contextlib import closing, suppress

import pytest

from reader.links.serial.lines import SerialLines
from reader.links.serial.port import SerialPort
from tag_emulator.firmware.states import KILLED, OPEN, SECURED
from tests.boards import PATIENT
from tests.c_builds import made, uno_sketch
from tools.benchmark.references.firmware_link import FirmwareLink
from tools.benchmark.references.simulated_uno import simulated_uno
from tools.conformance.suite import check_link
from wire.bits import Bits, binary
from wire.errors import FrameError
from wire.framing.crc import CRC16
from wire.gen2 import commands as gen2
from wire.limits import MAX_FRAME_BITS
from wire.sampling.opt_c import Coarse, Collect, Refine, SurveyStart
from wire.tags.images import TagImages, make_images

EPC, USER = "3034257BF7194E4000001A85", "000107EB0C15"
_WITH_A_NONCE = ("1110000000000000", "1110000000000110", "1110000000000111")
_QUESTIONS = ("1110000000000110", "1110000111111111")


@pytest.fixture(scope="module")
def sanitized(tmp_path_factory):
    return made(tmp_path_factory.mktemp("c_tag"), "sanitized") / "tag-sanitized"


def firmware(epc=EPC, user=USER):
    """The program's arguments replace the EPC and User banks, but its TID stays the default's."""
    own, default = (make_images([each], [bytes.fromhex(user)]).image(0) for each in (epc, EPC))
    tid_at = len(own) - len(user) // 2 - 28
    link = FirmwareLink(TagImages.of([own[:tid_at] + default[24:52] + own[tid_at + 28 :]]))
    link.seed(0)
    return link


class Script:
    """Lines, and what the firmware answers to them."""

    def __init__(self, link):
        self.link, self.lines, self.answers = link, [], []

    def send(self, bits):
        if bits.to01() not in _QUESTIONS:
            reply = self.link.exchange(Bits(bits))
            self.lines.append(bits.to01())
            self.answers.append(reply.bits.to01() if reply else "-")

    def pause(self, milliseconds, powered):
        self.lines += ["carrier on" if powered else "carrier off", f"wait {milliseconds}"]
        self.lines.append("carrier on")
        self.link.carrier(powered)
        self.link.wait(milliseconds)
        self.link.carrier(True)

    def assert_followed_by(self, *command):
        text = "".join(f"{line}\n" for line in self.lines)
        done = subprocess.run(command, input=text, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
        assert done.stdout.split() == self.answers


def mangled(bits, rng):
    """Half of these keep a good CRC, so that the damage reaches the fields."""
    digits, keeps_crc = list(bits.to01()), len(bits) > 30 and rng.random() < 0.5
    digits = digits[:-16] if keeps_crc else digits
    at = rng.randrange(len(digits))
    run = rng.choice("01") * rng.choice([0, 1, 1, 1, 8, 40, 100])
    digits[at : at + rng.choice([0, 1, 1, 1, 999])] = run
    return CRC16.append(Bits("".join(digits))) if keeps_crc else Bits("".join(digits))


def plausible_command(tag, rng):
    """It looks inside the firmware's tag, to get past handles, cover codes and passwords."""
    pick, handle = rng.choice, tag.rn16 ^ (rng.random() < 0.03)
    session, cover = pick([tag.query & 3] * 3 + [rng.randrange(4)]), max(tag.cover, 0)
    bank, word = rng.randrange(4), pick([0, 1, 2, 3, rng.randrange(40), 1 << rng.randrange(69)])

    def half(first_word):
        at = 2 * (first_word + bool(tag.half_done))
        return int.from_bytes(tag.memory[at : at + 2]) ^ cover ^ (rng.random() < 0.1)

    def select():
        pointer = pick([0, rng.randrange(160), rng.randrange(600), 32 + (1 << rng.randrange(69))])
        held = binary(int.from_bytes(tag.memory[8:]), 8 * len(tag.memory) - 64)
        mask = held[pointer:][: pick([0, 8, rng.randrange(96), 255])]
        target, action = pick([4, 4, rng.randrange(8)]), rng.randrange(8)
        bank, truncate = pick([1, 1, rng.randrange(4)]), rng.random() < 0.4
        fields = {"target": target, "action": action, "bank": bank, "truncate": int(truncate)}
        return gen2.Select(pointer=pointer, mask=mask, **fields)

    def query():
        sel, q = pick([0, 0, 1, 2, 3]), pick([0, 0, 0, 1, 3, 15])
        return gen2.Query(sel=sel, session=session, target=rng.randrange(2), q=q)

    inventory = [
        select,
        query,
        query,
        lambda: gen2.QueryRep(session),
        lambda: gen2.QueryAdjust(session, pick(list(gen2.UpDn))),
        gen2.Nak,
    ]
    singulation = [lambda: gen2.Ack(handle), lambda: gen2.ReqRn(handle)]
    access = [
        lambda: gen2.Read(bank, word, pick([0, 1, 2, rng.randrange(256)]), handle),
        lambda: gen2.Write(bank, word, pick([0, 0x2000, rng.getrandbits(16)]) ^ cover, handle),
        lambda: gen2.Lock(1 << rng.randrange(10, 20) | rng.getrandbits(10), handle),
        lambda: gen2.Access(half(2), handle),
        lambda: gen2.Kill(password=half(0) ^ (rng.random() < 0.6), handle=handle),
    ]
    if rng.random() < 0.1:
        return pick(inventory + singulation + access)()
    if tag.state >= OPEN:
        if tag.cover >= 0 and tag.half_done:
            return access[3 if tag.half_done >> 16 == 0xC6 else 4]()
        return pick(access)() if tag.cover >= 0 else singulation[1]()
    return singulation[tag.state - 2]() if tag.state >= 2 else pick(inventory)()


def add_gen2_commands(script, rng, count):
    """Returns the tag's state after each."""
    states, (tag,) = [], script.link.tags
    for _ in range(count):
        with suppress(FrameError):  # a field that fits no frame
            bits = plausible_command(tag, rng).bits
            script.send(mangled(bits, rng) if rng.random() < 0.1 else bits)
        if rng.random() < 0.02:
            script.pause(rng.choice([0, 1, 1500, 9999, 70_000, 1 << 32]), rng.random() < 0.5)
        states.append(tag.state)
    return states


def add_sampling_frames(script, rng, run_count):
    """Runs of the frames that conformance sends, each from a frame that brings a new nonce."""
    trace = []
    check_link(firmware(), sampling=True, only=["opt-*", "sampling-*"], trace=trace.append)
    sent = [line.bits for line in trace if line.dir == "down"]
    starts = [at for at, bits in enumerate(sent) if bits[:16].to01() in _WITH_A_NONCE]
    for start in rng.choices(starts, k=run_count):
        for bits in sent[start : start + 8]:
            script.send(mangled(bits, rng) if rng.random() < 0.15 else bits)


@pytest.mark.parametrize(
    ("epc", "user"),
    [(EPC, USER), ("1234" * 3, ""), ("A5C3" * 31, "F00D" * 70)],
    ids=["usual", "short", "long"],
)
def test_gen2_commands_get_the_firmwares_replies(sanitized, epc, user):
    states = Counter()
    for seed in range(12):
        script = Script(firmware(epc, user))
        states.update(add_gen2_commands(script, random.Random(seed), 1500))
        script.assert_followed_by(sanitized, epc, user)
    assert all(states[state] > 100 for state in (OPEN, SECURED, KILLED))


def test_mangled_sampling_frames_get_the_firmwares_replies(sanitized):
    add_sampling_frames(script := Script(firmware()), random.Random(1), 2500)
    assert sum(answer != "-" for answer in script.answers) > 500
    script.assert_followed_by(sanitized)


def test_the_same_holds_where_int_has_16_bits(tmp_path_factory):
    script, rng = Script(firmware()), random.Random(1)
    add_sampling_frames(script, rng, 80)
    states = Counter(add_gen2_commands(script, rng, 1000))
    assert all(states[state] > 10 for state in (OPEN, SECURED))
    answers = []
    with (
        simulated_uno(uno_sketch(tmp_path_factory)) as uno,
        closing(SerialPort(uno.url.removeprefix("line:"))) as port,
    ):
        (lines := SerialLines(port, PATIENT)).greet()
        for line in script.lines:
            if line[:1].isalpha():
                lines.tell(line)
            else:
                answers.append(lines.ask(line))
    assert answers == script.answers


def test_the_longest_frame_is_obeyed(sanitized):
    script = Script(firmware())
    select = gen2.Select(pointer=0, mask="")
    longest = Refine(0, "0" * (MAX_FRAME_BITS - 100))
    for frame in (SurveyStart(1), select, Coarse(0, 1, 1), longest, Refine(1, "1"), Collect(1)):
        script.send(frame.bits)
    assert len(script.answers[-1]) == 48
    script.assert_followed_by(sanitized)


def test_any_bytes_at_all_are_survived(sanitized):
    rng = random.Random(1)
    words = [b"\n", b"\r\n", b"wait ", b"seed ", b"carrier o", b"9" * 30, b"0000", b"\0", b"1110"]
    noise = b"".join(rng.choice([*words, rng.randbytes(3)]) for _ in range(20_000))
    query = gen2.Query().bits.to01().encode()
    lines = noise + b"\ncarrier off\ncarrier on\n" + query + b"x\n" + query + b"\r\n" + query[:9]
    done = subprocess.run([sanitized], input=lines, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert [len(answer) for answer in done.stdout.split()[-3:]] == [1, 16, 1]
