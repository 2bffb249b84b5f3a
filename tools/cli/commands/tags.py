"""`optc tags`."""

import json
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from reader.estimates.epc_entropy import nibble_entropy, tail_is_random
from reader.lists.tag_list import TagList
from reader.wording import counted
from tools.cli.options.lists import ListFormatGroup, TagsArgument
from tools.cli.reports.values import value_cells, value_names
from tools.cli.terminal import ROWS_SHOWN, heading, print_table
from wire.limits import EPC_BITS

_DIGITS_A_ROW = 12


def tags(
    path: TagsArgument,
    list_format: ListFormatGroup,
    show_all: Annotated[
        bool, typer.Option("--all", help="Show every category and skipped row, not the first 20.")
    ] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="One JSON object, with every tag, instead of tables.")
    ] = False,
    csv: Annotated[
        Path | None,
        typer.Option("--csv", metavar="FILE", help="Save the list as a clean CSV file."),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option("--plot", metavar="FILE", help="Plot the entropy, as .png, .svg or .pdf."),
    ] = None,
) -> None:
    """Show what was read from a file, what was skipped and why, and how random the EPCs are."""
    from tools.files.output import replace_file, write_tag_list
    from tools.plots.entropy import plot_entropy

    tag_list = list_format.load(path)
    entropy = nibble_entropy(tag_list.epcs)
    if plot:
        title = f"Entropy of {counted(len(tag_list.epcs), 'EPC')}, 4 bits at a time"
        plot_entropy(plot, entropy, title, inputs=[path])
    if csv:
        with replace_file(csv, inputs=[path]) as stream:
            write_tag_list(stream, tag_list)
    if as_json:
        print(json.dumps(_as_json(tag_list, entropy)))
    else:
        _print_list(tag_list, None if show_all else ROWS_SHOWN)
        _print_lengths(tag_list)
        _print_entropy(entropy, tail_is_random(tag_list.epcs))


def _as_json(tag_list: TagList, entropy: Sequence[float]) -> dict[str, object]:
    """Return the object that `optc tags --json` prints for a tag list."""
    owners, infos, fields = tag_list.category_by_epc(), tag_list.infos, tag_list.fields
    return {
        "format": 1,
        "tags": [
            {"epc": epc, "category": owners[epc].name}
            | ({"info": infos[epc]} if epc in infos else {})
            | ({"values": fields.to_json(infos[epc])} if fields and epc in infos else {})
            for epc in tag_list.epcs
        ],
        "categories": [
            {"name": each.name, "id": each.id, "size": len(each.epcs), "c": each.sample_size}
            for each in tag_list.categories
        ],
        "skipped": [{"line": row.line, "reason": row.reason} for row in tag_list.skipped],
        "warnings": tag_list.warnings,
        "entropy": [round(bits, 4) for bits in entropy],
        "tail_is_random": tail_is_random(tag_list.epcs),
        "epc_bits": _lengths(tag_list),
    }


def _print_list(tag_list: TagList, most: int | None) -> None:
    """Print the categories and the skipped rows, at most `most` of each, or all for None."""
    categories, skipped = tag_list.categories, tag_list.skipped
    heading(
        f"{counted(len(tag_list.epcs), 'tag')} in "
        f"{counted(len(categories), 'category', 'categories')}"
    )
    print_table(
        ["category", "id", "tags", "first EPC", *value_names(tag_list.fields)],
        (
            [
                c.name,
                str(c.id),
                f"{len(c.epcs):,}",
                c.epcs[0],
                *value_cells(tag_list.fields, tag_list.infos.get(c.epcs[0])),
            ]
            for c in categories[:most]
        ),
        right=(1, 2),
    )
    _print_rest(len(categories), most)
    if skipped:
        print()
        heading(f"{counted(len(skipped), 'row')} skipped")
        print_table(
            ["line", "reason"], ([str(s.line), s.reason] for s in skipped[:most]), right=[0]
        )
        _print_rest(len(skipped), most)


def _print_rest(total: int, most: int | None) -> None:
    """Say how many rows were left out, if a table showed only `most` of `total`."""
    if most is not None and total > most:
        print(f"  and {total - most:,} more (--all shows them)")


def _lengths(tag_list: TagList) -> dict[int, int]:
    """Return how many EPCs there are of each length, keyed by the length in bits."""
    return {4 * digits: n for digits, n in sorted(Counter(map(len, tag_list.epcs)).items())}


def _print_lengths(tag_list: TagList) -> None:
    """Print how many EPCs there are of each length, unless all have the usual 96 bits."""
    lengths = _lengths(tag_list)
    if set(lengths) != {EPC_BITS}:
        print()
        print("EPCs: " + ", ".join(f"{n:,} of {bits} bits" for bits, n in lengths.items()) + ".")
    if len(lengths) > 1:
        print("For the entropy, they are lined up at their ends.")


def _print_entropy(entropy: Sequence[float], random_tail: bool) -> None:
    """Print the entropy of each hex digit of the EPCs, and whether the last 16 bits look random."""
    print()
    heading("Entropy of each hex digit of the EPC, in bits (4 is fully random)")
    for start in range(0, len(entropy), _DIGITS_A_ROW):
        row = " ".join(f"{bits:.2f}" for bits in entropy[start : start + _DIGITS_A_ROW])
        print(f"  {start + 1:2}-{min(start + _DIGITS_A_ROW, len(entropy))}  {row}")
    if random_tail:
        print("The last 16 bits pass for random in a list of this size.")
    else:
        print("The last 16 bits are far from random. Only opt-c-impl depends on them.")
