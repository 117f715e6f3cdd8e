"""Sweeps on Dask clusters of our own, on loopback."""

import json
import socket
import sys
import time
from contextlib import ExitStack

import pytest
from gnuradio.onebitpsk import sweep
from gnuradio.onebitpsk.study import cluster

from flowgraphs import wait_until
from processes import COMMAND, background, free_address, onebitpsk

pytestmark = pytest.mark.slow

SMALL = ["--users", 2, "--antennas", 8, "--methods", "qzf", "--snr-db", 5]
WITHOUT_US = "sys.modules['gnuradio.onebitpsk'] = None"
OTHER_NUMPY = "import numpy; numpy.__version__ += '.post1'"


@pytest.fixture
def dask(tmp_path):
    address = free_address()
    flags = {
        "scheduler": ["--host", address, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
        "worker": [address, "--host", "127.0.0.1", "--no-nanny", "--no-dashboard"],
    }
    flags["worker"] += ["--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(role, *more, first=""):
            program = f"import sys; from distributed.cli.dask_{role} import main; {first}\nmain()"
            words = sys.executable, "-c", program, *flags[role], *more
            return stack.enter_context(background(*words, cwd=tmp_path))

        start.address = address
        start.sweep = ["sweep", *SMALL, "--dask", address, "--out", tmp_path / "out"]
        yield start


def done(folder):
    record = folder / "out/sweep.json"
    return json.loads(record.read_text())["tasks_done"] if record.exists() else 0


@pytest.mark.parametrize(
    ("scheduler", "worker", "cause"),
    [(WITHOUT_US, "", "scheduler lacks onebitpsk"), ("", OTHER_NUMPY, "has NumPy")],
)
def test_other_software_gets_one_line(dask, scheduler, worker, cause):
    dask("scheduler", first=scheduler)
    dask("worker", first=worker)
    (line,) = onebitpsk(*dask.sweep, status=1).stderr.splitlines()
    assert cause in line


def test_lost_workers_get_a_notice_and_a_lost_scheduler_loses_nothing_saved(dask, tmp_path):
    scheduler, worker = dask("scheduler"), dask("worker")
    with background(*COMMAND, *dask.sweep, "--draws", 10**7) as process:
        wait_until(lambda: done(tmp_path))
        worker.kill()
        assert "lost all its workers" in process.stdout.readline()
        before = done(tmp_path)
        dask("worker")
        wait_until(lambda: done(tmp_path) > before + 50)
        before = done(tmp_path)
        scheduler.kill()
        (line,) = process.communicate(timeout=90)[0].splitlines()
    assert (process.returncode, "was lost" in line) == (1, True)
    assert done(tmp_path) >= before


def test_a_port_that_never_answers(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        pytest.raises(RuntimeError, match="no Dask scheduler answers"),
    ):
        sweep(2, 8, dask=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_workers_that_come_later_get_tasks_too(dask, tmp_path):
    def waits_for_company(channel, messages, order):
        """Leaves a mark while it runs, and keeps it until a dozen have run at once."""
        mark = tmp_path / f"{hash(channel.tobytes())}.running"
        mark.touch()
        while not (tmp_path / "full").exists():
            if len(list(tmp_path.glob("*.running"))) >= 12:
                (tmp_path / "full").touch()
            time.sleep(0.05)
        return messages @ channel.conj() / 99

    dask("scheduler")
    dask("worker", "--nthreads", 1)
    late = f"import glob, time\nwhile not glob.glob('{tmp_path}/*.running'): time.sleep(0.1)"
    dask("worker", "--nthreads", 16, first=late)
    sweep(2, 8, 4, waits_for_company, 5, draws=40, vectors_per_draw=256, dask=dask.address)
    assert (tmp_path / "full").exists()
