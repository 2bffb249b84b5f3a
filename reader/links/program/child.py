"""Talking in lines to another process, which may crash, hang or answer out of turn."""

import logging
import os
import selectors
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from reader.links.lines import shown
from wire.errors import LinkError

CHANNEL_VARIABLE = "OPTC_CHANNEL"
_MAX_LINE_BYTES = 1 << 22
_TAIL_BYTES, _TAIL_LINES = 2000, 12
_GRACE_SECONDS = 1.0
_SIGKILL = 9
# Its input closes only when we are gone, by a hang-up or a kill that left us no time to tidy up.
_WATCHDOG = ("/bin/sh", "-c", 'read line; kill -s KILL -- "-$0"')


class Child:
    """A process that is started here, is sent lines, and answers them.

    The lines cross its standard input and output. The end of its standard error is kept for error
    messages. With `side_channel`, the lines cross two descriptors that `OPTC_CHANNEL` names
    instead, so that the process is free to print.
    """

    def __init__(
        self,
        name: str,
        command: Sequence[str],
        timeout_seconds: float,
        *,
        environment: Mapping[str, str],
        folder: Path | None = None,
        side_channel: bool = False,
    ) -> None:
        if os.name != "posix":
            raise LinkError(f"{name}: this link needs Linux, macOS or WSL")
        self._name, self._timeout_seconds = name, timeout_seconds
        self._unsent, self._received, self._tail = bytearray(), bytearray(), b""
        self._ended = self._closed = False
        self._side_channel = side_channel
        (self._lines_in, their_out), (their_in, self._lines_out) = os.pipe(), os.pipe()
        self._log, their_log = os.pipe()
        channel = {CHANNEL_VARIABLE: f"{their_in} {their_out}"} if side_channel else {}
        try:
            # In a session of its own, so that whatever it starts can be ended with it.
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL if side_channel else their_in,
                stdout=their_log if side_channel else their_out,
                stderr=their_log,
                pass_fds=[their_in, their_out] if side_channel else [],
                env={**os.environ, **environment, **channel},
                cwd=folder,
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            _close(self._lines_in, self._lines_out, self._log)
            cause = getattr(error, "strerror", error)
            if isinstance(error, FileNotFoundError) and Path(command[0]).name == command[0]:
                cause = f"it is not on the PATH; one in this folder is ./{command[0]}"
            elif isinstance(error, PermissionError) and _is_device(command[0]):
                cause = f"it is a device, not a program; for a board, use --link line:{command[0]}"
            raise LinkError(f"{name}: cannot start {command[0]}: {cause}") from None
        finally:
            _close(their_in, their_out, their_log)
        self._watchdog = subprocess.Popen(
            [*_WATCHDOG, str(self._process.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._selector = selectors.DefaultSelector()
        for descriptor in (self._lines_in, self._log):
            self._selector.register(descriptor, selectors.EVENT_READ)
        os.set_blocking(self._lines_out, False)

    def tell(self, line: str) -> None:
        """Send a line that takes no answer."""
        self._converse(line, answered=False)

    def ask(self, line: str) -> str:
        """Send a line, and return the line that answers it."""
        self._converse(line, answered=True)
        answer, _, self._received = self._received.partition(b"\n")
        return answer.decode(errors="replace").strip()

    def failure(self, what: str) -> LinkError:
        """End the process, and return an error which says that it did `what`."""
        self.close(patient=False)
        return LinkError(self._with_last_words(what))

    def _with_last_words(self, what: str) -> str:
        lines = self._tail.decode(errors="replace").strip().splitlines()[-_TAIL_LINES:]
        tail = f". It last wrote: {' | '.join(map(str.strip, lines))}" if lines else ""
        return f"{self._name} {what}{tail}"

    def close(self, *, patient: bool = True) -> None:
        """Close the process's input, and kill it. If `patient`, it first has a second to finish."""
        if self._closed:
            return
        self._closed = True
        try:
            os.close(self._lines_out)
            deadline = time.monotonic() + _GRACE_SECONDS * patient
            while not self._ended and time.monotonic() < deadline:
                self._received.clear()
                self._read(deadline - time.monotonic())
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(max(0, deadline - time.monotonic()))
        finally:
            status = self._process.returncode
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, _SIGKILL)
            with self._watchdog:
                self._watchdog.kill()
            self._process.wait()
            self._read(0)
            self._selector.close()
            _close(self._lines_in, self._log)
        if patient and status:  # this is when a sanitizer reports
            logging.getLogger("optc").warning(self._with_last_words(f"{_how(status)} at the end"))

    def _converse(self, line: str, *, answered: bool) -> None:
        if self._closed:
            raise LinkError(f"{self._name} has ended")
        self._read(0)
        if self._received:
            extra = shown(self._received.decode(errors="replace").partition("\n")[0])
            raise self.failure(
                f"wrote a line that no frame asked for: {extra} (carrier and wait take no answer)"
            )
        self._unsent += line.encode() + b"\n"
        deadline = time.monotonic() + self._timeout_seconds
        while True:
            self._write()
            if not self._unsent and (not answered or b"\n" in self._received):
                return
            if self._ended:
                raise self._gone()
            if len(self._received) > _MAX_LINE_BYTES:
                raise self.failure(f"wrote more than {_MAX_LINE_BYTES:,} bytes in one answer")
            if (left := deadline - time.monotonic()) <= 0:
                doubt = "loop with no delay" if self._side_channel else "end and flush each line"
                raise self.failure(
                    f"gave no answer in {self._timeout_seconds:g} s; "
                    f"does it {doubt}? If it is only slow, raise --timeout"
                )
            self._read(min(left, 0.001) if self._unsent else left)

    def _gone(self) -> LinkError:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_GRACE_SECONDS)
        status = self._process.returncode
        return self.failure("closed its input or its output" if status is None else _how(status))

    def _write(self) -> None:
        try:
            if self._unsent:
                del self._unsent[: os.write(self._lines_out, self._unsent)]
        except BlockingIOError:
            pass
        except BrokenPipeError:
            self._ended = True

    def _read(self, seconds: float) -> None:
        for key, _ in self._selector.select(seconds):
            data = os.read(key.fd, 1 << 16)
            if not data:
                self._selector.unregister(key.fd)
            if key.fd == self._log:
                self._tail = (self._tail + data)[-_TAIL_BYTES:]
            else:
                self._received += data
                self._ended |= not data


def _is_device(path: str) -> bool:
    return os.path.exists(path) and Path(path).is_char_device()


def _how(status: int) -> str:
    return f"was ended by signal {-status}" if status < 0 else f"exited with status {status}"


def _close(*descriptors: int) -> None:
    for descriptor in descriptors:
        os.close(descriptor)
