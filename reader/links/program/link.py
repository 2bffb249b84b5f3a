"""The lines that `optc send` takes and prints, spoken to another program."""

from collections.abc import Sequence
from functools import cached_property

from reader.links.program.child import Child, shown
from wire.bits import Bits, parse_bits
from wire.errors import FrameError
from wire.link import Link, Reply

DEFAULT_TIMEOUT_SECONDS = 10.0
# The line carries no bits. The meter is given an RN16's worth, which is what usually collides.
_COLLISION = Reply(Bits("0" * 16), collided=True)
# Roll's code alone is no valid frame, so a program that has not heard of this keeps silent.
_ASK_OF_ROLL, _KNOWN = "1110000000000110", "known"


class ProgramLink(Link):
    def __init__(self, command: Sequence[str], timeout_seconds: float, seed: int) -> None:
        name, environment = f"the program {command[0]}", {"OPTC_SEED": str(seed)}
        self._child = Child(name, command, timeout_seconds, environment=environment)

    @cached_property
    def runs_rolls(self) -> bool:  # type: ignore[override]
        return self._child.ask(_ASK_OF_ROLL) == _KNOWN

    def exchange(self, frame: Bits) -> Reply | None:
        answer = self._child.ask(frame.to01())
        if answer in ("-", _KNOWN):
            return None
        try:
            return _COLLISION if answer == "collision" else Reply(parse_bits(answer))
        except FrameError as error:
            raise self._child.failure(
                f"answered {shown(answer)}, which is not bits, - or collision ({error})"
            ) from None

    def carrier(self, on: bool) -> None:
        self._child.tell("carrier on" if on else "carrier off")

    def wait(self, milliseconds: int) -> None:
        self._child.tell(f"wait {milliseconds}")

    def seed(self, seed: int) -> None:
        """No line carries a seed: the program finds it in `OPTC_SEED` as it starts."""

    def close(self) -> None:
        self._child.close()
