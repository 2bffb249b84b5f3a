"""Sample a few RFID tags from every category, with every bit on the air counted.

This package only names what is public. The names are loaded when they are first used, so
`import optc` itself costs almost nothing and cannot fail.
"""

TYPE_CHECKING = False  # Importing `typing` would take longer than all the rest of this file.
if TYPE_CHECKING:
    from optc._core import *  # noqa: F403
    from optc._core import __version__ as __version__
    from optc._masks import *  # noqa: F403
    from tools.api import *  # noqa: F403
else:

    def __getattr__(name):
        from optc._loading import public_name

        globals()[name] = value = public_name(name)
        return value

    def __dir__():
        return sorted([*__getattr__("__all__"), "__version__"])
