"""A field whose tags come and go while it is being read."""

from collections.abc import Callable

from tag_emulator.field.field import Field
from wire.bits import Bits
from wire.link import Reply
from wire.tags.images import TagImages

# Select, Query, SurveyStart and Roll: each ends whatever round or countdown came before it.
_STARTS_AFRESH = ("1010", "1000", "1110000000000000", "1110000000000110")


class FollowingField(Field):
    """A field whose tags can be replaced while a reader is using it.

    Before each frame that starts a new round or survey, the field calls `news`, which returns the
    new tags, or None if nothing has changed. A tag that is stocked just as it was before keeps its
    flags and whatever was written to it.
    """

    news: Callable[[], TagImages | None]
    stocked: TagImages

    def exchange(self, frame: Bits) -> Reply | None:
        if frame[:16].to01().startswith(_STARTS_AFRESH) and (images := self.news()) is not None:
            was_at = {self.stocked.image(index): index for index in range(len(self.stocked))}
            self.restock(images, [was_at.get(images.image(n)) for n in range(len(images))])
            self.stocked = images
        return super().exchange(frame)
