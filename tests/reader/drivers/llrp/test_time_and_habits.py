"""The reader's own clock, and the habits of real readers that could pass for missing tags."""

import pytest

from reader.lists.tag_list import Category, TagList
from reader.options import SurveyOptions
from reader.result import Status
from tag_emulator.field.field import Field
from tests.llrp_requests import add_access, notification
from tests.llrp_rig import Proxy, ask, assert_all_read, event_of, field_of, link, served, survey
from tests.shelves import drawn, own_value, tag_list, write_list
from tools.api import report
from tools.jobs.stock import provision
from tools.jobs.surveys import plan, sample, surveys
from tools.shelf.options import Shelf
from tools.shelf.stocking import make_field
from wire.llrp import messages, params
from wire.tags.images import make_images

LISTED = tag_list(12, 30, 1, 7)
HALF = TagList.of(*(Category(c.name, c.id, c.epcs[::2]) for c in LISTED.categories))


def with_read_result(code):
    def hook(message):
        for entry in getattr(message, "tag_report_datas", ()):
            entry.access_command_op_spec_results = [params.C1G2ReadOpSpecResult(result=code)]

    return hook


def test_the_readers_seconds_cover_its_own_timestamps():
    # A second a round and a request, so that the host's own milliseconds do not matter.
    with served(field_of(LISTED), round_ms=1000, request_ms=1000) as server, Proxy(server) as proxy:
        result = survey(LISTED, proxy, options={"protocol": "read-all"}, mode=2)
    events = [event_of(m) for m in proxy.received if event_of(m)]
    stamps = [e.timestamp.microseconds / 1e6 for e in events if e.ro_spec_event]
    greeting = events[0].timestamp.microseconds / 1e6
    assert stamps[-1] - stamps[0] + 5 < result.seconds.reader < stamps[-1] - greeting + 5
    assert result.to_json()["seconds"]["reader"] == result.seconds.survey


def test_air_time_is_computed_for_the_readers_mode_where_it_is_stated():
    options = {"protocol": "read-all", "profile": "dense-m8"}
    with served(field_of(LISTED)) as server:
        took = {m: survey(LISTED, server, options=options, mode=m).seconds for m in (0, 3, 1002)}
    assert took[0].air < took[3].air / 5
    assert all(seconds.floor <= seconds.air < seconds.reader for seconds in took.values())


def test_sample_and_compare_show_and_rank_by_the_readers_clock(optc, tmp_path):
    tags = write_list(tmp_path / "tags.csv", tag_list(*[6] * 12))
    with served(field_of(tag_list(*[6] * 12)), round_ms=300) as server:
        way = ("--link", server.url, "-c", 1, "--collect", "masks")
        assert "s on the reader's clock, collected by masks" in optc("sample", tags, *way).out
        shown = optc("compare", tags, *way, "--protocol", "select-uniform,read-all").out
    assert "reader s" in shown
    assert "Least time on the reader's clock: read-all." in shown


@pytest.mark.parametrize(("round_ms", "way"), [(1, "masks"), (1000, "sweep")])
def test_plans_are_priced_from_the_readers_own_timings(round_ms, way):
    listed = tag_list(*[20] * 20)
    with served(field_of(listed), round_ms=round_ms) as server:
        reading = plan(listed, SurveyOptions(c=4), seed=1, link=link(server.url, mode=3)).reading
        result = survey(listed, server, options={"c": 4, "collect": way}, mode=3)
    assert (reading.way == "masks") == (way == "masks")
    assert_all_read(result)


def test_a_sweep_reads_few_tags_but_those_drawn_and_leaves_others_specs_disabled():
    listed = tag_list(*[40] * 5)
    with served(field_of(listed)) as server:
        ask(server, add_access(number=8))
        with Proxy(server) as proxy:
            result = survey(listed, proxy, options={"c": 3, "collect": "sweep"}, mode=3)
        (left,) = ask(server, messages.GET_ACCESSSPECS())[0].access_specs
    assert_all_read(result)
    assert (left.access_spec_id, left.current_state) == (8, False)
    entries = [entry for m in proxy.received for entry in getattr(m, "tag_report_datas", ())]
    assert len({entry.epc_parameter.epc for entry in entries}) == 200
    assert sum(bool(entry.access_command_op_spec_results) for entry in entries) < 100


@pytest.mark.parametrize("collect", ["auto", "masks", "sweep"])
def test_lost_frames_make_few_false_absences(collect):
    listed, options = tag_list(*[12] * 20), SurveyOptions(c=5, collect=collect)
    with served(field_of(listed, loss=0.05)) as server:
        results = list(surveys(listed, options, repeat=3, seed=1, link=link(server.url)))
    statuses = [tag.status for result in results for tag in drawn(result)]
    assert statuses.count(Status.SILENT) < 0.01 * len(statuses)


def test_a_reader_that_overlooks_tags_without_any_fault_is_found_out():
    listed, heard = tag_list(300), set()

    def overlook_once(message):
        for entry in list(getattr(message, "tag_report_datas", ())):
            if (epc := entry.epc_parameter.epc) not in heard and epc[0] < 50:
                message.tag_report_datas.remove(entry)
            heard.add(epc)

    with served(field_of(listed)) as server, Proxy(server, overlook_once) as proxy:
        assert_all_read(survey(listed, proxy, options={"protocol": "read-all"}))


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize("session", range(4))
def test_repeated_surveys_are_right_in_every_session_and_search_mode(session, dual, caplog):
    with served(field_of(HALF), dual_target=dual) as server:
        reader = link(server.url, session=session)
        results = [
            r for c in (2, 30) for r in surveys(LISTED, SurveyOptions(c=c), repeat=2, link=reader)
        ]
        written = provision(
            TagList(HALF.categories, HALF.epcs, {HALF.epcs[0]: "07EB"}), confirm=bool, link=reader
        )
    for tag in (tag for result in results for tag in drawn(result)):
        assert tag.status is (Status.ANSWERED if tag.epc in HALF.epcs else Status.SILENT)
    assert written.complete
    assert ("optc uses session 0 instead" in caplog.text) == bool(session and not dual)


@pytest.mark.parametrize("code", [1, 4, 5])
def test_a_tag_that_refuses_the_read_is_there(code):
    with served(field_of(LISTED)) as server, Proxy(server, with_read_result(code)) as proxy:
        result = survey(LISTED, proxy)
    assert {(tag.status, tag.info) for tag in drawn(result)} == {(Status.ANSWERED, None)}


def test_tags_with_no_user_memory_answer_on_an_impinj_reader():
    bare = Field(make_images(LISTED.epcs, [b""] * 50))
    with served(bare, impinj=True) as server, Proxy(server) as proxy:
        assert survey(LISTED, proxy, options={"epc_only": True}).complete
    entries = [entry for m in proxy.received for entry in getattr(m, "tag_report_datas", ())]
    assert {r.result for entry in entries for r in entry.access_command_op_spec_results} == {4}


@pytest.mark.parametrize("code", [2, 3, 6, 200])
def test_a_tag_whose_read_fails_is_there_but_unread(optc, tmp_path, code):
    tags = write_list(tmp_path / "tags.csv", LISTED)
    with served(field_of(LISTED)) as server, Proxy(server, with_read_result(code)) as proxy:
        run = optc("sample", tags, "--link", proxy.url)
    assert run.status == 1
    assert "16 tags are there but unread" in run.out
    assert "higher --power" in run.err
    assert "damaged" not in run.out


def test_an_antenna_unplugged_in_mid_survey_is_no_missing_tag():
    def unplug(message):
        if getattr(message, "tag_report_datas", None):
            event = params.AntennaEvent(event_type=0, antenna_id=2)
            return [message, notification(antenna_event=event)]
        return None

    with served(field_of(HALF)) as server, Proxy(server, unplug) as proxy:
        result = survey(LISTED, proxy)
    assert "antenna 2" in result.error
    assert "unplugged" in result.error
    assert {tag.status for tag in drawn(result)} == {Status.ANSWERED, Status.NOT_ASKED}
    assert result.missing_rate is None


@pytest.mark.parametrize("seed", range(3))
def test_a_shelf_with_nine_tags_in_ten_gone_is_not_read_by_masks(seed):
    # 200 masks take 40 rounds, and then two second looks. The 80 tags take one round.
    listed = tag_list(*[20] * 40)
    thin = TagList.of(*(Category(c.name, c.id, c.epcs[:2]) for c in listed.categories))
    with served(field_of(thin), filters=5) as server:
        result = survey(listed, server, seed=seed, options={"c": 5, "epc_only": True}, mode=2)
    assert result.collected_by in ("everything", "sweep")


def test_on_the_virtual_clock_one_seed_gives_one_conversation():
    def conversation():
        field = make_field(LISTED, Shelf(scene="room", missing=0.2, loss=0.02), 1)
        with served(field, "r420") as server, Proxy(server) as proxy:
            return survey(LISTED, proxy).seconds.reader, proxy.sent, proxy.received

    assert conversation() == conversation()


def test_a_category_with_no_answer_shows_what_its_other_tags_gave(optc, tmp_path):
    listed = tag_list(8, 8)
    tags, result = write_list(tmp_path / "tags.csv", listed), tmp_path / "result.json"
    gone = {
        tag.epc
        for tag in sample(listed, SurveyOptions(protocol="select-uniform", c=7), seed=1)
        .categories[0]
        .sampled
    }
    (left,) = set(listed.categories[0].epcs) - gone
    there = TagList.of(Category("c1", 1, (left,)), listed.categories[1])
    with served(field_of(there)) as server:
        command = ("sample", tags, "-c", 7, "--seed", 1, "--link", server.url)
        shown, stored = optc(*command), optc(*command, "--json")
    result.write_text(stored.out)
    first, second = stored.objects[0]["categories"]
    assert (first["info"], second["not_drawn"]) == (None, [])
    assert first["not_drawn"] == [{"epc": left, "info": own_value(left), "values": None}]
    for text in (shown.out, report(result)):
        assert all(words in text for words in ("Not drawn, but read", own_value(left)))
