"""Programs written against a release keep working: its names and flags may only be added to."""

import json

import pytest

import optc
from tests.promise import surface
from tests.promise.record import RELEASES
from tests.promise.stored import HERE
from tools import api


def every_entry(file):
    entries = [
        pytest.param(name, then, id=f"{release}: {name}")
        for release in RELEASES
        for name, then in json.loads((HERE / release / file).read_text()).items()
    ]
    return pytest.mark.parametrize(("name", "then"), entries)


def assert_takes_the_same_calls(then, now):
    def positional(parameters):
        return [each for each in parameters if each.split()[1].startswith("positional")]

    # A parameter that had to be given may gain a default.
    required = {each.rsplit(" ", 1)[0]: each for each in then if each.endswith(" required")}
    now = [required.get(" ".join(each.split()[:2]), each) for each in now]
    assert positional(now)[: len(positional(then))] == positional(then)
    assert [each for each in then if each not in now] == []
    assert [each for each in now if each not in then and each.endswith(" required")] == []


@pytest.mark.parametrize(
    "now",
    [
        ["b positional_or_keyword 1", "a positional_or_keyword required"],
        ["a positional_or_keyword required", "b positional_or_keyword 2"],
        ["a positional_or_keyword required", "b keyword_only 1"],
        [
            "a positional_or_keyword required",
            "b positional_or_keyword 1",
            "c keyword_only required",
        ],
    ],
    ids=["reordered", "another default", "no longer positional", "a new required one"],
)
def test_a_break_is_noticed(now):
    with pytest.raises(AssertionError):
        assert_takes_the_same_calls(surface.parameters(lambda a, b=1: None), now)


@every_entry("api.json")
def test_a_public_name_is_kept(name, then):
    assert name in api.__all__
    assert getattr(optc, name) is getattr(api, name)
    now = surface.describe_name(name)
    assert_takes_the_same_calls(then.get("parameters", []), now.get("parameters", []))
    for method, parameters in then.get("methods", {}).items():
        assert_takes_the_same_calls(parameters, now["methods"][method])
    fields = then.get("fields", [])
    assert now.get("fields", [])[: len(fields)] == fields
    assert then.get("members", {}).items() <= now.get("members", {}).items()
    assert set(then.get("bases", [])) <= set(now.get("bases", []))
    assert set(then.get("attributes", [])) <= {*now.get("attributes", []), *now.get("fields", [])}
    # A user's subclass would not define a new abstract method.
    assert set(now.get("abstract", [])) <= set(then.get("abstract", []))


@pytest.fixture(scope="module")
def commands():
    return surface.commands()


@every_entry("commands.json")
def test_a_commands_flags_are_kept(commands, name, then):
    now = commands[name]
    assert {flag: now["flags"].get(flag) for flag in then["flags"]} == then["flags"]
    assert [
        f for f, now in now["flags"].items() if now["required"] and f not in then["flags"]
    ] == []
    count = len(then["arguments"])
    for old, new in zip(then["arguments"], now["arguments"][:count], strict=True):
        assert new in (old, old | {"required": False})
    assert not any(argument["required"] for argument in now["arguments"][count:])
