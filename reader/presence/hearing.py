"""How well the tags were heard, as results state it."""

from dataclasses import dataclass

from reader.wording import counted

_EASY = 0.95
_WHAT_HELPS = "more antennas, nearer ones or more power would help"


def what_helps(*, thorough: bool) -> str:
    return _WHAT_HELPS if thorough else f"--thorough asks on every channel, and {_WHAT_HELPS}"


@dataclass(frozen=True)
class Hearing:
    """How well tags were heard, and how much of the air was tried.

    Attributes:
        share: Of the tags that were heard, the share that answered the first attempt.
        channels: How many channels were used.
        antennas: How many antennas were used.
        covered: The share of the tunings, from 0 to 1, on which the question or the silent tags
            were asked. A tuning is an antenna and a channel. None in a result from before 0.4.0.
    """

    share: float
    channels: int
    antennas: int
    covered: float | None = None

    @property
    def remark(self) -> str | None:
        """For a person, if tags are hard to hear."""
        if self.share >= _EASY:
            return None
        return (
            f"Tags are hard to hear: one attempt reaches about {self.share:.0%} of those that were "
            f"heard ({counted(self.channels, 'channel')} and {counted(self.antennas, 'antenna')} "
            f"tried). {_WHAT_HELPS.capitalize()}."
        )
