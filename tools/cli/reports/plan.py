"""Prints a plan pass by pass, in the terms that a reader's SDK asks for."""

from reader.selects.plan import AMONG_THE_LISTED, Plan, Way, mask_hex
from reader.wording import counted, plain
from tools.cli.terminal import heading, print_table
from wire.gen2.commands import Action, Target
from wire.gen2.memory import Bank

_ON_MATCH_AND_ELSE = {
    Action.ONLY: "assert/deassert",
    Action.ADD: "assert/-",
    Action.KEEP: "-/deassert",
    Action.ALL_BUT: "deassert/assert",
    Action.DROP: "deassert/-",
}
_WAYS = {
    Way.MASKS: "masks",
    Way.SWEEP: "a sweep with targeted reads",
    Way.MIX: "masks for the large categories, and a sweep of the rest",
    Way.EVERYTHING: "reading everything, since sampling would not pay here",
}
_LISTED = 30
_HEADER = ("target", "action", "match/else", "bank", "pointer", "length", "hex", "mask")


def print_plan(plan: Plan) -> None:
    """Print each pass with its Selects and expected tags, then the categories that have no plan."""
    passes = plan.all_passes()
    selects = sum(len(each.selects) for _, each in passes)
    heading(
        f"{plan.protocol}: {counted(len(passes), 'pass', 'passes')}, "
        f"{counted(selects, 'Select')} (seed {plan.seed})"
    )
    if reading := plan.reading:
        print(
            f"Chosen: {_WAYS[reading.way]}. Predicted time {reading.seconds:.2f} s, against "
            f"{reading.read_all_seconds:.2f} s for read-all."
        )
    if reading and reading.patterns:
        patterns = counted(len(reading.patterns), "pattern")
        print(f"Only the tags whose EPCs fit {patterns} are read; --json lists them.")
    print("For each pass, send its Selects in order, then inventory the tags with SL asserted.")
    print("Pointers and lengths are in bits; hex masks are padded on the right.")
    print(AMONG_THE_LISTED)
    for number, (category, each) in enumerate(passes, start=1):
        print()
        heading(f"Pass {number}" + (f": {category.name} (ID {category.id})" if category else ""))
        rows = [
            [
                Target(select.target).name,
                str(int(select.action)),
                _ON_MATCH_AND_ELSE[Action(select.action)],
                f"{select.bank:d} {Bank(select.bank).name}",
                str(select.pointer),
                str(len(select.mask)),
                mask_hex(select) or "-",
                select.mask or "-",
            ]
            for select in each.selects
        ]
        if rows:
            print_table(_HEADER, rows, right=(1, 4, 5))
        else:
            print("  No Select: inventory every tag.")
        for label, epcs in (("expect", each.tags), ("extra ", each.extra)):
            if plan.reading and len(epcs) > _LISTED:
                print(f"  {label}  {counted(len(epcs), 'tag')}; --json lists them")
                continue
            for start in range(0, len(epcs), 3):
                print(f"  {label}  {' '.join(epcs[start : start + 3])}")
    for planned in plan.categories:
        if planned.problem:
            print(plain(f"\nNo plan for {planned.category.name}: {planned.problem}"))
