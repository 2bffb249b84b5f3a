"""Links from a small package, laid out as an installer leaves it."""

import sys

import pytest

from tools import api

CODE = """\
from tools.api import Link, LinkError, Reply

calls = []

class Echo(Link):
    def exchange(self, frame):
        return {1: Reply(frame), 2: None, 3: "0101"}[len(frame)]

    def carrier(self, on): calls.append(on)
    def wait(self, milliseconds): calls.append(milliseconds)
    def seed(self, seed): calls.append("seed")
    def close(self): calls.append("close")

def open_echo(url, options):
    calls.append((url, options.timeout))
    return Echo()

def open_nothing(url, options):
    pass

def open_unplugged(url, options):
    raise LinkError("the probe is unplugged")
"""
ENTRY_POINTS = """[optc.links]
echo = probes:open_echo
exec = probes:open_echo
nothing = probes:open_nothing
unplugged = probes:open_unplugged
value = probes:calls
gone = probes.gone:open_it
typo = probes.typo:open_it
"""
TAGS = api.generate(1, 1, seed=0)


def install(folder, name, entry_points):
    (info := folder / f"{name}-1.0.dist-info").mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(entry_points)


@pytest.fixture(autouse=True)
def package(tmp_path, monkeypatch):
    (code := tmp_path / "probes").mkdir()
    (code / "__init__.py").write_text(CODE)
    (code / "typo.py").write_text("\ndef open_it(:\n")
    install(tmp_path, "acme", ENTRY_POINTS)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("probes", None)


def send(url, *frames):
    with api.open_tags(TAGS, link=api.LinkOptions(urls=(url,), timeout=3)) as link:
        link.carrier(True)
        link.wait(5)
        return [link.exchange(api.Bits(frame)) for frame in frames]


def test_it_is_opened_by_its_scheme_used_and_closed():
    assert send("Echo://a/b", "1", "11") == [api.Reply(api.Bits("1")), None]
    assert sys.modules["probes"].calls == [("Echo://a/b", 3), "seed", True, 5, "close"]


def test_it_cannot_take_a_scheme_of_ours():
    with pytest.raises(api.InputError, match="exec:COMMAND"):
        send("exec:")


@pytest.mark.parametrize(
    ("url", "frame", "error", "message"),
    [
        ("echo:", "111", api.LinkError, r"acme .*__init__.py, line 6\): exchange must return"),
        ("echo:", "1111", api.LinkError, r"acme .*__init__.py, line 7\): exchange raised KeyError"),
        ("nothing:", "1", api.InputError, r"acme .*line 18\): .* returns a Link, not NoneType"),
        ("value:", "1", api.InputError, r"acme \(probes:calls\): it must be a callable"),
        ("gone:", "1", api.InputError, "acme .*loading it raised ModuleNotFoundError"),
        ("typo:", "1", api.InputError, r"acme .*typo.py, line 2\): loading it raised SyntaxError"),
        ("unplugged:", "1", api.LinkError, "^the probe is unplugged$"),
    ],
)
def test_a_broken_one_is_named_with_its_line_and_the_rule(url, frame, error, message):
    with pytest.raises(error, match=message):
        send(url, frame)


def test_two_packages_cannot_share_a_scheme(tmp_path):
    install(tmp_path, "rival", "[optc.links]\necho = probes:open_echo\n")
    with pytest.raises(api.InputError, match="acme and rival each add the link echo:"):
        send("echo:")
