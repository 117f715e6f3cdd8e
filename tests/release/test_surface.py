"""Every release's names, arguments, flags and Companion ids are still there."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, onebitpsk

from flowgraphs import chain, csi_tag, data, source
from processes import execute, link
from processes import onebitpsk as command
from support import messages, rayleigh

pytestmark = pytest.mark.slow

HERE = Path(__file__).parent
# These defaults became None, which stands for "whichever suits the link". On the links of their
# release they must still come to the value here, which the last test of this file checks.
NOW_AUTOMATIC = {
    ("Frame payload_length", "2048"),
    ("precode method", "'iht-bf'"),
    ("precoder method", "'iht-bf'"),
    ("sweep methods", "'iht-bf,qzf,c2po'"),
    ("sweep draws", "2000"),
    ("link --method", "iht-bf"),
    ("link --symbols", 100_000),
    ("link --csi", "perfect"),
    ("sweep --methods", "iht-bf,qzf,c2po"),
    ("sweep --draws", 2000),
    ("paper --draws", 2000),
}


@pytest.fixture(params=sorted(HERE.glob("v*/surface.json")), ids=lambda path: path.parent.name)
def pinned(request):
    return json.loads(request.param.read_text())


@pytest.fixture(scope="module")
def today():
    return json.loads(execute(sys.executable, HERE / "surface.py").stdout)


def test_every_released_call_still_binds(today, pinned):
    for name, released in pinned["calls"].items():
        now = {parameter: rest for parameter, *rest in today["calls"][name]}
        positional = [p for p, kind, _ in released if kind == "POSITIONAL_OR_KEYWORD"]
        assert list(now)[: len(positional)] == positional, name
        for parameter, kind, default in released:
            new_kind, new_default = now.pop(parameter)
            assert new_kind == kind, (name, parameter)
            if (f"{name} {parameter}", default) in NOW_AUTOMATIC:
                assert new_default == "None", (name, parameter)
            elif default is not None:
                assert new_default == default, (name, parameter)
        assert all(default is not None for _, default in now.values()), name


def test_flags_companion_ids_methods_and_options_are_all_there(today, pinned):
    for flag, default in pinned["flags"].items():
        expected = None if (flag, default) in NOW_AUTOMATIC else default
        assert today["flags"][flag] == expected, flag
    for name, entries in pinned["lists"].items():
        assert set(entries) <= set(today["lists"][name]), name


@pytest.mark.parametrize("release", ["v1_2_0", "v1_3_0"])
def test_companion_defaults_are_kept(today, release):
    released = json.loads((HERE / release / "surface.json").read_text())["companion_defaults"]
    for block, defaults in released.items():
        now = today["companion_defaults"][block]
        assert {name: now[name] for name in defaults} == defaults, block


def test_automatic_defaults_come_to_the_released_values(tmp_path):
    assert onebitpsk.Frame(8, 4).payload_length == 2048

    channel, sent = rayleigh(0, 4, 32), messages(0, 8, 50, 4)
    iht_bf = onebitpsk.precode(channel, sent, 8, "iht-bf")
    assert np.array_equal(onebitpsk.precode(channel, sent, 8), iht_bf)
    stages = source(sent, [csi_tag(0, channel)]), onebitpsk.precoder(4, 32, 8)
    assert np.array_equal(data(chain(*stages, blocks.vector_sink_c(32)), 32), iht_bf)

    result = link("--users 2 --antennas 8")
    assert (result["method"], result["symbols"], result["csi"]) == ("iht-bf", 100_000, "perfect")

    onebitpsk.sweep(1, 4, 4, snr_db=5, out=tmp_path / "function")
    command("sweep", "--users", 1, "--antennas", 4, "--snr-db", 5, "--out", tmp_path / "command")
    for folder in "function", "command":
        settings = json.loads((tmp_path / folder / "sweep.json").read_text())["settings"]
        assert (settings["methods"], settings["draws"]) == (["iht-bf", "qzf", "c2po"], 2000)
