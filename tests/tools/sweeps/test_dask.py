"""A cluster on this machine, whose workers cannot see the user's files."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import Client, LocalCluster, Scheduler

from tests.reader.protocols.outside.examples import edited
from tools import api
from tools.sweeps import sweep as job
from tools.sweeps import workers

ROOT = Path(__file__).parents[3]
# Even with no dashboard, Dask serves HTTP unless it is kept from it.
WORKER = """
from distributed import Worker
from distributed.cli.dask_worker import main
Worker.start_http_server = lambda *_, **__: None
main()
"""
OPTIONS = "--no-nanny", "--no-dashboard", "--nthreads", "2", "--host", "127.0.0.1"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(job, "draw_plot", lambda *_: None)


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.setattr(Scheduler, "start_http_server", lambda *_, **__: None)
    (elsewhere := tmp_path / "elsewhere").mkdir()
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as scheduler:
        address = scheduler.scheduler_address
        command = [sys.executable, "-c", WORKER, *OPTIONS, address]
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        processes = [
            subprocess.Popen(command, cwd=elsewhere, env=environment, stderr=subprocess.DEVNULL)
            for _ in range(2)
        ]
        try:
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=60)
                nodes = client.scheduler_info()
                assert not any(each["services"] for each in (nodes, *nodes["workers"].values()))
                client.run(exec, "import tools.sweeps.surveys", {})  # so that both start level
            yield address, processes
        finally:
            for process in processes:
                process.kill()
                process.wait()


def test_the_rows_are_the_same_though_a_worker_is_killed_half_way(optc, cluster, monkeypatch):
    address, processes = cluster
    # Each survey leaves the number of the process that ran it.
    note = f"open({str(Path('pids').resolve())!r}, 'a').write(f'{{os.getpid()}} '); survey.choose("
    # It fails if another runs in that process meanwhile.
    alone = "os.mkdir(pid := str(os.getpid())); time.sleep(0.02); os.rmdir(pid)"
    edited(Path("mine.py"), "survey.choose(", f"import os, time; {alone}; {note}")
    Path("air.csv").write_text("epc,channel\nE20000000000000000000001,1\nE2000002,2\n")
    grid = {
        "vary": {"c": [1, 3], "air": ["none", "air.csv"]},
        "protocols": ["mine.py", "opt-s"],
        "categories": 1,
        "size": 8,
        "repeat": 6,
        "seed": 1,
    }

    def kill_one(done, total):
        if done == total // 2:
            processes[0].kill()

    api.sweep(**grid, scheduler=address, folder="dask", progress=kill_one)
    assert processes[0].wait() == -signal.SIGKILL
    assert set(Path("pids").read_text().split()) == {str(each.pid) for each in processes}
    api.sweep(**grid, jobs=1, folder="here")
    assert Path("dask/runs.csv").read_text() == Path("here/runs.csv").read_text()

    edited(Path("mine.py"), "survey.choose(category, drawn)", "1 / 0")
    command = "sweep", "--vary", "c=1", "--protocol", "mine.py", "--scheduler", address
    assert "error: mine.py, line 26: the reader side raised ZeroDiv" in optc(*command).err
    monkeypatch.setattr(job, "code_digest", lambda: "another release's")
    assert "a worker's optc differs from this one" in optc(*command).err


def test_a_scheduler_that_does_not_answer_is_named(optc, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.1)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # and never listened on
        command = "sweep", "--vary", "c=1", "--scheduler", f"127.0.0.1:{ours.getsockname()[1]}"
        run = optc(*command)
        assert (run.status, "no Dask scheduler answers" in run.err) == (2, True)
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert 'pip install "PATH/TO/optc[dask]"' in optc(*command).err
