"""The lines of text by which `exec:` and `line:` talk to tags. `optc send` speaks them too."""

from functools import cached_property
from typing import Protocol

from wire.bits import Bits, parse_bits
from wire.errors import FrameError, LinkError
from wire.link import Link, Reply

# Two questions are spelt as bits that are no valid frame. A tag that has never heard of them
# therefore keeps silent, which means no.
ASK_ABOUT_ROLL, KNOWN = "1110000000000110", "known"
ASK_FOR_CHECKS, CHECKED = "1110000111111111", "checked"
SILENCE = "-"

# The line carries no bits. The meter is given an RN16's worth, which is what usually collides.
_COLLISION = Reply(Bits("0" * 16), collided=True)
_LONGEST_WAIT_MS = 999_999_999  # fits 32 bits, and outlasts any flag


class Conversation(Protocol):
    """Whatever carries the lines: another program's pipes, or a serial port."""

    def tell(self, line: str) -> None:
        """Send a line that takes no answer."""

    def ask(self, line: str) -> str:
        """Send a line, and return the line that answers it."""

    def failure(self, what: str) -> LinkError:
        """Return an error which says that the other end did `what`."""

    def close(self) -> None:
        """End the conversation."""


class LinesLink(Link):
    """A link on which each frame is a line of 0s and 1s, and so is each reply."""

    def __init__(self, conversation: Conversation) -> None:
        self._conversation = conversation

    @cached_property
    def runs_rolls(self) -> bool:  # type: ignore[override]
        """Whether the tags know `Roll` and `Recall`. They are asked the first time."""
        return self._conversation.ask(ASK_ABOUT_ROLL) == KNOWN

    def exchange(self, frame: Bits) -> Reply | None:
        """Send a frame as a line, and return the reply, or None for silence."""
        # These two are no frames to any tag, and as lines they would mean something else.
        if (line := frame.to01()) in ("", ASK_FOR_CHECKS):
            return None
        if (answer := self._conversation.ask(line)) in (SILENCE, KNOWN):
            return None
        try:
            return _COLLISION if answer == "collision" else Reply(parse_bits(answer))
        except FrameError as error:
            raise self._conversation.failure(
                f"answered {shown(answer)}, which is not bits, - or collision ({error})"
            ) from None

    def carrier(self, on: bool) -> None:
        """Tell the tags that the carrier is on, or off."""
        self._conversation.tell("carrier on" if on else "carrier off")

    def wait(self, milliseconds: int) -> None:
        """Tell the tags that this much time has passed. No real time is spent."""
        self._conversation.tell(f"wait {min(milliseconds, _LONGEST_WAIT_MS)}")

    def close(self) -> None:
        """End the conversation, and with it the program or the port."""
        self._conversation.close()


def shown(line: str) -> str:
    """Quote the start of a line for a message."""
    return repr(line[:60]) + "..." * (len(line) > 60)
