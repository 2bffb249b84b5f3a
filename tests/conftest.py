import gc
import io
import json
import sys
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from tools.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spare the garbage collector from walking through every collected test, again and again."""
    gc.freeze()
    gc.set_threshold(100_000)


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def objects(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def optc(capsys, monkeypatch):
    """Runs the command in this process: `optc("sample", path, "-c", 5, stdin="...")`."""

    def run(*arguments, stdin=""):
        monkeypatch.setenv("OPTC_DEBUG", "1")
        data = stdin.encode() if isinstance(stdin, str) else stdin
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        status = main([str(argument) for argument in arguments])
        return Run(status, *capsys.readouterr())

    return run
