"""The entry point for checking a commercial reader.

The LLRP client is an optional extra, so it is imported only when a check runs.
"""

from collections.abc import Callable
from dataclasses import replace

from tools.links.options import LinkLike, as_link_options
from tools.reader_check.results import ReaderReport
from wire.errors import InputError


def check_reader(
    link: LinkLike, *, progress: Callable[[int, int], object] | None = None
) -> ReaderReport:
    """Check that a commercial reader does each thing that optc relies on.

    Put a few tags in range first. The checks write to none of them.

    Args:
        link: The reader, as "llrp://HOST" or "llrps://HOST", or as `LinkOptions`.
        progress: A function that is called with the number of checks done and their total.

    Returns:
        The outcome of each check. If the link fails part-way, the report's `error` says why.

    Raises:
        InputError: `link` does not name an LLRP reader.
        LinkError: The reader cannot be reached.
    """
    link = as_link_options(link)
    if not link.is_llrp:
        raise InputError(f"{link.urls[0]} is no reader: write llrp://HOST or llrps://HOST")
    from tools.links.llrp import open_session
    from tools.reader_check.table import run_checks

    with open_session(replace(link, session=None)) as session:
        return run_checks(session, progress)
