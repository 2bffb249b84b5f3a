"""What users of other LLRP tools trip over."""

import pytest

from reader.result import Status
from reader.selects.plan import Pass, chain, whole_epc
from tests.llrp_requests import Bench, a_filter, add_rospec, ai_spec, antenna, epcs
from tests.llrp_rig import Proxy, assert_all_read, command_of, field_of, run_passes, served, survey
from tests.shelves import drawn, own_value, tag_list
from wire.errors import InputError
from wire.gen2.commands import Select
from wire.llrp import BitStr, messages, params

LISTED = tag_list(20, 9)


@pytest.fixture
def reader():
    with served(field_of(LISTED)) as server:
        yield server


def test_a_third_filter_overflows_so_the_client_plans_within_two(reader):
    three = add_rospec(ai_spec(antenna(*[a_filter("1")] * 3)))
    assert Bench(field_of(LISTED)).status(three).status_code == 105
    with Proxy(reader) as proxy:
        assert_all_read(survey(LISTED, proxy, options={"max_filters": 5, "collect": "masks"}))
    assert max(len(command_of(spec).c1_g2_filters) for spec in proxy.ai_specs) == 2


def test_state_aware_actions_are_silently_ignored_so_the_client_sends_none(reader):
    all_but = params.C1G2TagInventoryStateAwareFilterAction(action=4)
    aware = a_filter("1", None, c1_g2_tag_inventory_state_aware_filter_action=all_but)
    spec = ai_spec(antenna(aware, tag_inventory_state_aware=True))
    assert epcs(Bench(field_of(LISTED)).inventory(spec)) == {e for e in LISTED.epcs if e >= "8"}
    with Proxy(reader) as proxy:
        survey(LISTED, proxy)
    for command in map(command_of, proxy.ai_specs):
        codes = [f.c1_g2_tag_inventory_state_unaware_filter_action for f in command.c1_g2_filters]
        assert not command.tag_inventory_state_aware
        assert all(codes)
        assert codes[0].action in (0, 4)  # so the pass is safe to replay


@pytest.mark.parametrize("claimed_bits", [0, 8, 32, 200])
def test_a_mask_whose_count_and_bytes_disagree_gets_an_error_status(claimed_bits):
    good = add_rospec(ai_spec(antenna(a_filter(f"{0x810203:b}")))).to_bytes(7)
    bad = good.replace(b"\x00\x18\x81\x02\x03", claimed_bits.to_bytes(2) + b"\x81\x02\x03")
    bench = Bench(field_of(LISTED))
    (response,) = bench.send(bad)
    assert isinstance(response, messages.ADD_ROSPEC_RESPONSE)
    assert response.llrp_status.status_code != 0
    bench.do(good)


def test_a_printed_epc_is_a_mask_at_bit_0x20_and_reads_are_in_words(reader, optc):
    epc = optc("inventory", "--link", reader.url).out.splitlines()[1].split(",")[0]
    with Proxy(reader) as proxy:
        (report,) = run_passes(
            proxy, Pass(1, chain([whole_epc(epc, assert_sl=True)], None), (epc,))
        )
    mask = command_of(proxy.ai_specs[0]).c1_g2_filters[0].c1_g2_tag_inventory_mask
    (added,) = proxy.of_type(messages.ADD_ACCESSSPEC)
    assert (mask.mb, mask.pointer, mask.tag_mask) == (1, 0x20, BitStr(96, bytes.fromhex(epc)))
    assert added.access_spec.access_command.access_command_op_specs[0].word_pointer == 1
    assert (report.seen, report.read) == ({epc}, {epc: own_value(epc)})


def test_the_emulated_reader_refuses_a_select_on_the_reserved_bank():
    status = Bench(field_of(LISTED)).status(add_rospec(ai_spec(antenna(a_filter("1", bank=0)))))
    assert status.status_code == 101
    assert "Reserved bank" in status.error_description


@pytest.mark.parametrize(
    ("selects", "words"),
    [
        ([{"bank": 0}], "Reserved bank"),
        ([{"target": 1}], "session flag"),
        ([{"action": 3}], "toggles"),
        ([{"truncate": 1}], "truncates"),
        ([{"pointer": 65536}], "pointer"),
        ([{}] * 3, "this reader takes 2"),
    ],
)
def test_the_client_refuses_selects_that_llrp_cannot_say(reader, selects, words):
    made = tuple(Select(**{"pointer": 32, "mask": "1"} | each) for each in selects)
    with pytest.raises(InputError, match=words):
        run_passes(reader, Pass(None, made, ()))


def test_reads_have_no_operation_count_and_a_missing_result_is_not_a_read(reader):
    def unread(message):
        for entry in getattr(message, "tag_report_datas", ()):
            entry.access_command_op_spec_results = []

    with Proxy(reader, unread) as proxy:
        result = survey(LISTED, proxy)
    specs = [added.access_spec for added in proxy.of_type(messages.ADD_ACCESSSPEC)]
    assert {spec.access_spec_stop_trigger.access_spec_stop_trigger for spec in specs} == {0}
    assert {(tag.status, tag.info) for tag in drawn(result)} == {(Status.UNREAD, None)}


def test_a_reader_that_caps_reports_at_512_tags_loses_none(optc):
    def capped(message):
        del getattr(message, "tag_report_datas", [])[512:]

    listed = tag_list(600)
    with served(field_of(listed)) as server, Proxy(server, capped) as proxy:
        (found,) = optc("inventory", "--link", proxy.url, "--json").objects
    assert [tag["epc"] for tag in found["tags"]] == sorted(listed.epcs)
    assert all(0 < m.ro_spec.ro_report_spec.n <= 512 for m in proxy.of_type(messages.ADD_ROSPEC))


def test_a_refused_observation_trigger_falls_back_to_durations_and_quotes_the_reader(caplog):
    with served(field_of(LISTED), "r420", antennas=1, tag_observation=False) as server:
        assert_all_read(survey(LISTED, server, options={"c": 2}))
        assert "It said: AISpecStopTriggerType 3 is not supported" in caplog.text
        assert_all_read(survey(LISTED, server, options={"protocol": "read-all"}))
