"""The jobs that come before a survey: inventory and provision."""

from collections.abc import Callable

from reader.stock.provisioning import Provisioning, apply_changes, check_info_address, find_changes
from reader.stock.stocktake import Stocktake, take_stock
from reader.survey import Progress
from tools.jobs.surveys import Tags, as_tag_list
from tools.links.options import LinkOptions
from tools.links.table import kind_of, open_link
from tools.seeds import resolve_seed
from tools.shelf.options import Shelf
from wire.memory import INFO_WORD

_FULL_SHELF, _LOOPBACK = Shelf(), LinkOptions()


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
    with open_link(link, None, shelf, resolve_seed(seed)) as access:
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
    listed = tag_list if not kind_of(link).keeps_tags and shelf.field is None else None
    with open_link(link, listed, shelf, resolve_seed(seed)) as access:
        changes = find_changes(access, tag_list, info_address)
        if not confirm(changes):
            return changes
        return apply_changes(access, changes, info_address, progress)
