"""The project's errors. Each says whose fault it is."""


class OptcError(Exception):
    """The root of every error that optc raises on purpose."""


class InputError(OptcError):
    """A file, an option or an argument cannot be used."""


class FrameError(InputError):
    """Bits that are no frame, or fields that fit no frame."""


class LinkError(OptcError):
    """The link to the tags failed."""


def needs_extra(library: str, extra: str) -> str:
    return f"this needs {library}. In the optc checkout, run: pip install '.[{extra}]'"
