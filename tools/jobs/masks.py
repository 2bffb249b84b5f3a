"""Checking Select masks on tags that a link reaches."""

from dataclasses import replace

from reader.jobs.masks.checking import MaskCheck, including
from reader.jobs.masks.trial import check_on_tags
from reader.jobs.masks.written import Passes
from reader.lists.tag_list import TagList
from tools.links.options import LinkLike, as_link_options
from tools.links.table import kind_of, open_link
from tools.shelf.options import Shelf
from wire.errors import InputError


def check_over_link(
    passes: Passes, tag_list: TagList | None, expect: TagList | None, link: LinkLike
) -> MaskCheck:
    """Open the link, and check the passes on its tags. A link that takes tags gets the listed."""
    link = as_link_options(link)
    listed = including(tag_list or expect, expect.epcs if expect else ())
    if not kind_of(link).keeps_tags and not listed.epcs:
        raise InputError("loopback has no tags of its own; give a tag list after the masks")
    with open_link(link, listed if listed.epcs else None, Shelf(), 0) as opened:
        result = check_on_tags(passes, tag_list, expect, opened)
        return replace(result, emulated=opened.emulated)
