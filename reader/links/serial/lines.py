"""`line:`: the lines of `optc send`, over a serial port.

Any program that answers those lines will do. One that also knows the safeguards of
docs/guides/boards.md adds a CRC to each answer, and sends receipts which say how fast it may be
fed.
"""

import re
import time
from zlib import crc32

from reader.links.lines import ASK_FOR_CHECKS, CHECKED, SILENCE, LinesLink, shown
from reader.links.serial.port import SerialPort
from reader.result import Overhead
from wire.errors import LinkError
from wire.limits import MAX_FRAME_BITS

_RECEIPT, _BYTES_A_RECEIPT = b"+", 16
# Arduino's receive buffer holds 63 bytes. The rest is for an adapter that puts CR before each LF.
_WINDOW_BYTES = 56
# A board that sends no receipts is fed at half the cable's rate, and so may stall for a while.
_PACED_BITS_A_BYTE, _PACED_HEAD_START_BYTES = 20, 32
_LINE_BITS_A_BYTE = 10
_RETRY_SECONDS = 0.25
_QUIET_SECONDS = 0.05
_PLAIN_ANSWERS_TO_BE_SURE = 3  # a damaged question gets that answer from any board
_LONGEST_LINE_BYTES = MAX_FRAME_BITS + 16
_GREETING = re.compile(rf"{SILENCE}|{CHECKED} [0-9A-F]{{8}}")


class NoGreetingError(LinkError):
    """Nothing at the other end answered as a program that speaks lines does."""


class SerialLines:
    """Lines over a port, to a board that may be starting up, and may echo what it is sent."""

    def __init__(self, port: SerialPort, timeout: float) -> None:
        self._port, self._timeout = port, timeout
        self.is_checked = self._echoes = False
        self._crc = 0
        self._received = b""
        self._awaited_echoes: list[str] = []
        self._broken: LinkError | None = None
        # Since the last answer, which showed that the board's buffer was empty.
        self._unanswered_bytes = self._receipts = 0
        self._paced_until = 0.0
        self._bytes_sent = self._bytes_received = self._lines = self._resends = 0

    @property
    def overhead(self) -> Overhead:
        """The bytes and lines that have crossed the cable since the port was opened."""
        return Overhead(self._bytes_sent, self._bytes_received, self._lines, self._resends)

    def greet(self) -> None:
        """Wait until the board answers, and learn whether it echoes and whether it checks.

        Raises:
            NoGreetingError: It gave no proper answer within the timeout.
        """
        question = f"{ASK_FOR_CHECKS}\n".encode()
        heard, patience = b"", _RETRY_SECONDS
        plain_answers, is_awake = 0, False
        deadline = time.monotonic() + self._timeout
        last_deadline = deadline + self._timeout / 2  # for a board that wakes just in time
        while (asked_at := time.monotonic()) < deadline:
            self._write(question)
            lines: list[str] = []
            while (line := self._next_line(min(deadline, asked_at + patience))) is not None:
                lines.append(line)
                if _GREETING.fullmatch(line):
                    break
            if line is None:
                heard = heard or "".join(lines).encode() + self._received
                self._resends, plain_answers, is_awake = self._resends + 1, 0, False
                patience = max(patience, self._timeout / 10)  # in case the board is only slow
            elif not is_awake:
                # That may have answered an earlier question, or half of one, and more may follow.
                is_awake, deadline = True, last_deadline
                self._discard_until_quiet(patience if self._resends else _QUIET_SECONDS, deadline)
            else:
                heard = line.encode()
                self._echoes = ASK_FOR_CHECKS in lines
                self.is_checked = line == f"{CHECKED} {crc32(CHECKED.encode()):08X}"
                plain_answers = plain_answers + 1 if line == SILENCE else 0
                if self.is_checked or plain_answers == _PLAIN_ANSWERS_TO_BE_SURE:
                    self._crc, self._receipts = crc32(CHECKED.encode()), 0
                    return
        raise NoGreetingError(f"{self._port.url}: {self._why_no_greeting(heard)}")

    def tell(self, line: str) -> None:
        """Send a line, no faster than the board can take it, and wait for no answer."""
        if self._broken:
            raise self._broken
        data = f"{line}\n".encode()
        self._crc = crc32(data, self._crc)
        self._lines += 1
        while data:
            room = self._await_receipts() if self.is_checked else self._await_pace()
            self._take_what_came_early()
            piece, data = data[:room], data[room:]
            self._write(piece)
            self._unanswered_bytes += len(piece)
        if self._echoes:
            self._awaited_echoes.append(line)

    def ask(self, line: str) -> str:
        """Send a line, and return the board's answer without its check."""
        self.tell(line)
        on_the_wire = self._unanswered_bytes * _LINE_BITS_A_BYTE / self._port.baud
        deadline = time.monotonic() + self._timeout + on_the_wire
        while (answer := self._next_line(deadline)) is not None and self._awaited_echoes:
            self._take_echo(answer)
        if answer is None:
            raise self._stopped()
        self._unanswered_bytes = self._receipts = 0
        self._lines += 1
        return self._verified(answer) if self.is_checked else answer

    def failure(self, what: str) -> LinkError:
        """Return an error which says that the board did `what`, and refuse all further lines."""
        # Its tags may have obeyed a damaged line, so nothing that it says later can be trusted.
        self._broken = LinkError(f"{self._port.url}: the board {what}")
        return self._broken

    def close(self) -> None:
        """Close the port."""
        self._port.close()

    def _verified(self, answer: str) -> str:
        """Return an answer without its check, which covers all the text since the greeting."""
        text, _, check = answer.rpartition(" ")
        self._crc = crc32(text.encode(), self._crc)
        if check == f"{self._crc:08X}":
            return text
        if re.fullmatch("[-01]+ .{7,9}", answer):
            raise self.failure("and optc disagree: a byte was lost or damaged; check the cable")
        raise self.failure(
            f"answered {shown(answer)}, which has no check: it has restarted, it prints messages "
            "of its own, or a byte was lost or damaged"
        )

    def _take_what_came_early(self) -> None:
        """Read what the board has sent so far, and raise LinkError unless it is only an echo.

        Only an echo may arrive before a line has been sent in full. Anything else is a late or
        extra answer, after which each answer would be taken for that of the next line.
        """
        self._read(wait=False)
        while (line := self._next_line(0)) is not None:
            self._take_echo(line)
        if not self._echoes and (begun := self._received.strip()):
            self._take_echo(begun.decode(errors="replace"))

    def _take_echo(self, line: str) -> None:
        if not self._awaited_echoes:
            raise self.failure(
                f"wrote a line that no frame asked for: {shown(line)}. It has restarted, a byte "
                "was damaged, or it answers carrier and wait, which take no answer"
            )
        if line != self._awaited_echoes.pop(0):
            raise self.failure(f"echoed {shown(line)}: a byte was lost or damaged, or it restarted")

    def _await_receipts(self) -> int:
        """Return how many bytes the board has room for, as soon as it has room for any."""
        deadline = time.monotonic() + self._timeout
        while True:
            taken = min(self._unanswered_bytes, _BYTES_A_RECEIPT * self._receipts)
            if (room := _WINDOW_BYTES - self._unanswered_bytes + taken) > 0:
                return room
            if time.monotonic() >= deadline:
                raise self._stopped()
            self._read()

    def _await_pace(self) -> int:
        """Return how many bytes a board with no receipts may be sent, once it is time to."""
        now, seconds_a_byte = time.monotonic(), _PACED_BITS_A_BYTE / self._port.baud
        if self._unanswered_bytes:
            time.sleep(max(0, self._paced_until - now))
        self._paced_until = time.monotonic() + _BYTES_A_RECEIPT * seconds_a_byte
        return _BYTES_A_RECEIPT if self._unanswered_bytes else _PACED_HEAD_START_BYTES

    def _next_line(self, deadline: float) -> str | None:
        """Return the next line that is not blank, or None if there is none by the deadline."""
        while True:
            line, ended, rest = self._received.lstrip(b"\n").partition(b"\n")
            if ended:
                self._received = rest
                return line.decode(errors="replace").strip(" ")
            if len(line) > _LONGEST_LINE_BYTES:
                raise self.failure(f"wrote more than {_LONGEST_LINE_BYTES:,} bytes in one line")
            if time.monotonic() >= deadline:
                return None
            self._read()

    def _discard_until_quiet(self, seconds: float, deadline: float) -> None:
        quiet_since = time.monotonic()
        while time.monotonic() < min(deadline, quiet_since + seconds):
            if self._read():
                quiet_since = time.monotonic()
            self._received = b""

    def _read(self, *, wait: bool = True) -> bool:
        data = self._port.read(wait=wait)
        self._bytes_received += len(data)
        self._receipts += data.count(_RECEIPT)
        # A line may end in CR, LF or both, since blank lines are passed over.
        self._received += data.replace(_RECEIPT, b"").replace(b"\r", b"\n")
        return bool(data)

    def _write(self, data: bytes) -> None:
        self._port.write(data)
        self._bytes_sent += len(data)

    def _stopped(self) -> LinkError:
        return self.failure(
            f"stopped answering for {self._timeout:g} s: a byte was lost, it has restarted, or "
            "it has no power. If it is only slow, raise --timeout"
        )

    def _why_no_greeting(self, heard: bytes) -> str:
        baud = f"--baud (now {self._port.baud})"
        if ASK_FOR_CHECKS.encode() in heard:
            return "it echoes each line but answers none; is the tag's program running?"
        if heard.startswith(f"{CHECKED} ".encode()):
            return (
                f"it answered {shown(heard.decode(errors='replace'))}, but the check must be "
                f"{crc32(CHECKED.encode()):08X}, which is zlib's CRC-32 of the word {CHECKED}"
            )
        if heard:
            return (
                f"it sent {shown(heard.decode(errors='replace'))} but no answer in "
                f"{self._timeout:g} s; check {baud}, and that this is the right port"
            )
        return (
            f"no answer in {self._timeout:g} s; check the port and {baud}, and that the sketch "
            "from `optc board source` is on the board. If it is slow to start, raise --timeout"
        )


class LineLink(LinesLink):
    """The link to a `line:` board, once `SerialLines.greet` has succeeded."""

    def __init__(self, lines: SerialLines) -> None:
        super().__init__(lines)
        self._lines = lines

    @property
    def overhead(self) -> Overhead:
        """The bytes and lines that have crossed the cable since the port was opened."""
        return self._lines.overhead

    def seed(self, seed: int) -> None:
        """Restart the tag's random numbers, if the board checks its lines.

        Other firmware may not know the line `seed`, and so is not sent it.
        """
        if self._lines.is_checked:
            self._lines.tell(f"seed {seed}")
