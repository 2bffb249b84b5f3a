"""Readers with fixed frequencies, reports that trail their events, and lines that stall."""

from contextlib import contextmanager

import pytest

from tests.llrp_rig import Proxy, ask, assert_all_read, field_of, link, served, survey
from tests.shelves import tag_list
from tools import api
from tools.benchmark.presence import Case, inventory
from tools.benchmark.references.airs import scene_of
from tools.links.in_process import reachable
from wire.llrp import impinj, messages

LISTED = tag_list(10, 10)
MODELS = ("plain", "r420", "fx9600", "strict")


def weak_field(channels=4):
    """The tags of the first category answer on one channel only."""
    return field_of(LISTED, scene=scene_of("products", LISTED, channels, 2))


def frequencies(server):
    (stated,) = ask(server, messages.GET_READER_CAPABILITIES())
    return stated.regulatory_capabilities.uhf_band_capabilities.frequency_information


@pytest.mark.parametrize("model", MODELS)
def test_a_region_decides_the_frequencies_that_are_listed(model):
    with served(weak_field(), model, region="fcc") as server:
        assert len(frequencies(server).frequency_hop_tables[0].frequency) == 50
    for region in (None, "etsi", "etsi-auto"):
        with served(weak_field(), model, region=region) as server:
            listed = frequencies(server)
        # ETSI EN 302 208's four channels for readers, in kHz.
        assert listed.fixed_frequency_table.frequency == [865_700, 866_300, 866_900, 867_500]
        assert not listed.hopping


def test_a_region_is_one_of_three(optc, tmp_path):
    (tags := tmp_path / "tags.csv").write_text("\n".join(LISTED.epcs))
    assert "fcc, etsi, etsi-auto" in optc("emulate", tags, "--llrp", 0, "--region", "mars").err
    assert "goes with --llrp" in optc("emulate", tags, "--serial", "--region", "etsi").err


@pytest.mark.parametrize("model", MODELS)
def test_in_europe_only_listed_channels_are_named_and_the_readers_setting_stays(model):
    with served(weak_field(), model, region="etsi") as server:
        (before,) = ask(server, messages.GET_READER_CONFIG())
        with Proxy(server) as proxy:
            result = survey(LISTED, proxy)
        (after,) = ask(server, messages.GET_READER_CONFIG())
    assert_all_read(result)
    assert after.antenna_configurations == before.antenna_configurations
    settings = (spec.inventory_parameter_specs[0].antenna_configurations for spec in proxy.ai_specs)
    named = [each.rf_transmitter for some in settings for each in some if each.rf_transmitter]
    own = before.antenna_configurations[0].rf_transmitter
    assert {each.channel_index for each in named} == {1, 2, 3, 4}
    assert {each.transmit_power for each in named} == {own.transmit_power}


def test_a_reader_that_moves_by_itself_is_not_believed_to_go_where_it_is_told():
    with served(weak_field(), "r420", region="etsi-auto", dwell_ms=0) as server:
        found = api.inventory(link=link(server.url))
    assert (found.unheard, found.hearing.covered) == (1, 0.25)


def test_a_log_for_a_fixed_time_and_writes_use_every_fixed_channel():
    with served(weak_field(), "r420", region="etsi") as server:
        assert len(api.inventory(link=link(server.url), seconds=1).tag_list.epcs) == 20
        wanted = api.TagList(LISTED.categories, LISTED.epcs, dict.fromkeys(LISTED.epcs, "07EB"))
        assert api.provision(wanted, confirm=bool, link=link(server.url)).complete


@pytest.mark.parametrize("flushes", [True, False])
@pytest.mark.parametrize("model", ["plain", "fx9600", "strict"])
def test_reports_that_are_held_back_are_credited_to_their_own_pass(model, flushes):
    late = {"report_delay_ms": 250, "answers_empty_get_report": flushes, "antennas": 1}
    with served(field_of(LISTED), model, **late) as server, Proxy(server) as proxy:
        result = survey(LISTED, proxy, options={"c": 4, "collect": "masks", "info_words": 3})
    with served(field_of(LISTED), model, antennas=1) as server, Proxy(server) as prompt:
        survey(LISTED, prompt, options={"c": 4, "collect": "masks", "info_words": 3})
    assert_all_read(result)
    assert len(proxy.ai_specs) == len(prompt.ai_specs)  # so no tag had to be asked again


def test_a_reader_whose_reports_are_late_passes_its_check():
    with served(field_of(tag_list(4)), "fx9600", report_delay_ms=250, antennas=1) as server:
        assert api.check_reader(link(server.url)).passed


def test_an_impinj_reader_is_asked_for_low_latency_and_put_back():
    with served(field_of(LISTED), "r420", report_delay_ms=250) as server, Proxy(server) as proxy:
        assert_all_read(survey(LISTED, proxy))
        assert server.now <= 0.25  # for the one report that was held before it was asked
    given = [each for sent in proxy.of_type(messages.SET_READER_CONFIG) for each in sent.custom]
    assert given == [impinj.ImpinjReportBufferConfiguration(report_buffer_mode=n) for n in (1, 0)]


@pytest.mark.parametrize("model", ["r420", "strict"])
def test_hop_events_that_are_wrong_or_absent_cost_time_but_no_tag(model):
    with served(weak_field(50), model, hop_events_lag=True) as server:
        found = api.inventory(link=link(server.url))
    assert (len(found.tag_list.epcs), found.unheard) == (20, 0)


def test_a_reader_that_never_hops_is_never_sure():
    with served(field_of(LISTED), "r420", dwell_ms=0, antennas=1) as server:
        assert api.inventory(link=link(server.url)).unheard > 0
    assert inventory(Case("r420", "clean"), tags=20)["sure"]


@pytest.mark.parametrize("model", ["plain", "r420"])
def test_a_reader_that_ignores_stop_triggers_lists_a_few_tags_in_seconds(model):
    with served(field_of(LISTED), model, ignores_stop_triggers=True, antennas=1) as server:
        assert len(api.inventory(link=link(server.url)).tag_list.epcs) == 20
        assert server.now < 13


class StallingCable:
    """At the first report, all that the reader sends is held up for some seconds."""

    def __init__(self, cable, seconds):
        self._cable, self._seconds, self.close = cable, seconds, cable.close
        self._held, self._until, self._unsent = b"", None, b""

    @property
    def now(self):
        return self._cable.now

    def send(self, data):
        self._unsent += data
        if self._until is None or self.now >= self._until:
            self._cable.send(self._unsent)
            self._unsent = b""

    def take(self, until):
        while self._until is not None and self.now < self._until:
            self._held += self._cable.take(min(until, self._until)) or b""
            if self.now >= until:
                return None
        self.send(b"")
        data, self._held = self._held or self._cable.take(until), b""
        if self._until is None and data and bytes.fromhex(LISTED.epcs[0]) in data:
            self._held, self._until = data, self.now + self._seconds
            return self.take(until)
        return data


@contextmanager
def stalling(model, seconds):
    with (
        served(field_of(LISTED), model, antennas=1) as server,
        reachable(lambda: StallingCable(server.connect(), seconds)) as url,
    ):
        yield link(url)


@pytest.mark.parametrize("model", ["plain", "r420"])
def test_a_line_that_stalls_is_not_blamed_on_the_stop_trigger(model, caplog):
    options = api.SurveyOptions(c=10, collect="masks")
    with stalling(model, 6) as reader:
        assert_all_read(api.sample(LISTED, options, seed=1, link=reader))
    with stalling(model, 60) as reader:
        assert "has sent nothing" in api.sample(LISTED, options, seed=1, link=reader).error
    assert "will not end an inventory" not in caplog.text
