"""The jobs that come before a survey: inventory, provision, and undoing a provision."""

import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import IO

from reader.collection.context import Progress
from reader.estimates.sample_size import DEFAULT_SAMPLE_SIZE
from reader.interrogator import Interrogator, outage_warnings
from reader.jobs.stock.changes import Provisioning, TagState
from reader.jobs.stock.contents import Contents, earlier_contents, listed_contents, with_layout
from reader.jobs.stock.dealing import deal, first_free_word, place
from reader.jobs.stock.provisioning import apply_changes, find_changes, read_memories
from reader.jobs.stock.stocktake import Stocktake, take_stock
from reader.lists.layout import MemoryLayout
from reader.options import QUICK_OR_THOROUGH
from tools.files.backups import read_backup, save_backup
from tools.files.read_log import ReadLog, open_read_log
from tools.jobs.surveys import Tags, as_tag_list
from tools.links.options import LinkLike, LinkOptions, as_link_options
from tools.links.table import kind_of, open_link
from tools.seeds import resolve_seed
from tools.shelf.options import Shelf
from wire.errors import InputError
from wire.gen2.memory import CATEGORY_WORD, INFO_WORD
from wire.limits import MAX_USER_WORDS
from wire.paths import as_path

_MOST_SECONDS = 86_400
_FULL_SHELF, _LOOPBACK = Shelf(), LinkOptions()


def inventory(
    *,
    link: LinkLike = _LOOPBACK,
    shelf: Shelf = _FULL_SHELF,
    seed: int | None = None,
    progress: Callable[[int], object] | None = None,
    tid: bool = False,
    seconds: float | None = None,
    log: ReadLog | IO[str] | str | os.PathLike[str] | None = None,
    thorough: bool = False,
    quick: bool = False,
    covering: Callable[[float], object] | None = None,
) -> Stocktake:
    """List the tags that are in range, without needing a tag list.

    By default it reads until few tags can be left unheard. Give at most one of `seconds`,
    `thorough` and `quick` to change that.

    Args:
        link: Where the tags are: a URL, a list of URLs, `LinkOptions` or an open `Link`. The
            default is loopback, which emulates the tags in this process.
        shelf: The emulated tags and their air. On loopback the tags are `shelf.field`.
        seed: Makes the run repeatable. None takes a fresh seed.
        progress: Called now and then with the number of tags found so far.
        tid: Also read each tag's TID.
        seconds: Read for this long, up to a day.
        log: Where to write every read, as CSV: a path or an open text file.
        thorough: Look for the tags on every antenna and channel, however long that takes.
        quick: Stop early, at the risk of missing tags that are hard to hear.
        covering: Called now and then with the share of the antennas and channels that have been
            covered, from 0 to 1.

    Returns:
        The tags that were found, and in `unheard` how many more may be in reach. If the link
        fails midway, the result holds what was found, and its `error` gives the cause.

    Raises:
        InputError: The options contradict each other, or the log cannot be opened.
        LinkError: The link cannot be opened.

    Examples:
        >>> tags = optc.generate(2, 10, seed=1)
        >>> found = optc.inventory(shelf=optc.Shelf(field=tags), seed=1)
        >>> set(found.tag_list.epcs) == set(tags.epcs)
        True
    """
    link = as_link_options(link)
    if log is not None and link.is_llrp and len(link.urls) > 1:
        raise InputError("a log of reads holds one reader's air, so give --log with one --link")
    if seconds is not None and not 0 < seconds <= _MOST_SECONDS:
        raise InputError(f"--seconds must be above 0 and at most {_MOST_SECONDS:,}, not {seconds}")
    if quick and thorough:
        raise InputError(QUICK_OR_THOROUGH)
    if seconds is not None and quick:
        raise InputError(
            "--quick decides by itself when to stop, so give it or --seconds, not both"
        )
    if seconds is not None and thorough:
        raise InputError("--thorough takes as long as it must, so give it or --seconds, not both")
    with (
        open_read_log(log) as reads,
        open_link(link, None, shelf, resolve_seed(seed)) as reader,
    ):
        write = reads.write if reads else None
        found = take_stock(
            reader,
            progress,
            tid=tid,
            seconds=seconds,
            log=write,
            thorough=thorough,
            quick=quick,
            covering=covering,
        )
    return replace(found, emulated=reader.emulated, log_error=reads.error if reads else None)


def provision(
    tags: Tags,
    *,
    confirm: Callable[[Provisioning], bool],
    info_address: int = INFO_WORD,
    link: LinkLike = _LOOPBACK,
    shelf: Shelf = _FULL_SHELF,
    seed: int | None = None,
    progress: Progress | None = None,
    info_words: int = 0,
    info_bank: str = "user",
    id_address: int = CATEGORY_WORD,
    panels: int | None = None,
    c: int | None = None,
    password: int | None = None,
    backup: str | os.PathLike[str] | None = None,
    thorough: bool = False,
) -> Provisioning:
    """Write each listed tag's category ID to it, and its information if the list gives any.

    The tags are read first, and only those that differ are written. Tags that are not in the list
    are never written.

    Args:
        tags: The tag list: a `TagList`, or the path of one.
        confirm: Called with a `Provisioning` that shows what would change. Nothing is written
            unless it returns True.
        info_address: The word of `info_bank` at which the information starts.
        link: Where the tags are: a URL, a list of URLs, `LinkOptions` or an open `Link`. The
            default is loopback, which emulates the tags in this process.
        shelf: Missing tags, strays and bad air, for emulated tags.
        seed: Makes the run repeatable. None takes a fresh seed.
        progress: Called now and then with the work that is done, and its total.
        info_words: How many words the information takes. 0 leaves that to the list.
        info_bank: The memory bank that holds the information.
        id_address: The word of User memory that holds the category ID.
        panels: Also deal this many samples in advance and mark them on the tags, for the "panel"
            protocol.
        c: How many tags of each category a panel holds. It needs `panels`.
        password: The tags' access password, as a 32-bit number, if their memory is locked.
        backup: A file in which to save what is about to be overwritten, for `restore`.
        thorough: Look for the tags on every antenna and channel, however long that takes.

    Returns:
        What happened to each listed tag, and the list to survey with from now on. If the link fails
        while tags are being written, its `error` gives the cause.

    Raises:
        InputError: The list cannot be read, or the memory layout is not possible.
        LinkError: The link failed before anything was written.

    Examples:
        >>> tags = optc.generate(2, 3, seed=1)
        >>> preview = optc.provision(tags, confirm=lambda changes: False, seed=1)
        >>> len(preview.tags)
        6
    """
    link = as_link_options(link)
    backup = None if backup is None else as_path(backup, "the backup")
    asked = MemoryLayout(
        id_address=id_address, info_bank=info_bank, info_address=info_address, info_words=info_words
    )
    if c is not None and panels is None:
        raise InputError("-c is the size of the samples that --panels deals; give both")
    given, dealt = as_tag_list(tags), None
    if panels is not None:
        dealt = deal(given, panels, DEFAULT_SAMPLE_SIZE if c is None else c, seed)
    tag_list = with_layout(given.laid_out(given.layout, None) if dealt else given, asked)
    words = max((contents.word_count for contents in listed_contents(tag_list)), default=1)
    if dealt:
        free = first_free_word(tag_list)
        words = 0 if free is None else min(free + dealt.word_count, MAX_USER_WORDS)
    # Tags stocked from the list would be provisioned already, so that is the last resort.
    listed = given if not kind_of(link).keeps_tags and shelf.field is None else None
    with open_link(link, listed, shelf, resolve_seed(seed)) as reader:
        memories, unheard = read_memories(reader, words, tag_list.epcs, thorough=thorough)
        tag_list = place(tag_list, dealt, memories) if dealt else tag_list
        wanted = list(listed_contents(tag_list))
        changes = replace(find_changes(wanted, memories), tag_list=tag_list, unheard=unheard)
        return _write(reader, changes, wanted, confirm, password, backup, progress, thorough)


def restore(
    earlier: Provisioning | str | os.PathLike[str],
    *,
    confirm: Callable[[Provisioning], bool],
    link: LinkLike = _LOOPBACK,
    shelf: Shelf = _FULL_SHELF,
    seed: int | None = None,
    progress: Progress | None = None,
    password: int | None = None,
    backup: str | os.PathLike[str] | None = None,
    thorough: bool = False,
) -> Provisioning:
    """Write back to the tags what an earlier `provision` overwrote.

    Args:
        earlier: What `provision` returned, or the path of its backup.
        confirm: Called with a `Provisioning` that shows what would change. Nothing is written
            unless it returns True.
        link: Where the tags are: a URL, a list of URLs, `LinkOptions` or an open `Link`. The
            default is loopback, which emulates the tags in this process.
        shelf: Missing tags, strays and bad air, for emulated tags.
        seed: Makes the run repeatable. None takes a fresh seed.
        progress: Called now and then with the work that is done, and its total.
        password: The tags' access password, as a 32-bit number, if their memory is locked.
        backup: A file in which to save what is about to be overwritten, for `restore`.
        thorough: Look for the tags on every antenna and channel, however long that takes.

    Returns:
        What happened to each tag. If the link fails while tags are being written, its `error` gives
        the cause.

    Raises:
        InputError: The backup cannot be read.
        LinkError: The link failed before anything was written.
    """
    link = as_link_options(link)
    backup = None if backup is None else as_path(backup, "the backup")
    earlier = earlier if isinstance(earlier, Provisioning) else read_backup(earlier)
    wanted = list(earlier_contents(earlier))
    words = max((contents.word_count for contents in wanted), default=1)
    with open_link(link, None, shelf, resolve_seed(seed)) as reader:
        epcs = [contents.tag.epc for contents in wanted]
        memories, unheard = read_memories(reader, words, epcs, thorough=thorough)
        changes = replace(find_changes(wanted, memories), unheard=unheard)
        return _write(reader, changes, wanted, confirm, password, backup, progress, thorough)


def _write(
    reader: Interrogator,
    changes: Provisioning,
    wanted: Sequence[Contents],
    confirm: Callable[[Provisioning], bool],
    password: int | None,
    backup: str | os.PathLike[str] | None,
    progress: Progress | None,
    thorough: bool,
) -> Provisioning:
    """Ask `confirm`, and if it agrees, save the backup and then write the changes to the tags."""
    if not (password is None or (isinstance(password, int) and 0 <= password < 1 << 32)):
        raise InputError("an access password is a number of 32 bits")
    for outage in outage_warnings(reader):
        logging.getLogger("optc").warning(outage)
    if not confirm(changes):
        return changes
    if backup and changes.having(TagState.TO_WRITE):
        save_backup(backup, changes)
    done = apply_changes(reader, changes, wanted, password or 0, progress, thorough)
    # A tag that only a failed reader reaches must not pass for one that is out of range.
    if reader.readers_down and done.having(TagState.ABSENT, TagState.FAILED) and not done.error:
        return replace(done, error=f"{' and '.join(reader.readers_down)} could not be used")
    return done
