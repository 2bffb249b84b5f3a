"""Prints the results of `optc masks check` and `optc masks make`."""

import textwrap
from collections.abc import Sequence

from reader.jobs.masks.checking import CheckedPass, CheckedSelect, MaskCheck, PassTrial
from reader.jobs.masks.making import MaskSet
from reader.selects.plan import mask_hex
from reader.wording import counted, plain
from tools.cli.terminal import ROWS_SHOWN, heading, print_table
from wire.gen2.commands import Action, Target
from wire.gen2.memory import Bank

_WIDTH = 100
_EPCS_SHOWN = 6
_PURPOSES = {
    Action.ONLY: "start with the tags that match",
    Action.ALL_BUT: "start with the tags that do not match",
    Action.ADD: "add those that match",
    Action.DROP: "drop those that match",
    Action.KEEP: "keep only those that match",
}


def print_masks(made: MaskSet) -> None:
    """Print a table that `optc masks check` can read back."""
    selects = counted(sum(map(len, made.passes)), "Select")
    heading(f"{selects} in {counted(len(made.passes), 'pass', 'passes')}")
    print(made.guarantee)
    print("For each pass, send its Selects in order, then inventory the tags with SL asserted.")
    print("Pointers and lengths are in bits; masks are in hex, and padded on the right.\n")
    rows = (
        [
            str(number),
            Target(select.target).name,
            f"{select.action:d}",
            Bank(select.bank).name,
            str(select.pointer),
            str(len(select.mask)),
            mask_hex(select) or "-",
            _PURPOSES[Action(select.action)],
        ]
        for number, each in enumerate(made.passes, start=1)
        for select in each
    )
    header = ("pass", "target", "action", "bank", "pointer", "length", "mask", "purpose")
    print_table(header, rows, right=(0, 2, 4, 5))


def print_check(result: MaskCheck, *, show_all: bool) -> None:
    """Print what each pass selects, the problems found, and a closing verdict.

    A Select with a problem is always shown. Other Selects are shown only among the first
    `ROWS_SHOWN`, unless `show_all` is true.
    """
    shown = hidden = 0
    for each in result.passes:
        selects = [
            (number, select)
            for number, select in enumerate(each.selects, start=1)
            if show_all or select.problems or shown + number <= ROWS_SHOWN
        ]
        hidden += len(each.selects) - len(selects)
        if (
            selects
            or show_all
            or shown < ROWS_SHOWN
            or (each.trial and not each.trial.as_predicted)
        ):
            _print_pass(each, selects, listed=result.listed, show_all=show_all)
        shown += max(1, len(selects))
    if hidden:
        print(f"There is no problem with {counted(hidden, 'more Select')}; --all shows them.\n")
    if result.listed:
        print(f"Selected: {len(result.selected):,} of {counted(result.listed, 'listed tag')}.")
    else:
        print("Give a tag list after the masks, to see what they select and to get corrections.")
    _print_epcs("Missed", "expected but not selected", result.missed, "", show_all)
    _print_epcs("Extra", "selected but not expected", result.extra, "", show_all)
    if result.emulated:
        print("The passes were sent to emulated tags, made up from the list.")
    faults = [counted(len(result.problems), "problem")] * bool(result.problems)
    faults += ["not the expected tags"] * bool(result.missed or result.extra)
    if departed := sum(not each.trial.as_predicted for each in result.passes if each.trial):
        faults.append(f"{counted(departed, 'pass', 'passes')} not confirmed over the link")
    heading(f"Found: {'; '.join(faults)}." if faults else "No problem found.")


def _print_pass(
    each: CheckedPass, selects: Sequence[tuple[int, CheckedSelect]], *, listed: int, show_all: bool
) -> None:
    """Print one pass: the given Selects, its notes, the tags it selects, and any trial of it.

    `selects` pairs each Select to show with its number in the pass. `listed` is the number of tags
    in the list, or 0 without a list.
    """
    outcome = f" selects {len(each.selected):,} of {counted(listed, 'tag')}" if listed else ""
    heading(f"Pass {each.name}{outcome}")
    if not each.selects:
        print("  It has no Select, so every tag answers.")
    for number, select in selects:
        _print_select(number, select, listed=listed)
    for note in each.notes:
        _paragraph(f"Note: {note}", "  ")
    _print_epcs("Selected", "", each.selected, "  ", show_all)
    if each.trial:
        _print_trial(each.trial, show_all)
    print()


def _print_select(number: int, select: CheckedSelect, *, listed: int) -> None:
    """Print a Select as it was written, what it means, the tags it matches, and its problems."""
    written = select.written
    place = f", line {written.line}" if written.line else ""
    print(
        f"  Select {number}{place}: bank {written.bank}, pointer {written.pointer}, "
        f"length {written.length}, mask {written.mask_hex or '-'}, action {written.action}"
    )
    if select.meaning:
        _paragraph(select.meaning, "    ")
    if select.meaning and listed:
        lead = ", such as" if select.matches > 1 else "," if select.matches else ". The nearest is"
        example = f"{lead} {select.example}:" if select.drawing else "."
        count = counted(select.matches, "tag") if select.matches else "no tag"
        print(f"    It matches {count}{example}")
    for line in select.drawing:
        print(f"      {line}")
    for problem in select.problems:
        _paragraph(f"Problem ({problem.kind}): {problem.text}", "    ")


def _print_trial(trial: PassTrial, show_all: bool) -> None:
    """Print how a pass sent over the link differed from the prediction, or why it was not sent."""
    if trial.not_sent:
        _paragraph(f"Not sent: {trial.not_sent}.", "  ")
        return
    verdict = ", as predicted" if trial.as_predicted else ""
    print(f"  Over the link, {counted(len(trial.heard), 'tag')} answered{verdict}.")
    for label, meaning, epcs in (
        ("Unexpected", "answered though not selected", trial.unexpected),
        ("Silent", "in reach and selected, but did not answer", trial.silent),
        ("Absent", "did not answer even with no Select", trial.absent),
    ):
        _print_epcs(label, meaning, epcs, "  ", show_all)


def _print_epcs(label: str, meaning: str, epcs: Sequence[str], indent: str, show_all: bool) -> None:
    """Print a label and its EPCs, three to a line, or nothing if there are no EPCs.

    Only the first six EPCs are printed, unless `show_all` is true.
    """
    if not epcs:
        return
    print(f"{indent}{label}:" + (f" {counted(len(epcs), 'tag')}, {meaning}" if meaning else ""))
    shown = epcs if show_all else epcs[:_EPCS_SHOWN]
    for start in range(0, len(shown), 3):
        print(f"{indent}  {' '.join(shown[start : start + 3])}")
    if len(shown) < len(epcs):
        print(f"{indent}  and {len(epcs) - len(shown):,} more; --all shows them")


def _paragraph(text: str, indent: str) -> None:
    """Print text wrapped and indented, without breaking a long word such as a mask."""
    wrapper = textwrap.TextWrapper(
        _WIDTH, indent, indent, break_long_words=False, break_on_hyphens=False
    )
    print(wrapper.fill(plain(text)))
