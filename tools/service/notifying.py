"""`watch --notify`: sending changes through Apprise, without ever making a survey wait.

A URL may hold a password or a token. Messages therefore call a receiver by its place on the
command line, and Apprise's own log, which shows URLs, is switched off.
"""

import logging
import re
import threading
from collections import deque
from collections.abc import Sequence
from hashlib import sha256
from typing import Any

from reader.wording import counted, plain
from wire.errors import InputError, needs_extra

_FIRST_RETRY_SECONDS, _LONGEST_RETRY_SECONDS = 0.5, 30.0
_MOST_WAITING = 10_000
_TITLE = "optc"
_log = logging.getLogger("optc")


class Receiver:
    """One URL, with the messages that wait for it and a thread that sends them in order.

    Attributes:
        key: A digest of the URL, under which undelivered messages can be saved.
    """

    def __init__(self, url: str, number: int) -> None:
        self._name = f"--notify number {number}"
        self._service = _service(url, self._name)
        self.key = sha256(url.encode(errors="replace")).hexdigest()[:8]
        self._waiting: deque[str] = deque()
        self._changed = threading.Condition()
        self._closed = threading.Event()
        threading.Thread(target=self._deliver, name=self._name, daemon=True).start()

    @property
    def waiting(self) -> list[str]:
        """The messages that have not been delivered yet, oldest first."""
        with self._changed:
            return list(self._waiting)

    def send(self, messages: Sequence[str]) -> None:
        """Queue messages, and return at once."""
        with self._changed:
            room = _MOST_WAITING - len(self._waiting)
            self._waiting.extend(messages[:room])
            self._changed.notify_all()
        if len(messages) > room:
            _log.warning(f"{self._name}: {_MOST_WAITING:,} messages wait, so new ones are dropped")

    def close(self, grace_seconds: float) -> None:
        """Give the waiting messages a last chance, and stop sending."""
        with self._changed:
            self._changed.wait_for(lambda: not self._waiting, grace_seconds)
            self._closed.set()
            self._changed.notify_all()
        if left := len(self.waiting):
            _log.warning(f"{self._name}: {counted(left, 'message')} could not be delivered yet")

    def _deliver(self) -> None:
        pause = _FIRST_RETRY_SECONDS
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed.is_set())
                if self._closed.is_set():
                    return
                message = self._waiting[0]
            if self._notify(message):
                pause = _FIRST_RETRY_SECONDS
                with self._changed:
                    self._waiting.popleft()
                    self._changed.notify_all()
                continue
            if pause == _FIRST_RETRY_SECONDS:
                _log.warning(f"{self._name} cannot be reached; its messages wait until it is back")
            self._closed.wait(pause)
            pause = min(2 * pause, _LONGEST_RETRY_SECONDS)

    def _notify(self, message: str) -> bool:
        try:
            return bool(self._service.notify(body=message, title=_TITLE, body_format="text"))
        except Exception:  # its text could hold the URL, and the thread must go on
            return False


def _service(url: str, name: str) -> Any:
    try:
        import apprise
    except ImportError:
        raise InputError(f"--notify: {needs_extra('Apprise', 'service')}") from None
    logging.getLogger("apprise").disabled = True
    service = apprise.Apprise()
    if not (isinstance(url, str) and service.add(url) and len(service) == 1):
        raise InputError(
            f"{name} is not one URL that Apprise can use, such as json://HOST/PATH or "
            "mqtt://HOST/TOPIC. It is not shown here, because it may hold a secret."
        )
    return service


def message_of(time: str, texts: Sequence[str]) -> str:
    """Join the changes of one survey into a message: the time, and then a line for each change.

    A mention such as `@everyone` in a product's name is broken by an invisible space.
    """
    lines = (re.sub(r"(?<!\w)@(?=\w)", "@\u200b", plain(text)) for text in texts)
    return "\n".join([time, *lines])
