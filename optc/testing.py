"""Hypothesis strategies and pytest fixtures for testing tags bit for bit.

pytest loads this module in every test run of a project that has optc installed. It therefore
imports the rest of optc, and Hypothesis, only when a test asks for them.
"""

import os
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import pytest

import optc
from optc._loading import import_from_tools

if TYPE_CHECKING:
    from tools.testing.strategies import epcs, frames, selects

__all__ = ["epcs", "frames", "golden_trace", "optc_link", "optc_tags", "selects"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'optc.testing' has no attribute {name!r}")
    return getattr(import_from_tools("testing.strategies"), name)


def pytest_addoption(parser: pytest.Parser) -> None:
    """Add `--optc-link` and `--update-traces` to pytest's command line."""
    group = parser.getgroup("optc")
    group.addoption(
        "--optc-link",
        action="append",
        metavar="URL",
        help="Where the optc_link fixture finds its tags: a serial port, line:PORT or "
        "exec:COMMAND. Repeat it to join several. Default: loopback.",
    )
    group.addoption(
        "--update-traces",
        action="store_true",
        help="Record the traces of the golden_trace fixture, instead of comparing them.",
    )


@pytest.hookimpl(hookwrapper=True, tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> Iterator[None]:
    """Start pytest again if it took the port in `--optc-link /dev/ttyUSB0` for a test's path.

    pytest chooses its root folder before it knows any plugin's options. It would choose /dev, and
    so overlook the project's pytest.ini. Written as `--optc-link=PORT`, the port misleads nobody.
    """
    words = [str(word) for word in early_config.invocation_params.args]
    misleading = [
        at
        for at, word in enumerate(words[:-1])
        if word == "--optc-link" and os.path.exists(words[at + 1])
    ]
    for at in reversed(misleading):
        words[at : at + 2] = [f"--optc-link={words[at + 1]}"]
    if misleading:
        sys.exit(pytest.main(words, list(early_config.invocation_params.plugins or ())))
    yield


@pytest.fixture
def optc_tags() -> "optc.TagList":
    """The tags behind `optc_link`: by default one category of eight, whose EPCs end in 1 to 8.

    To test other tags, define a fixture of this name that returns a `TagList`, or the path of a
    tag list.
    """
    return optc.generate(1, 8, kind="consecutive", seed=1)


@pytest.fixture
def optc_link(
    request: pytest.FixtureRequest,
    optc_tags: "optc.TagList",
    tmp_path_factory: pytest.TempPathFactory,
) -> "Iterator[optc.OpenLink]":
    """An open link to the tags of `optc_tags`, which have just powered up with seed 0.

    The link is loopback, unless pytest was given `--optc-link URL`. Its `trace` lists every frame
    and reply so far. Only loopback can show what is inside a tag, so on any other link a test is
    skipped at the point where it reads `optc_link.tags`. Under pytest-xdist, the workers take turns
    on a board.
    """
    urls = request.config.getoption("--optc-link") or ["loopback"]
    is_worker = hasattr(request.config, "workerinput")
    shared_folder = tmp_path_factory.getbasetemp().parent if is_worker else None
    yield from import_from_tools("testing.fixtures").open_test_link(optc_tags, urls, shared_folder)


@pytest.fixture
def golden_trace(request: pytest.FixtureRequest) -> Callable[..., None]:
    """A function that fails the test if a trace differs from the one recorded earlier.

    Call it as `golden_trace(optc_link.trace)`, or with any list of `TraceLine`. The recorded trace
    is `traces/TEST_FILE/TEST_NAME.jsonl` beside the test file, and `pytest --update-traces` writes
    it. A second argument gives another file, relative to the test file.
    """
    update = request.config.getoption("--update-traces")
    check: Callable[..., None] = import_from_tools("testing.fixtures").GoldenTrace(request, update)
    return check
