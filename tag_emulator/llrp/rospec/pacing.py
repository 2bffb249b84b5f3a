"""How the reader's clock keeps step with the wall's, and with a client that may stop it.

A client answers messages in order. So once it has acknowledged a keepalive, any STOP_ROSPEC that
earlier reports called for has arrived, and the reader may run on without waiting for the wall.
"""

from tag_emulator.llrp.configuration import Configuration
from tag_emulator.llrp.outbox import Outbox
from tag_emulator.llrp.rospec.execution import Pacing
from wire.llrp import messages

_SLICE_US = 20_000  # the furthest that the reader runs ahead of what its client has heard


class Pacer:
    """Decides how long the reader pauses between steps, and tracks its keepalives."""

    def __init__(self, outbox: Outbox, configuration: Configuration) -> None:
        self._outbox, self._configuration = outbox, configuration
        self.unacknowledged = 0
        self.restart()

    def restart(self) -> None:
        """Measure the next pause from this moment on the reader's clock."""
        self._from_us, self._sent = self._outbox.clock.now_us, self._outbox.sent
        self._asking = False

    def keepalive(self) -> None:
        """Send a keepalive, and count it as unacknowledged."""
        self.unacknowledged += 1
        self._outbox.send(messages.KEEPALIVE())

    def acknowledged(self) -> bool:
        """Note that the client answered a keepalive. Return whether that ends the pause."""
        self.unacknowledged = max(0, self.unacknowledged - 1)
        return self._asking and not self.unacknowledged

    def pause_seconds(self, pace: Pacing) -> float:
        """Return how much real time must pass after a step with this pacing."""
        passed_us = self._outbox.clock.now_us - self._from_us
        self._asking = False
        if pace in (Pacing.HEARD, Pacing.HEARD_OR_SILENT) and passed_us < _SLICE_US:
            return 0
        spoke = self._outbox.sent > self._sent
        listened_to = (
            pace not in (Pacing.WALL, Pacing.FREE) and self._configuration.keepalive_ms > 0
        )
        if listened_to and spoke and not self.unacknowledged:
            self.keepalive()
        self.restart()
        self._asking = listened_to and self.unacknowledged > 0
        hurried = pace == Pacing.FREE or (pace == Pacing.HEARD_OR_SILENT and not self._asking)
        return 0 if hurried else passed_us / 1e6
