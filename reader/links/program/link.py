"""`exec:`: the lines of `optc send`, spoken to another program."""

from collections.abc import Sequence

from reader.links.lines import LinesLink
from reader.links.program.child import Child

DEFAULT_TIMEOUT_SECONDS = 10.0


class ProgramLink(LinesLink):
    """The link to a program, which it starts, and ends when the link is closed."""

    def __init__(self, command: Sequence[str], timeout_seconds: float, seed: int) -> None:
        name, environment = f"the program {command[0]}", {"OPTC_SEED": str(seed)}
        super().__init__(Child(name, command, timeout_seconds, environment=environment))

    def seed(self, seed: int) -> None:
        """Do nothing, because the program found its seed in `OPTC_SEED` as it started."""
