"""The files that the releases wrote. A test runs on every release that has its kind of file."""

import gzip
import json
from pathlib import Path

import pytest

from tests.promise.record import RELEASES

HERE = Path(__file__).parent


def every(pattern, leave_out=()):
    """Gives a test the arguments `release`, a folder, and `path`, a file in it."""
    found = [
        pytest.param(HERE / release, path, id=str(path.relative_to(HERE)))
        for release in RELEASES
        for path in sorted((HERE / release).glob(pattern))
        if not any(path.relative_to(HERE).match(each) for each in leave_out)
    ]
    assert found, pattern
    return pytest.mark.parametrize(("release", "path"), found)


def text(path):
    return gzip.decompress(path.read_bytes()).decode() if path.suffix == ".gz" else path.read_text()


def objects(path):
    return [json.loads(line) for line in text(path).splitlines()]


def keys(value, path=""):
    """Every key's path, as in `.categories.sampled.epc`."""
    if isinstance(value, list):
        return {path}.union(*(keys(each, path) for each in value))
    if isinstance(value, dict):
        return {path}.union(*(keys(each, f"{path}.{key}") for key, each in value.items()))
    return {path}


def assert_holds(now, then, path=""):
    """The same values, though there may be new keys. Only the host's own time varies."""
    if isinstance(then, dict):
        for key in then.keys() - {"planning", *["total"] * (path == ".seconds")}:
            assert_holds(now[key], then[key], f"{path}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), path
        for index, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{path}[{index}]")
    else:
        assert now == (pytest.approx(then) if isinstance(then, float) else then), path
