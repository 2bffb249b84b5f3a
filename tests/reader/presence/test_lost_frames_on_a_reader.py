"""When a commercial reader's air is too bad for a missing rate."""

import pytest

from reader.lists.tag_list import Category, TagList
from tests.llrp_rig import Proxy, field_of, served, survey
from tests.shelves import drawn, tag_list
from wire.llrp import params

LISTED = tag_list(*[8] * 6)
THERE = TagList.of(*(Category(c.name, c.id, c.epcs[:6]) for c in LISTED.categories))
READ_ALL = {"protocol": "read-all"}
NO_RESPONSE = 2  # C1G2ReadOpSpecResult


@pytest.mark.parametrize("options", [READ_ALL, {"c": 3, "collect": "masks"}])
@pytest.mark.parametrize("air", [{"burst": 1}, {"burst": 0.6}, {"loss": 0.7}, {"ber": 0.02}])
def test_air_that_is_too_bad_gives_no_missing_rate_and_says_so(air, options):
    with served(field_of(THERE, **air)) as server:
        result = survey(LISTED, server, options=options)
    assert result.missing_rate is None
    assert any("too bad to tell" in warning for warning in result.warnings)


def test_air_that_asking_again_can_mend_gives_the_true_rate():
    with served(field_of(THERE, burst=0.05, dropout=0.01, capture=0.3, loss=0.02)) as server:
        result = survey(LISTED, server, options=READ_ALL)
    assert result.missing_rate.estimate == pytest.approx(2 / 8)
    assert result.missing_rate.low <= 2 / 8 <= result.missing_rate.high


@pytest.mark.parametrize("weak", [THERE.epcs[::3], THERE.epcs], ids=["some", "all"])
def test_tags_that_are_always_heard_and_never_read_do_not_cost_the_rate(weak):
    def fail_reads(message):
        for entry in getattr(message, "tag_report_datas", ()):
            if entry.epc_parameter.epc.hex().upper() in weak:
                failed = params.C1G2ReadOpSpecResult(result=NO_RESPONSE)
                entry.access_command_op_spec_results = [failed]

    with served(field_of(THERE)) as server, Proxy(server, fail_reads) as proxy:
        result = survey(LISTED, proxy, options=READ_ALL)
    assert {tag.epc for tag in drawn(result) if tag.status == "unread"} == set(weak)
    assert result.missing_rate.estimate == pytest.approx(2 / 8)
