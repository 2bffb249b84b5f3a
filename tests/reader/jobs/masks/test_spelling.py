"""The code for each SDK: run by an outside client, or read back by the rules of its source."""

import asyncio
import re
import shlex
from importlib.util import find_spec
from itertools import takewhile
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from llrpkit.client import LLRPClient, check_status
from llrpkit.inventory import build_rospec
from llrpkit.protocol import BitStr, enums, messages, params

from optc import Category, Select, TagList, make_masks
from tests.llrp_rig import field_of, need, on_tcp
from tests.reader.jobs.masks.standard import GTIN, SHELF, bits, picked, serials
from tests.tag_emulator.llrp.test_outside_tools import running

LISTED = TagList.of(Category("shelf", 1, tuple(SHELF)))
RANGE = {"gtin": GTIN, "company_digits": 7, "serials": "1005..1030"}
WANTED = serials(range(1005, 1031))
CASES = [
    (RANGE | {"filter_value": 1}, WANTED),
    (RANGE, WANTED),
    (RANGE | {"among": SHELF}, WANTED),
    ({"tags": SHELF[1:], "among": SHELF}, SHELF[1:]),
    ({"tags": SHELF, "among": SHELF}, SHELF),
]


def llrp_filter(element):
    mask = element.find(".//TagMask")
    action = enums.C1G2StateUnawareAction[element.findtext(".//Action")]
    return params.C1G2Filter(
        t=enums.C1G2TruncateAction[element.findtext("T")],
        c1_g2_tag_inventory_mask=params.C1G2TagInventoryMask(
            mb=int(element.findtext(".//MB")),
            pointer=int(element.findtext(".//Pointer")),
            tag_mask=BitStr(int(mask.get("Count")), bytes.fromhex(mask.text)),
        ),
        c1_g2_tag_inventory_state_unaware_filter_action=(
            params.C1G2TagInventoryStateUnawareFilterAction(action=action)
        ),
    )


async def inventory_by_llrpkit(port, command):
    rospec = build_rospec(ro_spec_id=1, session=0, duration_ms=400, report_every_n=0)
    [antenna] = rospec.spec_parameters[0].inventory_parameter_specs[0].antenna_configurations
    [settings] = antenna.air_protocol_inventory_command_settings
    settings.c1_g2_filters += map(llrp_filter, command.iter("C1G2Filter"))
    async with LLRPClient("127.0.0.1", port) as client:
        for request in (
            messages.ADD_ROSPEC(ro_spec=rospec),
            messages.ENABLE_ROSPEC(ro_spec_id=1),
            messages.START_ROSPEC(ro_spec_id=1),
        ):
            check_status(await client.transact(request))
        report = await asyncio.wait_for(client.reports.get(), 60)
    return {each.epc_parameter.epc.hex().upper() for each in report.tag_report_datas}


@pytest.mark.parametrize(("arguments", "wanted"), CASES[1:4])
def test_llrpkit_gets_the_wanted_tags_with_the_llrp_form(arguments, wanted):
    code, heard = make_masks(**arguments, sdk="llrp", max_filters=5).code, set()
    for command in ElementTree.fromstring(f"<passes>{code}</passes>"):
        with on_tcp(field_of(LISTED), filters=5) as server:
            heard |= asyncio.run(inventory_by_llrpkit(server.port, command))
    assert sorted(heard) == wanted


def test_the_llrp_form_warns_of_a_readers_limit():
    assert "--max-filters" in make_masks(**RANGE, sdk="llrp").warnings[0]


def test_sllurp_gets_the_wanted_tags_with_its_commands():
    need(find_spec("sllurp"), "sllurp")
    made = make_masks(**RANGE | {"serials": "1008..1024"}, filter_value=1, sdk="sllurp")
    commands = [shlex.split(line) for line in made.code.splitlines() if line.startswith("sllurp")]
    heard = []
    for command in commands:
        with on_tcp(field_of(LISTED)) as server:
            words = [word.replace("$READER", "127.0.0.1") for word in command]
            with running(*words, "-p", server.port) as client:
                report = "".join(takewhile(lambda line: not line.endswith("}]\n"), client))
        heard += set(re.findall(r"'EPC': B'(\w+)'", report.upper()))
    assert (len(commands), sorted(heard)) == (2, serials(range(1008, 1025)))


@pytest.mark.parametrize(("arguments", "wanted"), [*CASES, ({"tags": WANTED}, WANTED)])
def test_sllurps_masks_are_prefixes_of_just_the_wanted_tags(arguments, wanted):
    code = make_masks(**arguments, sdk="sllurp").code
    prefixes = re.findall(r"^sllurp .* -t 2(?: --tag-filter-mask (\w+))?$", code, re.MULTILINE)
    assert [epc for epc in SHELF for prefix in prefixes if epc.startswith(prefix)] == wanted


@pytest.mark.parametrize(("arguments", "wanted"), CASES)
def test_the_mercury_form_as_python_mercuryapi_reads_it(arguments, wanted, capsys):
    # From the table of actions in its README, which is in Gen2's order.
    actions = ["on&off", "on&nop", "nop&off", "neg&nop", "off&on", "off&nop", "nop&on", "nop&neg"]
    passes = []

    def set_read_plan(antennas, protocol, epc_target=None):
        epc_target = epc_target or [{"epc": b"", "bit": 32, "len": 0, "action": "on&off"}]
        assert len(epc_target) <= 3
        assert all(len(each["epc"]) % 2 == 0 for each in epc_target)  # it would lose an odd digit
        passes.append(
            [
                Select(
                    action=actions.index(each["action"]),
                    pointer=each["bit"],
                    mask=bits(each["epc"].decode())[: each["len"]],
                )
                for each in epc_target
            ]
        )

    reader = SimpleNamespace(set_read_plan=set_read_plan, read=list)
    exec(make_masks(**arguments, sdk="mercury").code, {"reader": reader})
    assert picked(passes, SHELF) == wanted


def octane_selects(code):
    """Reads each mode and operation by the plain meaning of its name."""
    mode = re.search(r"TagFilterMode\.(\w+);", code)[1]
    if mode == "None":
        return [Select(pointer=32, mask="")]
    pointers, counts, masks, operations, on_match, otherwise = (
        re.findall(rf"\b{name} = (?:\w+\.)?\"?(\w+)", code)
        for name in (
            "BitPointer",
            "BitCount",
            "TagMask",
            "FilterOp",
            "MatchAction",
            "NonMatchAction",
        )
    )
    if mode == "UseTagSelectFilters":
        codes = {"SU": 0, "SD": 1, "DU": 2, "US": 4, "UD": 5}
        actions = [codes[a[0] + b[0]] for a, b in zip(on_match, otherwise, strict=True)]
    else:
        second = {"OnlyFilter1": [], "Filter1AndFilter2": [(2, 5)], "Filter1OrFilter2": [(1, 6)]}
        pairs = zip([(0, 4), *second[mode]], operations, strict=True)
        actions = [pair[["Match", "NotMatch"].index(operation)] for pair, operation in pairs]
    return [
        Select(action=action, pointer=int(pointer), mask=bits(mask)[: int(count)])
        for action, pointer, count, mask in zip(actions, pointers, counts, masks, strict=True)
    ]


@pytest.mark.parametrize("most", [None, 5])
@pytest.mark.parametrize(("arguments", "wanted"), CASES)
def test_the_octane_form_as_its_sdk_reads_it(arguments, wanted, most):
    code = make_masks(**arguments, sdk="octane", max_filters=most).code
    passes = list(map(octane_selects, code.split("reader.ApplySettings(settings);")[:-1]))
    assert picked(passes, SHELF) == wanted
    assert max(map(len, passes)) <= (most or 2)


def test_each_of_several_octane_passes_is_inventoried_before_the_next_replaces_it():
    made = make_masks(SHELF[3:30], sdk="octane")
    assert len(made.passes) > 1
    calls = re.findall(r"reader\.(\w+)", made.code)
    assert calls == ["ApplySettings", "Start", "Stop"] * len(made.passes)
