"""The client on readers that behave as their makers document, with no option given."""

from pathlib import Path
from subprocess import check_output

import pytest

from reader.drivers.llrp.requests import by_epc
from reader.meter import Meter
from tests.llrp_rig import (
    Proxy,
    assert_all_read,
    field_of,
    link,
    on_tcp,
    open_llrp,
    run_passes,
    self_signed,
    served,
    specs_left,
    survey,
)
from tests.reader.jobs.stock.rig import Tags
from tests.shelves import drawn, tag_list
from tools.api import (
    Category,
    LinkError,
    Pass,
    Shelf,
    SurveyOptions,
    TagList,
    emulate,
    inventory,
    provision,
    sample,
)
from tools.benchmark import stocktake
from tools.reader_check.bench import on_epc
from wire.gen2.timing import PROFILES
from wire.llrp import messages

MODELS = ("r420", "fx9600", "strict")
SHELF = tag_list(4, 3, consecutive=True)
COLD, WARM = "0028", "0078"  # 4.0 and 12.0 degrees
FIELDS = ("--fields", "temp:i16*0.1")


@pytest.mark.parametrize("antennas", [1, 4])
@pytest.mark.parametrize("model", MODELS)
def test_every_job_of_the_manual(optc, tmp_path, monkeypatch, model, antennas):
    monkeypatch.chdir(tmp_path)
    field = Tags(dict.fromkeys(SHELF.epcs, bytes(8)))
    with served(field, model, antennas=antennas) as server:

        def run(*arguments, status=0):
            done = optc(*arguments, "--link", server.url, "--json")
            assert done.status == status, done.err
            return done.objects

        (found,) = run("inventory")
        assert {tag["epc"] for tag in found["tags"]} == set(SHELF.epcs)
        rows = [f"{tag['epc']},{tag['category']},{COLD}\n" for tag in found["tags"]]
        Path("tags.csv").write_text("".join(["epc,category,info\n", *rows]))
        (result,) = run("sample", "tags.csv", "--epc-only", "-c", 2, "--seed", 1)
        assert [each["info"] for each in result["categories"]] == ["0" * 12] * 2

        run("provision", "tags.csv", "--panels", 4, "-c", 2, "-o", "store.csv", "--yes")
        results = run("sample", "store.csv", "--protocol", "panel", "--repeat", 2, "--seed", 1)
        assert [each["info"] for r in results for each in r["categories"]] == [COLD] * 4
        watched = optc("watch", "store.csv", "--link", server.url, "--every", 0.01, "--repeat", 2)
        assert (watched.status, "2 of 2" in watched.out + watched.err) == (0, True)

        odd = SHELF.epcs[2]
        Path("odd.csv").write_text(f"epc,category_id,info\n{odd},1,{WARM}\n")
        run("provision", "odd.csv", "--yes")
        (answer,) = run("find", "store.csv", *FIELDS, "--where", "temp > 8", "--seed", 1)
        assert [tag["epc"] for tag in answer["matches"]] == [odd]
        (answer,) = run("audit", "store.csv", "--seed", 1, status=1)
        assert [tag["epc"] for tag in answer["matches"]] == [odd]

        (report,) = run("conformance", "-c", 1, "--seed", 1)
        assert report["passed"]
        assert sum(check["verdict"] == "passed" for check in report["checks"]) > 5
        assert specs_left(server) == ([], [])


@pytest.mark.parametrize("model", MODELS)
def test_a_bank_longer_than_one_write_or_read_is_written_and_read_to_its_end(model):
    listed, info = tag_list(2), "".join(f"{n:04X}" for n in range(64))
    wanted = TagList(listed.categories, listed.epcs, dict.fromkeys(listed.epcs, info))
    with served(Tags(dict.fromkeys(listed.epcs, bytes(140))), model, antennas=1) as server:
        assert provision(wanted, confirm=bool, link=link(server.url)).complete
        assert {tag.info for tag in drawn(survey(listed, server))} == {info + "0000" * 5}


def test_long_masks_are_spread_over_messages_that_an_r420_takes():
    epcs = [f"{n:04X}" * 16 for n in range(1, 161)]
    listed = TagList.of(Category("long", 1, epcs))
    passes = [Pass(None, each.selects, (), expected=5) for each in by_epc(epcs, 5)]
    with served(field_of(listed), "r420", filters=5, antennas=1) as server, Proxy(server) as proxy:
        reports = run_passes(proxy, *passes)
    assert set().union(*(report.seen for report in reports)) == set(epcs)
    assert 5000 < max(map(len, proxy.sent_bytes)) <= 10_000


@pytest.mark.parametrize("words", [0, 3])
def test_a_bad_crc_is_not_taken_for_a_tag_with_nothing_to_give(words):
    listed = tag_list(30, 30)
    with served(field_of(listed), "r420", read_crc_errors=0.2, antennas=1) as server:
        result = survey(listed, server, options={"protocol": "read-all", "info_words": words})
    assert_all_read(result)
    assert len(drawn(result)) == 60


def test_antennas_are_asked_about_once_and_a_survey_starts_on_the_readers_own_channel():
    with served(field_of(SHELF), "r420", region="etsi") as server, Proxy(server) as proxy:
        assert_all_read(survey(SHELF, proxy, power=20))
    assert len(proxy.of_type(messages.GET_READER_CONFIG)) == 1
    configured = [spec.inventory_parameter_specs[0] for spec in proxy.ai_specs]
    channels = [c.antenna_configurations[0].rf_transmitter.channel_index for c in configured]
    # Two rounds set the clock, and four show that the reader goes where it is told.
    assert (channels[:6], set(channels[6:])) == ([3, 3, 1, 2, 3, 4], {3})


def test_the_host_stops_an_rospec_that_runs_on_before_deleting_it(caplog):
    changes = {"ignores_stop_triggers": True, "antennas": 1}
    with served(field_of(SHELF), "strict", **changes) as server:
        assert set(inventory(link=link(server.url, timeout=0.3)).tag_list.epcs) == set(SHELF.epcs)
        assert specs_left(server) == ([], [])
    assert "does not say how many filters" in caplog.text
    assert "so optc stops it" in caplog.text


@pytest.mark.parametrize(("model", "tags"), [("r420", 800), ("fx9600", 800), ("strict", 1600)])
def test_a_shelf_that_takes_many_dwells_is_heard_whole_in_under_two_reads_a_tag(model, tags):
    _, _, found, reads, _ = stocktake.row(model, 1, tags)
    assert (found, float(reads) < 2) == ("100.00%", True)


def test_on_an_r420_a_pass_that_outlasts_a_dwell_is_one_round_and_reads_each_tag_once():
    listed = tag_list(40, 40, consecutive=True)
    passes = [Pass(None, (on_epc(c.epcs[0][:16]),), c.epcs) for c in listed.categories] * 2
    with served(field_of(listed), "r420", antennas=1) as server, Proxy(server) as proxy:
        with open_llrp(link(proxy.url, mode=2)) as reader:
            before, meter = len(proxy.ai_specs), Meter(None, PROFILES["paper"])
            reports = list(reader.run_passes(passes, SurveyOptions(info_words=3), meter))
        assert len(proxy.ai_specs) - before == 1 + len(passes)
    assert [set(report.read) for report in reports] == [set(each.tags) for each in passes]
    sent = [each for each in proxy.received if isinstance(each, messages.RO_ACCESS_REPORT)]
    assert sum(data.tag_seen_count.tag_count for r in sent for data in r.tag_report_datas) == 160


def test_a_reader_that_leaves_session_2_at_b_loses_no_tag():
    with served(field_of(SHELF), "r420", resets_within_attempt=False, antennas=1) as server:
        for seed in range(3):
            assert_all_read(survey(SHELF, server, seed=seed, options={"c": 3, "collect": "masks"}))


@pytest.mark.parametrize(("scene", "antennas"), [("crate", 1), ("room", 4)])
def test_the_plain_reader_is_known_to_hop_in_a_scene(scene, antennas):
    listed = tag_list(20)
    with emulate(listed, shelf=Shelf(scene=scene), seed=1) as url:
        result = sample(listed, SurveyOptions(c=20), link=link(url), seed=1)
    assert result.missing_rate.low == 0  # none is gone
    assert result.hearing.channels > 1
    assert (result.hearing.antennas > 1) == (antennas > 1)


def test_a_readers_own_certificate_needs_no_name_but_one_from_an_authority_does(tmp_path):
    authority = self_signed(tmp_path, "DNS:elsewhere")
    issue = "openssl req -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=FX9600"
    issue += " -x509 -CA reader.pem -keyout - -out -"
    (issued := tmp_path / "issued.pem").write_bytes(check_output(issue.split(), cwd=tmp_path))
    for own in (authority, issued):
        with on_tcp(field_of(tag_list(2)), certificate=own) as server:
            assert len(inventory(link=link(server.url, ca_file=own)).tag_list.epcs) == 2
            if own is issued:
                with pytest.raises(LinkError, match="IP address mismatch"):
                    inventory(link=link(server.url, ca_file=authority))


def test_tls_verifies_the_reader_and_each_wrong_scheme_suggests_the_other(tmp_path):
    certificate = self_signed(tmp_path)
    with on_tcp(field_of(SHELF), "fx9600", certificate, antennas=1) as server:
        assert server.url.startswith("llrps://")
        assert_all_read(survey(SHELF, server, ca_file=certificate))
        with pytest.raises(LinkError, match=r"not trusted.*--ca-file"):
            inventory(link=link(server.url))
        with pytest.raises(LinkError, match="use llrps://"):
            inventory(link=link(server.url.replace("llrps", "llrp"), timeout=0.2))
    with on_tcp(field_of(SHELF)) as server, pytest.raises(LinkError, match="use llrp://"):
        inventory(link=link(server.url.replace("llrp", "llrps"), ca_file=certificate))
