"""What the code that opens a link is told."""

from dataclasses import dataclass

from reader.lists.tag_list import TagList
from tools.links.options import LinkOptions
from tools.shelf.options import AIR_OPTIONS, STOCK_OPTIONS, Shelf
from wire.errors import InputError


@dataclass(frozen=True)
class Opening:
    """All that is needed to open a link.

    Attributes:
        options: The link's URLs and settings.
        listed: The tags that loopback or a MicroPython board should hold, if the job has a list.
        shelf: How those tags differ from the list, and what their air is like.
        seed: The job's seed, from which the tags' random numbers follow.
    """

    options: LinkOptions
    listed: TagList | None
    shelf: Shelf
    seed: int

    @property
    def url(self) -> str:
        """The first URL, which is the only one unless several links are being joined."""
        return self.options.urls[0]

    def refuse_shelf(self, advice: str) -> None:
        """Raise InputError, ending with `advice`, if any option for emulated tags was given."""
        if self.shelf != Shelf():
            raise InputError(
                f"{STOCK_OPTIONS} shape emulated tags, and {AIR_OPTIONS} their air; {advice}"
            )
