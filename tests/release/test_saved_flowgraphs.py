"""The flowgraphs that were saved with each release still compile and start."""

import sys
import time
from pathlib import Path

import pytest

from flowgraphs import wait_until
from processes import background, compile_flowgraphs, free_address, running
from support import ROOT

pytestmark = pytest.mark.slow

# The tests of their releases run these to the end, and check their counts.
RUN_ELSEWHERE = {"paper_link", "closed_loop", "ofdm_link"}
SAVED = sorted(p for p in Path(__file__).parent.glob("v*/*.grc") if p.stem not in RUN_ELSEWHERE)
RADIO_STAND_IN = ROOT / "tests/programs/radio_stand_in.py"
ENDS_BY_ITSELF = {"coded_link"}


def command_for(program):
    """A program for a radio runs on a stand-in, and every socket gets a free loopback address."""
    text, words = program.read_text(), [program]
    if "uhd" in text:
        words = [RADIO_STAND_IN, program, free_address(), "--samp-rate", 999_024]
    for flag in "--air", "--uplink":
        if f'"{flag}"' in text:
            words += [flag, free_address()]
    if '"--udp-port"' in text:
        port = int(free_address().rpartition(":")[2])
        words += ["--udp-port", 10_000 + port % 2000 * 4]  # below those that the system hands out
    if '"--user"' in text:
        words += ["--user", 0]
    return [sys.executable, *words]


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    """The folder of each release's compiled flowgraphs."""
    folders = {
        release: tmp_path_factory.mktemp(release.name) for release in {p.parent for p in SAVED}
    }
    for release, folder in folders.items():
        compile_flowgraphs([path for path in SAVED if path.parent == release], folder)
    return folders


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_saved_flowgraph_compiles_and_starts(path, programs):
    with background(*command_for(programs[path.parent] / f"{path.stem}.py")) as process:
        if path.stem in ENDS_BY_ITSELF:
            output = process.communicate(timeout=120)[0]
            assert process.returncode == 0, output
        else:
            wait_until(lambda: running(process) or process.poll() is not None)
            time.sleep(0.7)
            assert process.poll() is None, process.stdout.read()
            process.kill()
            output = process.communicate()[0]
    assert "Traceback" not in output
    assert ":error:" not in output
