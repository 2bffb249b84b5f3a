"""Wherever the API takes a frame, a link or a path, it takes the obvious forms and no others."""

import inspect
from contextlib import AbstractContextManager
from dataclasses import replace
from types import GeneratorType

import pytest
from bitarray import bitarray

import optc

TAGS = optc.generate(2, 5, seed=1)
TAGS = replace(TAGS, infos=dict.fromkeys(TAGS.epcs, "ABCD"))
REQUIRED = {
    "tags": TAGS,
    "where": "expiry < 2027-01-01",
    "every": 0,
    "confirm": bool,
    "earlier": optc.Provisioning(()),
    "vary": {"c": [1]},
    "trace": [optc.Query()],
    "path": "out.vcd",
    "a": [],
    "b": [],
    "tag_list": TAGS,
    "result": None,
    "bits": "0000",
    "masks": [optc.Select(pointer=32, mask="0")],
}
LINKS_AND_PATHS = {
    *("link", "tags", "path", "log", "backup", "earlier", "folder", "sources", "certificate"),
    *("expect", "protocol", "trace", "a", "b", "stream", "bits"),
}
EVERY_SUCH_ARGUMENT = [
    (name, parameter)
    for name in optc.__all__
    if inspect.isfunction(function := getattr(optc, name))
    for parameter in inspect.signature(function).parameters
    if parameter in LINKS_AND_PATHS
    and name not in ("sample_size", "success_probability")
    and (name, parameter) != ("check_link", "trace")
]


def run_to_its_first_result(made):
    if isinstance(made, AbstractContextManager):
        with made:
            return
    if isinstance(made, GeneratorType):
        next(made)


@pytest.mark.parametrize("wrong", [99, object()], ids=["a number", "an object"])
@pytest.mark.parametrize(("name", "parameter"), EVERY_SUCH_ARGUMENT)
def test_any_other_form_gives_an_input_error(name, parameter, wrong, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    function = getattr(optc, name)
    declared = inspect.signature(function).parameters.values()
    given = {p.name: REQUIRED.get(p.name) for p in declared if p.default is p.empty}
    with pytest.raises(optc.InputError, match=r"not the (int 99|object <)"):
        run_to_its_first_result(function(**given | {parameter: wrong}))


def test_a_link_may_be_a_url_a_list_options_or_an_open_link():
    def trace_on(link):
        optc.sample(TAGS, optc.SurveyOptions(c=2), seed=3, link=link, trace=(lines := []).append)
        return lines

    expected = trace_on(optc.LinkOptions())
    with optc.open_tags(TAGS, record=True) as opened:
        opened.exchange(optc.Query(session=2))  # the job must not depend on what came before
        opened.trace.clear()
        for link in ("loopback", ["loopback"], optc.LinkOptions(urls="loopback"), opened):
            assert trace_on(link) == expected
        assert optc.diff_traces(opened.trace, expected).equal
        with pytest.raises(optc.InputError, match="already open"):
            optc.sample(TAGS, link=opened, shelf=optc.Shelf(missing=0.5))


def test_a_readers_url_will_do_as_a_link():
    with optc.emulate(TAGS) as url:
        assert set(optc.inventory(link=url).tag_list.epcs) == set(TAGS.epcs)


def test_a_list_may_be_written_to_a_path_and_stocked_from_one(tmp_path):
    optc.write_tag_list(path := tmp_path / "tags.csv", TAGS)
    found = optc.inventory(shelf=optc.Shelf(field=path), log=tmp_path / "reads.csv")
    assert set(found.tag_list.epcs) == set(TAGS.epcs)
    assert set(optc.read_tag_list(tmp_path / "reads.csv").epcs) == set(TAGS.epcs)


def test_a_frame_may_be_a_frame_bits_or_text():
    query = optc.Query()
    forms = (
        query,
        query.bits,
        bitarray(query.bits, endian="little"),
        "1000 " + query.bits[4:].to01(),
    )
    with optc.open_tags(TAGS) as link:
        for form in forms:
            assert optc.decode(form) == query
            assert link.exchange(form).collided
            assert len(optc.Tag(TAGS.epcs[0]).receive(form)) == 16
        for wrong in (b"\x80", 8, None, optc.Query, "query"):
            with pytest.raises(optc.InputError):
                link.exchange(wrong)


@pytest.mark.parametrize("mask", ["0x3a", "0X3A", b"\x3a", optc.Bits("00111010")])
def test_a_mask_may_be_hex_bytes_or_bits(mask):
    assert optc.Select(pointer=32, mask=mask) == optc.Select(pointer=32, mask="00111010")


@pytest.mark.parametrize("mask", ["3034", 0x30, "0x3g", None])
def test_a_mask_that_could_mean_two_things_is_refused(mask):
    with pytest.raises(optc.FrameError, match="hex after 0x"):
        optc.Select(pointer=32, mask=mask)


def test_sampling_frames_take_the_fields_that_decode_shows():
    entry = {"category_id": 1, "size": 2, "sample_size": 2, "seeds": [3]}
    assert optc.Seeds([entry]) == optc.Seeds((optc.Entry(1, 2, 2, (3,)),))
    assert optc.decode(optc.Roll(5, [entry]).bits) == optc.Roll(5, [[1, 2, 2, [3]]])
    assert optc.Recall(5, [[1, "01"]]).calls == (optc.Call(1, "01"),)
    for wrong in (lambda: optc.Seeds([{"size": 2}]), lambda: optc.Recall(5, [[1, 2]])):
        with pytest.raises(optc.FrameError):
            wrong()
