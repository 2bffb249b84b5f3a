"""Cables, ports and boards that misbehave."""

import random
import socket
import threading
from collections import Counter
from contextlib import closing

import pytest
import serial

from reader.links.serial.port import SerialPort
from reader.options import SurveyOptions
from tests.boards import PATIENT, UnpluggedError, board_program, cpython_board, device
from tests.shelves import tag_list, write_list
from tools.jobs.surveys import surveys
from tools.links.options import LinkOptions
from tools.links.serial import connect
from wire.serial.packets import Packet, PacketSplitter

LISTED = tag_list(6, 5, 5)


@pytest.fixture
def survey(optc, tmp_path):
    tags = write_list(tmp_path / "tags.csv", LISTED)
    return lambda url, *more: optc("sample", tags, "--link", url, "--json", "--seed", 1, *more)


class Saboteur:
    """One direction of a proxy. Each of its four faults strikes a packet with this chance."""

    FAULTS = ("drop", "damage", "duplicate", "delay")

    def __init__(self, write, chance, seed):
        self.write, self.chance, self.rng = write, chance, random.Random(seed)
        self.splitter, self.held, self.struck = PacketSplitter(), [], Counter()

    def pass_on(self, data):
        for packet in self.splitter.feed(data):
            line = bytearray(packet.encode())
            weights = [self.chance] * 4 + [1 - 4 * self.chance]
            (fault,) = self.rng.choices([*self.FAULTS, None], weights)
            self.struck[fault] += 1
            if fault == "damage":
                line[self.rng.randrange(len(line))] ^= 1 << self.rng.randrange(8)
            if fault == "delay":  # until after later packets, its own resend among them
                self.held.append((self.struck.total() + self.rng.randint(1, 4), line))
            elif fault != "drop":
                self.write(bytes(line) * (2 if fault == "duplicate" else 1))
            for due, late in self.held:
                if due == self.struck.total():
                    self.write(bytes(late))


def proxy(url, chance, directions):
    def program(read, write):
        stop = threading.Event()
        with closing(SerialPort(url)) as port:
            directions.extend([Saboteur(port.write, chance, 1), Saboteur(write, chance, 2)])

            def relay_answers():
                while not stop.is_set():
                    directions[1].pass_on(port.read())

            thread = threading.Thread(target=relay_answers)
            thread.start()
            try:
                while True:
                    directions[0].pass_on(read())
            finally:
                stop.set()
                thread.join()

    return device(program)


@pytest.mark.parametrize(
    ("where", "protocol", "repeat"), [("cortex_m0", "opt-c", 4), ("unix_port", "read-all", 1)]
)
def test_a_bad_cable_changes_neither_the_result_nor_the_trace(where, protocol, repeat, request):
    def run(**link):
        trace = []
        options = SurveyOptions(protocol=protocol)
        results = surveys(LISTED, options, repeat=repeat, seed=4, trace=trace.append, **link)
        return [(r.categories, r.bits, r.seconds.air, r.error) for r in results], trace

    directions = []
    with proxy(request.getfixturevalue(where), 0.03, directions) as url:
        assert run(link=LinkOptions(urls=(url,), timeout=PATIENT)) == run()
    assert all(way.struck[fault] for way in directions for fault in Saboteur.FAULTS)


def test_overhead_is_what_crossed_the_cable_resends_and_noise_included():
    crossed = {"down": b"", "up": b""}

    def program(read, write):
        def hear():
            crossed["down"] += (data := read())
            return data

        def say(data):
            crossed["up"] += data
            write(data)

        while len(crossed["down"]) < 2:  # it is still booting when the first hello comes
            hear()
        say(b"ets Jul 29 2019 12:21:46\r\n\0\xfe\xffrst:0x1 (POWERON_RESET)\r\n>>> ")
        board_program()(hear, say)

    with device(program) as url, connect(url, LinkOptions(timeout=PATIENT)) as link:
        link.seed(1)
        overhead = link.overhead
    down, up = (PacketSplitter().feed(crossed[way]) for way in ("down", "up"))
    assert overhead.bytes_sent == len(crossed["down"])
    assert overhead.bytes_received == len(crossed["up"])
    assert overhead.serial_frames == len(down) + len(up)
    assert overhead.resends == len(down) - 2 > 0


def test_a_hello_holds_no_key_that_would_stop_a_boot():
    heard = bytearray()

    def program(read, write):
        board_program()(lambda: heard.extend(data := read()) or data, write)

    with device(program) as url:
        for _ in range(100):
            connect(url, LinkOptions(timeout=PATIENT)).close()
    assert not set(heard) & set(b"\1\2\3\4\5\r\n")


def answering(answer):
    def program(read, write):
        while True:
            write(answer(read()))

    return program


def from_the_future(data):
    return b"".join(Packet(0xC8, p.sequence, b"2...").encode() for p in PacketSplitter().feed(data))


CRASH = b'Traceback (most recent call last):\r\n  File "main.py", line 6\r\nImportError: no tag\r\n'


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda data: b"", "no answer in 1 s"),
        (lambda data: b"\xf8\0\x80\xfe\x78\0\xe0", "check --baud (now 115200)"),
        (lambda data: data, "REPL"),
        (lambda data: CRASH, "failed with ImportError: no tag"),
        (from_the_future, "version '2'"),
    ],
    ids=["silent", "wrong baud", "at the REPL", "crashed", "other version"],
)
def test_a_board_that_does_not_greet_is_explained(survey, answer, words):
    with device(answering(answer)) as url:
        run = survey(url, "--timeout", 1)
    assert (run.status, run.out) == (3, "")
    assert f"error: {url}: " in run.err
    assert words in run.err


def test_a_wrong_port_is_explained(survey, tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        for url, words in {
            tmp_path / "ttyACM9": "no such port",
            tmp_path / "tags.csv": "cannot be opened",
            "nonsense://x": "cannot be opened",
            f"socket://127.0.0.1:{unused.getsockname()[1]}": "refused",
        }.items():
            run = survey(url)
            assert run.status == 3
            assert words in run.err
    assert survey("loop://", "--baud", 0).status == 2


def test_a_port_in_use_is_left_to_its_user(survey):
    with cpython_board() as url, connect(url, LinkOptions(timeout=PATIENT)) as first:
        run = survey(url)
        first.seed(1)
    assert run.status == 3
    assert "another program is using the port" in run.err


def test_dtr_and_rts_are_set_before_the_port_opens(survey, monkeypatch):
    def look(port):
        raise serial.SerialException(f"dtr={port.dtr} rts={port.rts} baud={port.baudrate}")

    monkeypatch.setattr(serial.Serial, "open", look)
    assert "dtr=False rts=True baud=9600" in survey("COM3", "--no-dtr", "--baud", 9600).err
    assert "dtr=True rts=False" in survey("COM3", "--dtr", "--no-rts").err


def pull_the_cable(read, write):
    raise UnpluggedError


@pytest.mark.parametrize(
    ("afterwards", "words"),
    [
        (pull_the_cable, "connection was lost"),
        (answering(lambda data: b""), "stopped answering"),
        (board_program(), "restarted"),
    ],
    ids=["cable pulled", "hung", "restarted"],
)
def test_a_failure_in_mid_survey_keeps_the_categories_collected(survey, afterwards, words):
    def program(read, write):
        def until_the_second_collect():
            if b"\xe0\x04\x02" in (data := read()):
                afterwards(read, write)
            return data

        board_program()(until_the_second_collect, write)

    with device(program) as url:
        run = survey(url, "--timeout", 2)
    assert run.status == 3
    assert words in run.err
    first, *rest = run.objects[0]["categories"]
    assert first == survey("loopback").objects[0]["categories"][0]
    assert [category["info"] for category in rest] == [None, None]
