"""MicroPython's own image for the Raspberry Pi Pico, under the emulator rp2040py.

It takes minutes, so it runs only if OPTC_PICO_IMAGE names the image, a .uf2 file.
"""

import os
import shutil
import socket
import subprocess
import time

import pytest

from tests.shelves import tag_list
from tools import api

IMAGE = os.environ.get("OPTC_PICO_IMAGE")
PATIENT = 120

pytestmark = pytest.mark.skipif(not IMAGE, reason="OPTC_PICO_IMAGE does not name a Pico's .uf2")


@pytest.fixture
def pico(tmp_path):
    emulator = shutil.which("rp2040py") or pytest.fail("needs the emulator: pip install rp2040py")
    image = os.path.abspath(IMAGE)
    assert os.path.isfile(image)  # or the emulator would try to download one of that name
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    command = [emulator, "micropython", "--image", image, "--tcp-port", str(port)]
    with subprocess.Popen(command, cwd=tmp_path, stdin=subprocess.DEVNULL) as process:
        try:
            wait_for_prompt(port, process)
            yield f"socket://127.0.0.1:{port}"
        finally:
            process.kill()


def wait_for_prompt(port, process):
    deadline = time.monotonic() + PATIENT
    while process.poll() is None and time.monotonic() < deadline:
        try:
            with socket.create_connection(("127.0.0.1", port), timeout=5) as line:
                line.sendall(b"\r")
                heard = b""
                while b">>> " not in heard and (data := line.recv(4096)):
                    heard += data
                if b">>> " in heard:
                    return
        except OSError:
            time.sleep(0.5)
    pytest.fail("the emulated Pico gave no prompt")


def test_the_firmware_installs_with_no_options_and_gives_loopbacks_trace(optc, pico):
    run = optc("board", "install", pico)
    assert (run.status, run.err) == (0, "")
    link = api.LinkOptions(urls=(pico,), timeout=PATIENT)
    for protocol in ("opt-c", "opt-s"):
        trace, expected, options = [], [], api.SurveyOptions(protocol=protocol, c=2)
        assert api.sample(tag_list(4, 4), options, seed=1, link=link, trace=trace.append).complete
        api.sample(tag_list(4, 4), options, seed=1, trace=expected.append)
        assert trace == expected != []
