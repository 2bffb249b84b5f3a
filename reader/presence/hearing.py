"""How well the tags were heard, as results state it."""

from dataclasses import dataclass

from reader.wording import counted

_EASY = 0.95
_WHAT_HELPS = "more antennas, nearer ones or more power would help"


def what_helps(*, thorough: bool) -> str:
    return _WHAT_HELPS if thorough else f"--thorough asks on every channel, and {_WHAT_HELPS}"


@dataclass(frozen=True)
class Hearing:
    """`share` is the chance that one attempt, on every antenna, hears a tag that is there.

    `channels` and `antennas` are how many were tried.
    """

    share: float
    channels: int
    antennas: int

    @property
    def remark(self) -> str | None:
        """For a person, if tags are hard to hear."""
        if self.share >= _EASY:
            return None
        return (
            f"Tags are hard to hear: one attempt reaches about {self.share:.0%} of those that are "
            f"there ({counted(self.channels, 'channel')} and {counted(self.antennas, 'antenna')} "
            f"tried). {_WHAT_HELPS.capitalize()}."
        )
