"""The jobs that come before a survey: inventory and provision."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from reader.gen2.access import AirAccess
from reader.interrogator.access import TagAccess
from reader.lists.tag_list import TagList
from reader.stock.provisioning import Provisioning, apply_changes, check_info_address, find_changes
from reader.stock.stocktake import Stocktake, take_stock
from reader.survey import Progress
from tools.jobs.surveys import Tags, as_tag_list
from tools.links.options import LinkOptions
from tools.links.table import open_link
from tools.seeds import resolve_seed
from tools.shelf.options import Shelf
from wire.link import Link
from wire.memory import INFO_WORD

_FULL_SHELF, _LOOPBACK = Shelf(), LinkOptions()


@contextmanager
def _open_access(
    link: LinkOptions, listed: TagList | None, shelf: Shelf, seed: int | None
) -> Iterator[TagAccess]:
    with open_link(link, listed, shelf, resolve_seed(seed)) as opened:
        access = AirAccess(opened) if isinstance(opened, Link) else opened
        assert isinstance(access, TagAccess)  # as every commercial reader is
        yield access


def inventory(
    *,
    link: LinkOptions = _LOOPBACK,
    shelf: Shelf = _FULL_SHELF,
    seed: int | None = None,
    progress: Callable[[int], object] | None = None,
) -> Stocktake:
    """List the tags in range. On loopback they are `shelf.field`.

    A link that cannot be opened raises LinkError; one that fails later is the result's `error`.
    """
    with _open_access(link, None, shelf, seed) as access:
        return take_stock(access, progress)


def provision(
    tags: Tags,
    *,
    confirm: Callable[[Provisioning], bool],
    info_address: int = INFO_WORD,
    link: LinkOptions = _LOOPBACK,
    shelf: Shelf = _FULL_SHELF,
    seed: int | None = None,
    progress: Progress | None = None,
) -> Provisioning:
    """Write each listed tag's category ID, and its `info` if the list gives one.

    `confirm` is shown what would change, and nothing is written unless it returns True. A link
    that fails before that raises LinkError; one that fails later is the result's `error`.
    """
    check_info_address(info_address)
    tag_list = as_tag_list(tags)
    # Tags stocked from the list would be provisioned already, so that is the last resort.
    listed = tag_list if link.is_loopback and shelf.field is None else None
    with _open_access(link, listed, shelf, seed) as access:
        changes = find_changes(access, tag_list, info_address)
        if not confirm(changes):
            return changes
        return apply_changes(access, changes, info_address, progress)
