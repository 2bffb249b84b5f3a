"""What the code that opens a link is told."""

from dataclasses import dataclass

from reader.lists.tag_list import TagList
from tools.links.options import LinkOptions
from tools.shelf.options import AIR_OPTIONS, STOCK_OPTIONS, Shelf
from wire.errors import InputError


@dataclass(frozen=True)
class Opening:
    """Links that hold emulated tags are stocked from `listed`, as `shelf` says."""

    options: LinkOptions
    listed: TagList | None
    shelf: Shelf
    seed: int

    @property
    def url(self) -> str:
        """The first URL, which is the only one unless several links are being joined."""
        return self.options.urls[0]

    def refuse_shelf(self, advice: str) -> None:
        """For a link whose tags are its own."""
        if self.shelf != Shelf():
            raise InputError(
                f"{STOCK_OPTIONS} shape emulated tags, and {AIR_OPTIONS} their air; {advice}"
            )
