"""Several readers as one site, and how many tags a survey shows to be present."""

from contextlib import ExitStack
from dataclasses import replace

import pytest

import optc as library
from optc import Present, Shelf, Status, SurveyOptions
from tests.shop import Zone, epc, tags_of, write_shelf

# Each zone has a product of its own, and part of a fourth. Two zones both hear some of that one.
ZONES = [
    tags_of(0, range(20)) + tags_of(3, range(10)),
    tags_of(1, range(20)) + tags_of(3, range(8, 20)),
    tags_of(2, range(20)) + tags_of(3, range(20, 30)),
]
EVERY_TAG = sorted({tag for zone in ZONES for tag in zone})
OPTIONS = SurveyOptions(epc_only=True, c=8, fields="day:date")
EXPIRED = {epc(0, 1), epc(2, 7), epc(3, 9)}


@pytest.fixture(params=[("fcc", ["r420"] * 3), ("etsi", ["r420", "fx9600", "strict"])], ids=str)
def zones(request, tmp_path):
    region, models = request.param

    def day(tag):
        return "20261201" if tag in EXPIRED else "20270301"

    with ExitStack() as stack:
        yield [
            Zone(
                stack,
                write_shelf(tmp_path / f"{tags[0]}.csv", tags, day),
                model=model,
                antennas=antennas,
                region=region,
            )
            for tags, model, antennas in zip(ZONES, models, (2, 1, 1), strict=True)
        ]


def urls(zones):
    return [zone.url for zone in zones]


def test_a_tag_that_any_reader_hears_is_present(zones, tmp_path):
    found = library.inventory(link=urls(zones))
    assert (list(found.tag_list.epcs), found.unheard, found.error) == (EVERY_TAG, 0, None)
    library.write_tag_list(tmp_path / "tags.csv", found.tag_list)
    listed = library.read_tag_list(tmp_path / "tags.csv")
    assert all(tag in ZONES[urls(zones).index(url)] for tag, url in listed.readers.items())
    assert set(listed.antennas.values()) <= {1, 2}
    for tags in (listed, replace(listed, readers={}, antennas={})):
        result = library.sample(tags, OPTIONS, link=urls(zones), seed=1)
        assert (result.missing_rate.silent, result.missing_rate.asked) == (0, 32)
    answer = library.find(listed, OPTIONS, where="day < 2027-01-01", link=urls(zones), seed=1)
    assert (answer.sure, {match.epc for match in answer.matches}) == (True, EXPIRED)
    assert all(match.epc in ZONES[urls(zones).index(match.reader)] for match in answer.matches)


@pytest.mark.parametrize("sends_left", [0, 14, 17], ids=["at the start", "early", "part-way"])
def test_the_tags_of_a_reader_that_is_down_are_not_asked_and_never_missing(zones, sends_left):
    listed = library.inventory(link=urls(zones), quick=True).tag_list
    zones[1].sends_left = sends_left
    result = library.sample(listed, OPTIONS, link=urls(zones), seed=1)
    assert (result.error, result.missing_rate) == (None, None)
    assert result.warnings[0].startswith(f"{zones[1].url} is down, so its tags were not asked")
    for category in result.categories:
        assert category.present.high == category.size
        for tag in category.sampled:
            is_cut_off = listed.readers[tag.epc] == zones[1].url
            assert tag.answered or (is_cut_off and tag.status is Status.NOT_ASKED)
    answer = library.find(listed, OPTIONS, where="day < 2027-01-01", link=urls(zones), seed=1)
    assert (answer.sure, {match.epc for match in answer.matches}) == (False, EXPIRED)
    found = library.inventory(link=urls(zones), quick=True)
    assert (found.unheard, zones[1].url in found.error) == (None, True)


def test_only_a_site_with_no_reader_left_is_a_failed_link(zones):
    for zone in zones:
        zone.switch(on=False)
    with pytest.raises(library.LinkError, match="every reader is down"):
        library.inventory(link=urls(zones))
    with pytest.raises(library.InputError, match="only with other readers"):
        library.inventory(link=[zones[0].url, "loopback"])


def test_provision_writes_each_tag_through_the_reader_that_reaches_it(zones):
    wanted = [library.Category(f"p{n}", 50 + n, (epc(n, 0), epc(n, 19))) for n in range(3)]
    listed = library.TagList.of(*wanted)
    done = library.provision(listed, confirm=lambda _: True, link=urls(zones), seed=1)
    assert {tag.epc: tag.after[:4] for tag in done.having(library.TagState.WRITTEN)} == {
        tag: f"{category.id:04X}" for category in wanted for tag in category.epcs
    }


def test_provision_names_a_reader_that_is_down(zones, caplog):
    listed = library.TagList.of(library.Category("p", 50, (epc(0, 0), epc(1, 0))))
    zones[1].switch(on=False)
    done = library.provision(listed, confirm=lambda _: True, link=urls(zones), seed=1)
    assert [tag.epc for tag in done.having(library.TagState.WRITTEN)] == [epc(0, 0)]
    assert done.error == f"{zones[1].url} could not be used"
    assert f"{zones[1].url} is down" in caplog.text


@pytest.mark.parametrize("protocol", ["opt-c", "opt-s", "select-uniform", "read-all"])
def test_present_is_exact_where_every_tag_was_asked(protocol):
    listed = library.generate(4, 12, seed=1)
    left = [replace(each, epcs=each.epcs[2 * n :]) for n, each in enumerate(listed.categories)]
    options, shelf = SurveyOptions(protocol=protocol, c=12), Shelf(field=library.TagList.of(*left))
    result = library.sample(listed, options, shelf=shelf, seed=1)
    assert [each.present for each in result.categories] == [
        Present(n, n, n) for n in (12, 10, 8, 6)
    ]


@pytest.mark.parametrize("air", [{}, {"scene": "crate"}, {"loss": 0.05}], ids=str)
def test_present_holds_the_truth_in_bad_air_too(air):
    listed = library.generate(100, 30, seed=1)
    left = [replace(each, epcs=each.epcs[n % 25 :]) for n, each in enumerate(listed.categories)]
    shelf = Shelf(field=library.TagList.of(*left), **air)
    result = library.sample(listed, SurveyOptions(protocol="opt-s"), shelf=shelf, seed=1)
    pairs = zip(result.categories, left, strict=True)
    assert sum(c.present.low <= len(there.epcs) <= c.present.high for c, there in pairs) >= 94
