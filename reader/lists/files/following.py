"""Noticing that someone has edited the file of a tag list."""

import logging
import os
from contextlib import suppress

from reader.lists.files.read import read_again
from reader.lists.tag_list import ListSource, TagList
from wire.errors import InputError


class ListFollower:
    """Watches the file of a tag list for edits.

    Asking is cheap, because the file is read again only when its size, time or inode changes.
    """

    def __init__(self, source: ListSource) -> None:
        self.source = source
        self._stamp: object = object()  # unlike any stamp, so that the first look reads the file

    def edited(self) -> TagList | None:
        """Return the list that the file holds now if it has changed, and otherwise None.

        A file that cannot be read may be half saved, so it gets a warning and counts as unchanged.
        """
        stamp = None
        with suppress(OSError):
            status = os.stat(self.source.path)
            stamp = status.st_ino, status.st_size, status.st_mtime_ns
        if stamp == self._stamp:
            return None
        self._stamp = stamp
        try:
            tag_list = read_again(self.source)
        except InputError as error:
            logging.getLogger("optc").warning(f"{error} Going on with the list as it was before.")
            return None
        if tag_list and tag_list.source:
            self.source = tag_list.source
        return tag_list
