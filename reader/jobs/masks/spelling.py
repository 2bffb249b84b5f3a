"""How each SDK spells a Select, as code that can be pasted.

Each form follows that SDK's own source or samples:

- `llrp`: the XML of the LLRP Toolkit, as in Impinj's samples for it. LLRP 1.0.1, 15.2.1.2.1.
- `octane`: two C# samples of Impinj's Octane SDK, "Read Tags Filtered" and "Read Tags with Tag
  Select Filtering", and the Java form of the second for `DoNothing`. They do not show the names
  `NotMatch`, `OnlyFilter1`, `Filter1OrFilter2` and `None`, nor `BitCount` on a `TagSelectFilter`.
- `mercury`: `parse_gen2filter` in python-mercuryapi's mercury.c. It takes masks as whole bytes.
  ThingMagic's serial_reader_l3.c refuses more than three Selects.
- `sllurp`: `tag_filter_mask` in its llrp_proto.py.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from reader.selects.plan import mask_hex
from wire.gen2.commands import Action, Select

LLRP_ACTIONS: dict[int, str] = {
    Action.ONLY: "Select_Unselect",
    Action.ADD: "Select_DoNothing",
    Action.KEEP: "DoNothing_Unselect",
    Action.ALL_BUT: "Unselect_Select",
    Action.DROP: "Unselect_DoNothing",
    Action.ADD_OTHERS: "DoNothing_Select",
}
MERCURY_ACTIONS: dict[int, str] = dict(
    enumerate(("on&off", "on&nop", "nop&off", "neg&nop", "off&on", "off&nop", "nop&on", "nop&neg"))
)


def _llrp(selects: Sequence[Select]) -> Iterator[str]:
    yield "<C1G2InventoryCommand>"
    yield "  <TagInventoryStateAware>false</TagInventoryStateAware>"
    for select in selects:
        yield f"""\
  <C1G2Filter>
    <T>Do_Not_Truncate</T>
    <C1G2TagInventoryMask>
      <MB>{select.bank:d}</MB>
      <Pointer>{select.pointer}</Pointer>
      <TagMask Count="{len(select.mask)}">{mask_hex(select)}</TagMask>
    </C1G2TagInventoryMask>
    <C1G2TagInventoryStateUnawareFilterAction>
      <Action>{LLRP_ACTIONS[select.action]}</Action>
    </C1G2TagInventoryStateUnawareFilterAction>
  </C1G2Filter>"""
    yield "</C1G2InventoryCommand>"


def _octane(selects: Sequence[Select]) -> Iterator[str]:
    def mask_fields(select: Select) -> dict[str, object]:
        return {
            "MemoryBank": "MemoryBank.Epc",
            "BitPointer": select.pointer,
            "BitCount": len(select.mask),
            "TagMask": f'"{mask_hex(select)}"',
        }

    if len(selects) > 2:
        mode = "UseTagSelectFilters"
        yield "settings.Filters.TagSelectFilters.Clear();"
        for select in selects:
            on_match, otherwise = LLRP_ACTIONS[select.action].split("_")
            fields = mask_fields(select) | {
                "MatchAction": f"StateUnawareAction.{on_match}",
                "NonMatchAction": f"StateUnawareAction.{otherwise}",
            }
            yield "settings.Filters.TagSelectFilters.Add(new TagSelectFilter\n{"
            yield from (f"    {name} = {value}," for name, value in fields.items())
            yield "});"
    else:
        joined = "Or" if selects and selects[-1].action == Action.ADD else "And"
        mode = ("None", "OnlyFilter1", f"Filter1{joined}Filter2")[len(selects)]
        for number, select in enumerate(selects, start=1):
            operation = "NotMatch" if select.action in (Action.ALL_BUT, Action.DROP) else "Match"
            for name, value in (
                mask_fields(select) | {"FilterOp": f"TagFilterOp.{operation}"}
            ).items():
                yield f"settings.Filters.TagFilter{number}.{name} = {value};"
    yield f"settings.Filters.Mode = TagFilterMode.{mode};"
    yield "reader.ApplySettings(settings);"


def _mercury(selects: Sequence[Select]) -> Iterator[str]:
    if not selects:
        yield 'reader.set_read_plan([1], "GEN2")'
    else:
        yield 'reader.set_read_plan([1], "GEN2", epc_target=['
        for select in selects:
            yield (
                f'    {{"epc": b"{mask_hex(select)}", "bit": {select.pointer}, '
                f'"len": {len(select.mask)}, "action": "{MERCURY_ACTIONS[select.action]}"}},'
            )
        yield "])"
    yield "print(reader.read())"


def _sllurp(selects: Sequence[Select]) -> Iterator[str]:
    masks = (f" --tag-filter-mask {mask_hex(each)[: len(each.mask) // 4]}" for each in selects)
    yield f'sllurp inventory "$READER" -t 2{"".join(masks)}'


class Sdk(NamedTuple):
    """One SDK's way of writing a pass, and the Selects that it can send.

    A pass has `usual_filters` Selects at most, unless the user asks for up to `most_filters`.
    `limit` says why there can be no more. None is no limit. If the code of a pass only sets
    filters, the lines of `inventory` follow each of several passes, or only the last would count.
    """

    write_pass: Callable[[Sequence[Select]], Iterator[str]]
    comment: str
    usual_filters: int | None = None
    most_filters: int | None = None
    limit: str = ""
    hex_prefixes_only: bool = False
    inventory: tuple[str, ...] = ()

    def code(self, passes: Sequence[Sequence[Select]], remark: str) -> str:
        """Return this SDK's source code for all the passes, under a comment that holds `remark`."""
        blocks = [self.comment.format(remark)]
        for number, selects in enumerate(passes, start=1):
            heading = self.comment.format(f"Pass {number} of {len(passes)}: one inventory.")
            # A lone empty mask selects every tag, which each SDK says by having no filter.
            lines = self.write_pass([select for select in selects if select.mask])
            blocks.append("\n".join([heading, *lines, *self.inventory] if passes[1:] else lines))
        return blocks[0] + "\n" + "\n\n".join(blocks[1:])


SDKS = {
    "llrp": Sdk(_llrp, "<!-- {} -->"),
    "octane": Sdk(
        _octane,
        "// {}",
        2,
        5,
        "Impinj's readers take five Selects at most",
        inventory=("reader.Start();", "System.Threading.Thread.Sleep(2000);", "reader.Stop();"),
    ),
    "mercury": Sdk(_mercury, "# {}", 3, 3, "ThingMagic's modules take three Selects at most"),
    "sllurp": Sdk(
        _sllurp,
        "# {}",
        1,
        1,
        "sllurp sends masks in no fixed order and with no action, so each needs a run of its own",
        hex_prefixes_only=True,
    ),
}
