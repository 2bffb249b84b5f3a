"""`hdl:`, with the example design under Icarus Verilog."""

import io
from importlib.util import find_spec

import pytest
from vcd.reader import TokenKind, tokenize

from tests.boards import lacking
from tests.tools.links.examples import EPC, copied, failures, require
from tools import api
from wire.gen2.replies import parse_epc

# A 32-bit EPC halves the time that the Selects take.
SHORT_EPC = ("[link]", "[parameters]\nEPC_WORDS = 2\nEPC = 0xF7194E41\n[link]")


@pytest.fixture
def design(tmp_path):
    require("iverilog")
    if not find_spec("cocotb"):
        lacking("cocotb is not installed")

    def make(verilog=(), toml=()):
        copied("tag.v", tmp_path, *verilog)
        return f"hdl:{copied('tag.toml', tmp_path, *toml)}"

    return make


def test_the_example_passes_the_suite_and_shows_progress(optc, design):
    run = optc("conformance", "--link", design(toml=[SHORT_EPC]), "--json")
    (report,) = run.objects
    assert (report["tags"], report["unsteady"]) == (["F7194E41"], 0)
    verdicts = {check["name"]: check["verdict"] for check in report["checks"]}
    assert [name for name, verdict in verdicts.items() if verdict != "passed"] == ["other-tags"]
    assert {"reply-t1", "reply-frequency", "reply-preamble"} < set(verdicts)
    lines = [line.partition(" in ")[0] for line in run.err.splitlines()]
    assert lines == [f"{done} of 91 checks done" for done in range(10, 91, 10)]


def test_a_fast_clock_brings_a_warning(optc, design):
    run = optc("send", "0000", "--link", design(toml=[("1_920_000", "19_200_000")]))
    assert "clk runs at 19.2 MHz, so the simulation will be slow: it has 10 times" in run.err


@pytest.mark.parametrize(("key", "rolls"), [("", False), ("knows_roll = true\n", True)])
def test_a_design_is_sent_roll_only_if_its_file_says_so(design, key, rolls):
    link, trace = api.LinkOptions(urls=(design(toml=[("[pins]", f"{key}[pins]")]),)), []
    options = api.SurveyOptions(protocol="opt-s", recovery=False)
    api.sample(api.generate(1, 1, seed=0), options, link=link, seed=1, trace=trace.append)
    assert any(line.frame == "Roll" for line in trace) == rolls


def test_power_and_long_waits(design):
    with api.open_tags(api.generate(1, 1, seed=0), link=api.LinkOptions(urls=(design(),))) as link:

        def singulate():
            slot = link.exchange(api.Query().bits)
            reply = slot and link.exchange(api.Ack(int(slot.bits.to01(), 2)).bits)
            link.exchange(api.QueryRep().bits)
            return reply and parse_epc(reply.bits).epc

        assert [singulate(), singulate()] == [EPC, None]  # S0 has gone to B
        link.carrier(False)
        assert singulate() is None
        link.wait(3_600_000)
        link.carrier(True)
        link.wait(1)
        assert singulate() == EPC


def test_waveform_faults_are_named_and_the_first_is_saved(optc, design, tmp_path):
    faults = [
        ("(trext ? 12 : 0)", "(trext ? 10 : 0)"),
        ("(trcal + 8) / 16", "(trcal + 8) / 16 + 1"),  # 7 cycles for 6
        ("10 * trcal / 8", "12 * trcal / 8"),
    ]
    link, vcd = design(faults, [SHORT_EPC]), tmp_path / "failure.vcd"
    failed = failures(
        optc("conformance", "--link", link, "--json", "--vcd", vcd, "--only", "reply-*")
    )
    assert list(failed) == ["reply-preamble", "reply-frequency", "reply-t1"]
    assert "10 bit times of tone, not 12" in failed["reply-preamble"]["detail"]
    assert "ran at 137.1 kHz, but DR and TRcal ask for 160.0" in failed["reply-frequency"]["detail"]
    assert "began after 75." in failed["reply-t1"]["detail"]

    tokens = list(tokenize(io.BytesIO(vcd.read_bytes())))
    codes = {t.var.reference: t.var.id_code for t in tokens if t.kind is TokenKind.VAR}
    assert {"demodulator", "modulator", "state"} <= set(codes)
    changes = [t.scalar_change for t in tokens if t.kind is TokenKind.CHANGE_SCALAR]
    # The carrier comes on; then a pulse a bit, three for each frame-sync, and one for TRcal.
    pulses = sum(len(f) + 3 + (len(f) == 22) for f in failed["reply-preamble"]["frames"])
    assert changes.count((codes["demodulator"], "1")) == 1 + pulses


@pytest.mark.parametrize(
    ("old", "new", "name", "detail"),
    [
        ("!m && n == 4", "0", "tags-answer", "no preamble"),
        ("put(1, 1);  // the dummy", "put(0, 1);", "tags-answer", "a dummy 1"),
        ("put(1, 1);  // the dummy", "if (!m) put(1, 1);", "reply-preamble", "a dummy 1"),
    ],
)
def test_a_broken_reply_is_explained_and_replays(optc, design, old, new, name, detail):
    link = ("--link", design([(old, new)], [SHORT_EPC]))
    run = optc("conformance", *link, "--json", "--only", "reply-preamble")
    failure = failures(run)[name]
    assert detail in failure["detail"]
    assert ("repeated" in failure["detail"], run.err) == (False, "")
    assert optc("send", *link, stdin="\n".join(failure["frames"])).out.split() == failure["replies"]


def test_a_broken_line_code_is_never_taken_for_bits(design):
    link = design([("m && n && !reply[n] && !reply[n - 1]", "0")])
    with api.open_tags(api.generate(1, 1, seed=0), link=api.LinkOptions(urls=(link,))) as tag:
        assert [tag.exchange(api.Query(m=m).bits).collided for m in (0, 1)] == [False, True]


@pytest.mark.parametrize(
    ("added", "status", "message"),
    [
        ("nonsense", 2, "tag.v:"),
        ('initial #3000000 begin $display("goodbye"); $finish; end', 3, "goodbye"),
    ],
)
def test_a_design_that_does_not_build_or_stops(optc, design, added, status, message):
    run = optc("conformance", "--link", design([("endmodule", f"{added}\nendmodule")]))
    assert (run.status, message in run.err) == (status, True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"tag.v"', '"gone.v"', "sources names 'gone.v'"),
        ('["tag.v"]', "[]", "sources is empty"),
        ('top = "tag"', "", "top is missing"),
        ('top = "tag"', "top = tag", "not valid TOML"),
        ('top = "tag"', 'top = "a b"', "plain Verilog identifier"),
        ('"mod"', '"out"', "``out'' is not a port"),
        ("clk = 1_920_000", "", "the input clk is not in pins, clocks or tied"),
        ("[link]", "[parameters]\nEPC_WORD = 2\n[link]", "has no parameter EPC_WORD"),
        ("tari_us", "tari", "link.tari is not known"),
        ('"mod"', '"clk"', "wired twice"),
        ("1_920_000", '"2 MHz"', "clocks.clk must be a number"),
        ("1_920_000", "nan", "clocks.clk must be from"),
        ("tari_us = 6.25", "tari_us = 6.25\npw = 3", "link.pw is not known"),
        ("trcal_us = 50", "trcal_us = 100", "TRcal is 100 us, outside"),
        ("trcal_us = 50", 'divide_ratio = "21"', '"8" or "64/3"'),
    ],
)
def test_a_bad_file_is_refused_by_name(optc, design, old, new, message):
    run = optc("conformance", "--link", design(toml=[(old, new)]))
    assert (run.status, "tag.toml: " in run.err, message in run.err) == (2, True, True)


def test_a_vcd_never_replaces_a_source(optc, design, tmp_path):
    link = design()
    before = (tmp_path / "tag.v").read_text()
    run = optc("inventory", "--link", link, "--vcd", tmp_path / "tag.v")
    assert (run.status, (tmp_path / "tag.v").read_text()) == (2, before)


@pytest.mark.parametrize(("send_trcal", "tpri_us"), [("true", 50 / 8), ("false", 75 / 8)])
def test_trcal_can_be_left_out_for_a_design_with_a_rate_of_its_own(design, send_trcal, tpri_us):
    own_rate = ("endmodule", "initial trcal = 144;\nendmodule")  # cycles, which is 75 us
    link = design([own_rate], [("[link]", f"[link]\nsend_trcal = {send_trcal}")])
    with api.open_tags(api.generate(1, 1, seed=0), link=api.LinkOptions(urls=(link,))) as tag:
        tag.exchange(api.Query().bits)
        assert tag.heard.tpri_us == pytest.approx(tpri_us, rel=0.001)
