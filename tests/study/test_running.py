"""The same numbers, whatever runs a sweep and however often it is interrupted."""

import json
import os
import sys
from pathlib import Path

import pytest
from distributed import LocalCluster
from gnuradio.onebitpsk import sweep
from gnuradio.onebitpsk.study.workers import local_pool
from threadpoolctl import ThreadpoolController

from flowgraphs import wait_until
from processes import COMMAND, background, execute, interrupt, onebitpsk

pytestmark = pytest.mark.slow

SWEEP = [
    "sweep",
    "--users",
    "4",
    "--antennas",
    "32",
    "--methods",
    "relax-descent,squid",
    "--snr-db",
    "-5:5:10",
    "--draws",
    "1500",
]


@pytest.fixture(scope="module", autouse=True)
def several_blas_threads():
    """The commands and their workers must limit these by themselves."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OPENBLAS_NUM_THREADS", "2")
        yield


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    assert "SNR for SER 1e-3" in onebitpsk(*SWEEP, "--out", folder, "--jobs", 1).stdout
    return (folder / "results.csv").read_text()


def progress(folder):
    record = folder / "sweep.json"
    return json.loads(record.read_text())["tasks_done"] if record.exists() else 0


def test_resumes_after_ctrl_c_and_after_a_kill(tmp_path, uninterrupted):
    command = [*SWEEP, "--out", tmp_path, "--jobs", 2]
    with background(*COMMAND, *command) as process:
        wait_until(lambda: progress(tmp_path))
        assert interrupt(process).splitlines() == [
            "onebitpsk sweep: interrupted. The same command goes on from here."
        ]
        assert process.returncode == 130
    so_far = progress(tmp_path)
    with background(*COMMAND, *command) as process:
        wait_until(lambda: progress(tmp_path) > so_far)
        process.kill()
        process.communicate(timeout=15)  # returns only once the workers have let go of the pipe
    assert not (tmp_path / "results.csv").exists()
    onebitpsk(*command)
    assert (tmp_path / "results.csv").read_text() == uninterrupted


def test_two_sweeps_do_not_share_a_folder(tmp_path):
    command = [*SWEEP, "--draws", 10**6, "--out", tmp_path, "--jobs", 1]
    with background(*COMMAND, *command):
        wait_until(lambda: progress(tmp_path))
        assert "another sweep" in onebitpsk(*command, status=2).stderr


def test_dask_gives_the_same_numbers(tmp_path, uninterrupted):
    quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", **quiet) as cluster:
        onebitpsk(*SWEEP, "--out", tmp_path, "--dask", cluster.scheduler_address)
        link = {"methods": "qzf", "draws": 70, "vary": {"num_users": [2, 3]}}
        assert sweep(**link, dask=cluster.scheduler_address).points == sweep(**link).points
    assert (tmp_path / "results.csv").read_text() == uninterrupted


def test_a_task_never_scans_the_loaded_libraries(monkeypatch):
    monkeypatch.delattr(ThreadpoolController, "__init__")  # on a threaded worker, a scan can hang
    assert len(sweep(2, 8, 4, "qzf", 5, draws=10).points) == 1


def test_paper_makes_its_figures_and_counts(tmp_path):
    report = onebitpsk("paper", "--out", tmp_path, "--draws", 40).stdout
    for name in ("antenna_selection", "qpsk", "8psk"):
        assert (tmp_path / f"{name}.png").stat().st_size > 10_000
        assert (tmp_path / f"{name}.pdf").exists()
    assert "iht-bf:max_iterations=6" in report
    rows = [
        line.rsplit(",", 3)
        for line in Path(tmp_path, "multiplications.csv").read_text().splitlines()
    ]
    assert rows[3] == ["symbol-scaling", "", "114656", "114656"]
    assert [float(row[1]) for row in rows[4:6]] == pytest.approx([1.18, 5.55], rel=0.08)


def test_workers_neither_fork_nor_run_an_unguarded_script_beside_a_flowgraph(tmp_path):
    (tmp_path / "unguarded.py").write_text("""
import os
from gnuradio import blocks, gr, onebitpsk

os.register_at_fork(before=lambda: print("forked"))
top = gr.top_block()
stages = onebitpsk.rayleigh_fading(2, 8), onebitpsk.precoder(2, 8, 4, "qzf", batch_size=64)
stages[1].logger.set_level("error")  # it has an error floor
top.connect(onebitpsk.psk_source(2, 4), *stages, blocks.null_sink(64))
top.start()
print(len({onebitpsk.sweep(2, 8, 4, "qzf", 5, draws=300, jobs=n).points[0]["ser"] for n in (1, 2)}))
top.stop()
top.wait()""")
    assert execute(sys.executable, tmp_path / "unguarded.py").stdout == "1\n"


def test_a_worker_that_dies_or_raises_is_reported():
    with local_pool(2) as submit:
        with pytest.raises(ValueError, match="invalid literal"):
            submit(int, "x").result()
        with pytest.raises(RuntimeError, match="ended with status 3"):
            submit(os._exit, 3).result()
