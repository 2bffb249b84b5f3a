"""Checking a reader. The LLRP client is an extra, so it is imported only then."""

from collections.abc import Callable
from dataclasses import replace

from tools.links.options import LinkLike, as_link_options
from tools.reader_check.results import ReaderReport
from wire.errors import InputError


def check_reader(
    link: LinkLike, *, progress: Callable[[int, int], object] | None = None
) -> ReaderReport:
    """Try each thing that optc relies on, with a few tags in range. It writes to none of them.

    A link that cannot be opened raises LinkError; one that fails later is the result's `error`.
    """
    link = as_link_options(link)
    if not link.is_llrp:
        raise InputError(f"{link.urls[0]} is no reader: write llrp://HOST or llrps://HOST")
    from tools.links.llrp import open_session
    from tools.reader_check.table import run_checks

    with open_session(replace(link, session=None)) as session:
        return run_checks(session, progress)
