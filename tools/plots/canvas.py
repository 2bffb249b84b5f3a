"""A matplotlib figure that is saved when it has been drawn."""

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tools.files.output import replace_file
from wire.errors import InputError, needs_extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")
_PLAIN_TEXT: dict[Any, Any] = {"text.parse_math": False, "text.usetex": False}
_EMBEDDED_FONTS: dict[Any, Any] = {"pdf.fonttype": 42}  # publishers refuse the default, Type 3
_FOR_PRINT: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.handlelength": 3,  # long enough to show the dashes
}


def require_matplotlib() -> None:
    """Raise InputError if matplotlib is missing, so that long work is not done in vain."""
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise InputError(needs_extra("matplotlib", "plots")) from None


@contextmanager
def canvas(
    path: str | os.PathLike[str],
    *,
    inputs: Iterable[Path] = (),
    size_inches: tuple[float, float] = (8, 4.5),
    for_print: bool = False,
) -> Iterator["Figure"]:
    """Yield an empty figure, then save it to `path` in the format that its suffix names.

    `$` is plain text here, so a log axis needs a plain formatter such as `ScalarFormatter`.
    """
    file_format = Path(path).suffix.lower().removeprefix(".") or "png"
    if file_format not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf.")
    require_matplotlib()
    from matplotlib import rc_context
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    with (
        replace_file(path, inputs=inputs, binary=True) as stream,
        rc_context(_PLAIN_TEXT | _EMBEDDED_FONTS | (_FOR_PRINT if for_print else {})),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # a name in another script
        figure = Figure(figsize=size_inches, dpi=300 if for_print else 130, layout="constrained")
        FigureCanvasAgg(figure)
        yield figure
        figure.savefig(stream, format=file_format)
