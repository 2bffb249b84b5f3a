"""`watch` as a service, against a real HTTP server, Mosquitto, logrotate and systemd."""

import json
import os
import queue
import shutil
import socket
import subprocess
import threading
import time
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
from prometheus_client.parser import text_string_to_metric_families

import optc as library
from tests.boards import PATIENT, lacking
from tests.manual import ROOT
from tests.shop import epc

ODD_NAME = '<b>"milk" & *co*\\n @all'


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("tools.jobs.watching.watch._LAST_DELIVERY_SECONDS", 0.1)
    stock("AAAA")


def stock(value):
    name = ODD_NAME.replace('"', '""')
    Path("tags.csv").write_text(f'epc,category,info\n{epc(0, 1)},"{name}",{value}\n')


def tool(name):
    return shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin") or lacking(f"needs {name}")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def change_the_value(steps, value):
    stock(value)
    assert [change.kind for change in next(steps).changes] == ["value"]


@contextmanager
def http_receiver(port, gate=None):
    received = queue.Queue()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            assert gate is None or gate.wait(PATIENT)
            self.send_response(200)
            self.end_headers()
            received.put(body["message"])

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", port), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield lambda: received.get(timeout=PATIENT)
        finally:
            server.shutdown()


def test_a_slow_receiver_delays_no_survey_and_gets_every_change_in_order():
    port, gate = free_port(), threading.Event()
    watching = library.watch("tags.csv", every=0, notify=f"json://127.0.0.1:{port}/?rto=60")
    with http_receiver(port, gate) as receive, closing(watching) as steps:
        next(steps)
        for value in ("BBBB", "CCCC"):
            change_the_value(steps, value)
        gate.set()  # only now does the receiver answer its first request
        name = ODD_NAME.replace("@", "@\u200b")
        assert receive().splitlines()[1] == f"{name}: new value BBBB, was AAAA"
        assert "new value CCCC" in receive()


def test_changes_wait_for_a_receiver_that_is_down_even_across_a_restart(caplog):
    port = free_port()
    url = f"json://user:hunter2@127.0.0.1:{port}/"
    caplog.set_level("DEBUG", "apprise")
    with closing(library.watch("tags.csv", every=0, log="a.log", notify=url)) as steps:
        next(steps)
        change_the_value(steps, "BBBB")
    with closing(library.watch("tags.csv", every=0, log="a.log", notify=url)) as steps:
        change_the_value_later = next(steps).changes
        with http_receiver(port) as receive:
            assert "new value BBBB" in receive()
    assert change_the_value_later == ()
    assert "--notify number 1" in caplog.text
    written = "".join(path.read_text() for path in Path().glob("a.log*"))
    assert not any(secret in caplog.text + written for secret in ("hunter2", "user:"))


def test_a_bad_url_is_refused_without_being_shown(optc):
    run = optc("watch", "tags.csv", "--every", 0, "--repeat", 1, "--notify", "nosuch://hunter2")
    assert (run.status, "--notify number 1" in run.err, "hunter2" in run.err) == (2, True, False)


def test_changes_reach_a_real_mosquitto_that_starts_late():
    port = free_port()
    Path("mosquitto.conf").write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")
    subscribe = [tool("mosquitto_sub"), "-h", "127.0.0.1", "-p", str(port), "-t", "shop", "-C", "1"]
    url = f"mqtt://127.0.0.1:{port}/shop?retain=yes&qos=1"
    with closing(library.watch("tags.csv", every=0, notify=url)) as steps:
        next(steps)
        change_the_value(steps, "BBBB")
        command = [tool("mosquitto"), "-c", "mosquitto.conf"]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as broker:
            try:
                for _ in range(100):  # until the broker listens
                    heard = subprocess.run(
                        subscribe, capture_output=True, text=True, timeout=PATIENT
                    )
                    if heard.returncode == 0:
                        break
                    time.sleep(0.1)
            finally:
                broker.terminate()
    assert "new value BBBB, was AAAA" in heard.stdout


def test_metrics_are_served_on_loopback_with_names_as_text():
    port = free_port()
    with closing(library.watch("tags.csv", every=0, metrics=port)) as steps:
        next(steps)
        change_the_value(steps, "BBBB")
        with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/metrics") as page:
            families = list(text_string_to_metric_families(page.read().decode()))
        with pytest.raises(library.InputError, match="cannot listen"):
            next(library.watch("tags.csv", every=0, metrics=port))
    values = {(s.name, *s.labels.values()): s.value for each in families for s in each.samples}
    assert values["optc_surveys_total",] == 2
    assert values["optc_changes_total", "value"] == values["optc_link_up", "loopback"] == 1
    assert values["optc_tags_listed", ODD_NAME] == values["optc_emulated",] == 1


@pytest.mark.parametrize("way", ["nocreate", "create", "copytruncate"])
def test_logrotate_loses_no_survey_and_a_restart_carries_on(tmp_path, way):
    rules = (ROOT / "docs/examples/optc.logrotate").read_text()
    Path("rules").write_text(rules.replace("/var/lib/optc", str(tmp_path)).replace("nocreate", way))
    os.chmod("rules", 0o644)

    def rotate():
        subprocess.run([tool("logrotate"), "--force", "--state", "status", "rules"], check=True)

    def surveys_in(name):
        return [json.loads(line)["survey"] for line in Path(name).read_text().splitlines()]

    with closing(library.watch("tags.csv", every=0, log="shop.log")) as steps:
        next(steps), next(steps), rotate(), next(steps)
    assert (surveys_in("shop.log.1"), surveys_in("shop.log")) == ([0, 1], [2])
    rotate()
    with closing(library.watch("tags.csv", every=0, log="shop.log")) as steps:
        next(steps)
    assert surveys_in("shop.log") == [3]


def test_systemd_accepts_the_manuals_unit():
    unit = ROOT / "docs/examples/optc-watch.service"
    done = subprocess.run([tool("systemd-analyze"), "verify", unit], capture_output=True, text=True)
    assert (done.returncode, unit.name in done.stderr) == (0, False), done.stderr
