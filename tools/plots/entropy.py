"""The entropy of each four bits of a list's EPCs."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from tools.plots.canvas import canvas


def plot_entropy(
    path: Path, entropy: Sequence[float], title: str, *, inputs: Iterable[Path] = ()
) -> None:
    """Save a bar chart of the entropy of each hex digit of a list's EPCs."""
    with canvas(path, inputs=inputs, size_inches=(8, 4)) as figure:
        axes = figure.subplots()
        places = range(1, len(entropy) + 1)
        axes.bar(places[:-4], entropy[:-4], color="tab:blue")
        axes.bar(places[-4:], entropy[-4:], color="tab:orange", label="the last 16 bits")
        axes.axhline(4, color="gray", linestyle="--", label="fully random")
        axes.set(title=title, xlabel="hex digit of the EPC", ylabel="entropy (bits)")
        axes.set(xticks=places[:: -(-len(places) // 32)], yticks=range(5), ylim=(0, 4.7))
        axes.legend(loc="upper left", ncols=2, frameon=False)
