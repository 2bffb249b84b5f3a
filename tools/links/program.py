"""`exec:COMMAND`: tags in another program."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager

from reader.drivers.gen2.interrogator import Gen2Interrogator
from reader.interrogator import Interrogator
from reader.links.program.link import DEFAULT_TIMEOUT_SECONDS, ProgramLink
from tools.links.opening import Opening
from wire.errors import InputError


@contextmanager
def open_link(opening: Opening) -> Iterator[Interrogator]:
    """Start the program, and end it when the block ends."""
    opening.refuse_shelf("a program has tags of its own")
    url = opening.url
    try:
        command = shlex.split(url.partition(":")[2])
    except ValueError as error:
        raise InputError(f"--link {url}: {str(error).lower()}") from None
    if not command:
        raise InputError(f'--link {url}: write "exec:COMMAND"')
    timeout = opening.options.timeout or DEFAULT_TIMEOUT_SECONDS
    with ProgramLink(command, timeout, opening.seed) as link:
        yield Gen2Interrogator(link)
