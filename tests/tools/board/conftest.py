import pytest

from tests.boards import lacking, micropython_on_pty
from tools.board.firmware_files import PACKAGE, compiled_files
from tools.board.image import build_image
from tools.board.programs import MissingToolError
from tools.board.qemu import emulated_board


def _needing_tools(make):
    try:
        return make()
    except MissingToolError as error:
        return lacking(str(error))


@pytest.fixture(scope="session")
def image():
    return _needing_tools(build_image)


@pytest.fixture(scope="session")
def cortex_m0(image):
    with emulated_board(image) as board:
        yield board.url


@pytest.fixture(scope="session")
def installed_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("board")
    (folder / PACKAGE).mkdir()
    for path, data in _needing_tools(compiled_files).items():
        (folder / path).write_bytes(data)
    return folder


@pytest.fixture(scope="session")
def unix_port(installed_files):
    with micropython_on_pty(installed_files, "main.py") as (_, name):
        yield name
