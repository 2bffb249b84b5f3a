"""Other people's clients against our reader, and Wireshark's dissector against our client."""

import json
import re
import shutil
import subprocess
import sys
import threading
from contextlib import contextmanager
from importlib.util import find_spec
from itertools import takewhile
from pathlib import Path
from xml.etree import ElementTree

import pytest

from reader.lists.tag_list import TagList
from reader.options import SurveyOptions
from reader.selects.plan import Pass, mask_hex
from tests.llrp_rig import Proxy, field_of, link, need, on_tcp, run_passes, survey
from tests.shelves import own_value, tag_list, write_list
from tools.jobs.stock import provision
from tools.jobs.surveys import plan
from wire.gen2.commands import Select

LISTED = tag_list(6, 5, 4, consecutive=True)
SECOND = LISTED.categories[1].epcs
# The state-unaware code of each Gen2 action (LLRP 1.0.1, 15.2.1.2.1.1.3).
CODES = {0: 0, 1: 1, 2: 2, 5: 3, 4: 4, 6: 5}


def output_of(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout


@contextmanager
def running(*module_and_arguments):
    """The lines that a program prints, while it runs."""
    command = [sys.executable, "-u", "-m", *map(str, module_and_arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, text=True, **pipes) as process:
        watchdog = threading.Timer(120, process.kill)
        watchdog.start()
        try:
            yield process.stdout
        finally:
            watchdog.cancel()
            process.kill()


def test_sllurps_command_runs_a_filtered_inventory_through_optc_emulate(tmp_path):
    # sllurp is under the GPL, so it is only ever run, never imported.
    need(find_spec("sllurp"), "sllurp")
    tags = write_list(tmp_path / "tags.csv", LISTED, own_value)
    with running("tools", "emulate", tags, "--llrp", 0) as server:
        host, port = server.readline().strip().rsplit(":", 1)
        assert host == "llrp://127.0.0.1"
        options = ("-p", port, "-t", 1, "--tag-filter-mask", SECOND[0][:16])
        with running("sllurp", "inventory", "127.0.0.1", *options) as client:
            first_report = "".join(takewhile(lambda line: not line.endswith("}]\n"), client))
    assert set(re.findall(r"'EPC': B'(\w+)'", first_report.upper())) == set(SECOND)


@pytest.mark.parametrize(("mode", "repeats"), [(1, False), (2, True)])
def test_sllurp_chooses_an_impinj_search_mode(mode, repeats):
    need(find_spec("sllurp"), "sllurp")
    with on_tcp(field_of(LISTED), impinj=True, dual_target=not repeats) as server:
        options = ("-p", server.port, "-t", 1, "-s", 2, "--impinj-search-mode", mode)
        with running("sllurp", "inventory", "127.0.0.1", *options) as client:
            report = "".join(takewhile(lambda line: not line.endswith("}]\n"), client))
    assert set(re.findall(r"'EPC': B'(\w+)'", report.upper())) == set(LISTED.epcs)
    assert {int(n) > 1 for n in re.findall(r"'TagSeenCount': (\d+)", report)} == {repeats}


def test_pyllrp_chains_two_filters_and_reads_user_memory():
    need(find_spec("pyllrp"), "pyllrp")
    script = Path(__file__).with_name("clients") / "with_pyllrp.py"
    with on_tcp(field_of(LISTED)) as server:
        found = json.loads(output_of(sys.executable, script, server.port))
    assert found == {epc: own_value(epc) for epc in SECOND if not epc.endswith("01")}


@pytest.fixture
def dissect(tmp_path):
    need(shutil.which("tshark") and shutil.which("text2pcap"), "tshark")

    def run(sent):
        text, capture = tmp_path / "sent.txt", tmp_path / "sent.pcap"
        text.write_text("".join(f"000000 {message.hex(' ')}\n" for message in sent))
        output_of("text2pcap", "-T", "40000,5084", text, capture)
        tree = ElementTree.fromstring(output_of("tshark", "-n", "-r", capture, "-T", "pdml"))
        names = [element.get("name", "") for element in tree.iter()]
        assert names.count("llrp") == len(sent)
        assert not [name for name in names if name.startswith(("_ws.malformed", "_ws.expert"))]
        return tree

    return run


def filters_in(tree):
    found = []
    for element in tree.iter("field"):
        if element.get("showname") == "TLV Parameter: C1G2 Filter":
            fields = {each.get("name"): each for each in element.iter("field")}
            bank, pointer, action = (
                int(fields[f"llrp.param.{name}"].get("show"))
                for name in ("mb", "pointer", "unaware_filter_action")
            )
            mask = fields["llrp.param.tag_mask"].get("value", "")
            bits = int(fields["llrp.param.length_bits"].get("show"))
            found.append((bank, pointer, bits, mask, action))
    return found


def intended(selects):
    return [(s.bank, s.pointer, len(s.mask), mask_hex(s).lower(), CODES[s.action]) for s in selects]


def test_tshark_reads_the_filters_we_meant_and_finds_nothing_malformed(dissect):
    planned = plan(LISTED, SurveyOptions(c=3, max_filters=5), seed=1)
    selects = [s for each in planned.categories for one in each.passes for s in one.selects]
    odd_ones = [
        Select(action=action, bank=1 + action % 3, pointer=37 * action, mask=("110" * 85)[:bits])
        for action, bits in zip(CODES, (0, 1, 7, 17, 96, 255), strict=True)
    ]
    rewritten = TagList(LISTED.categories, LISTED.epcs, dict.fromkeys(SECOND, "07EB"))
    with on_tcp(field_of(LISTED), filters=5) as server:
        with Proxy(server) as surveying:
            survey(
                LISTED,
                surveying,
                options={"c": 3, "collect": "masks"},
                power=25,
                mode=2,
                antennas=(1, 2),
            )
        with Proxy(server) as probing:
            run_passes(probing, *(Pass(None, (select,), ()) for select in odd_ones))
        with Proxy(server) as sweeping:
            survey(LISTED, sweeping, options={"c": 1, "collect": "sweep"}, mode=3)
        with Proxy(server) as writing:
            assert provision(rewritten, confirm=bool, link=link(writing.url)).complete
    dissect(sweeping.sent_bytes)
    found = filters_in(dissect(surveying.sent_bytes + probing.sent_bytes + writing.sent_bytes))
    assert found[: len(selects)] == intended(selects)
    assert list(dict.fromkeys(found[len(selects) :]))[: len(odd_ones)] == intended(odd_ones)
    assert [each for each in found if each[2] == 96][-5:] == [
        (1, 32, 96, epc.lower(), 0) for epc in SECOND
    ]
