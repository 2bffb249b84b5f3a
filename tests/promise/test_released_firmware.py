"""Today's reader against each release's own firmware and server, taken from git."""

import os
import subprocess
import sys
from contextlib import contextmanager
from importlib import import_module

import pytest

from tests.boards import PATIENT, device, lacking
from tests.promise.record import RELEASES
from tests.shelves import drawn, tag_list, write_list
from tools.api import Category, InputError, LinkOptions, Shelf, SurveyOptions, TagList, sample
from tools.benchmark.references.released import unpack_release

FIRST = RELEASES[0]
UNKNOWN_FRAMES = {FIRST: {"Roll", "Recall"}, "62129c5": set(), "ba672d1": set()}


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("release") / request.param
    if not unpack_release(folder, request.param):
        lacking("needs git, and this repository's history")
    return folder


@pytest.fixture
def board(release, monkeypatch):
    monkeypatch.syspath_prepend(release / "tag_emulator")  # the firmware imports only itself
    for name in [name for name in sys.modules if name.split(".")[0] == "firmware"]:
        del sys.modules[name]  # another release's
    tags = import_module("firmware.hosted_tags").HostedTags(lambda: 100_000)

    def program(read, write):
        responder = import_module("firmware.responder").Responder(tags, write)
        while True:
            for byte in read():
                responder.feed(byte)

    with device(program) as name:
        yield name


@contextmanager
def server(release, *arguments):
    command = [sys.executable, "-m", "tools", "emulate", "--serial", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(release)}
    with subprocess.Popen(
        command, cwd=release, env=environment, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()


@pytest.mark.parametrize("first_answer", [False, True])
@pytest.mark.parametrize("protocol", ["opt-c", "opt-s"])
def test_a_board_is_sent_only_the_frames_that_it_knows(release, board, protocol, first_answer):
    listed, trace, expected = tag_list(8, 8, 8), [], []
    run = {"seed": 3, "shelf": Shelf(missing=0.3)}
    options = {"protocol": protocol, "c": 3, "first_answer": first_answer}
    link = LinkOptions(urls=(board,), timeout=PATIENT)
    result = sample(listed, SurveyOptions(**options), link=link, trace=trace.append, **run)
    basic = release.name == FIRST
    sample(listed, SurveyOptions(basic_frames=basic, **options), trace=expected.append, **run)
    assert result.complete
    assert trace == expected
    assert not UNKNOWN_FRAMES[release.name] & {line.frame for line in trace}


@pytest.mark.parametrize(
    ("epc", "shelf", "what"),
    [
        ("AB" * 16, Shelf(), "an EPC of 128 bits"),
        ("AB" * 8, Shelf(), "an EPC of 64 bits"),
        ("AB" * 12, Shelf(user_words=66), "66 words of User memory"),
        ("AB" * 12, Shelf(locked=True, password=1), "locked tags"),
    ],
)
def test_a_board_holds_the_tags_or_says_why_it_cannot(release, board, epc, shelf, what):
    listed = TagList.of(Category("a", 1, ("CD" * 12, epc)))
    link = LinkOptions(urls=(board,), timeout=PATIENT)
    if release.name != FIRST:
        assert sample(listed, link=link, shelf=shelf).complete
        return
    with pytest.raises(
        InputError, match=f"older firmware, which cannot hold {what}.*board install"
    ):
        sample(listed, link=link, shelf=shelf)
    assert sample(tag_list(2), link=link, shelf=Shelf(user_words=65)).complete


def test_a_server_in_bad_air_gets_recovery_by_the_frames_that_it_knows(release, tmp_path):
    path = write_list(tmp_path / "tags.csv", tag_list(*[6] * 30))
    with server(release, path, "--loss", 0.04) as url:
        link = LinkOptions(urls=(url,), timeout=PATIENT)
        for protocol in ("opt-c", "opt-s"):
            trace, options = [], {"protocol": protocol, "c": 4}
            plain = sample(path, SurveyOptions(recovery=False, **options), seed=1, link=link)
            result = sample(path, SurveyOptions(**options), seed=1, link=link, trace=trace.append)
            answers = [sum(tag.answered for tag in drawn(each)) for each in (plain, result)]
            assert answers[0] < 110 < 118 <= answers[1], answers
            assert not UNKNOWN_FRAMES[release.name] & {line.frame for line in trace}
