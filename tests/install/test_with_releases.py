"""Each station works with the other one of a build of each earlier release that has them."""

import json
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from benchmarks import release
from processes import background, free_address
from support import ROOT

pytestmark = pytest.mark.timeout(900)  # a release has to be built

PROGRAM = Path(__file__).with_name("station_program.py")


@pytest.fixture(scope="module", params=release.COMMITS)
def version(request):
    return request.param


@pytest.fixture(scope="module")
def commands(version):
    """The words that run the program on this tree, and on the release."""
    lookup = ["git", "-C", ROOT, "cat-file", "-e", release.COMMITS[version]]
    if subprocess.run(lookup, capture_output=True, check=False).returncode:
        pytest.skip(f"this checkout lacks the commit of release {version}")
    modules = release.released_environment(version)["PYTHONPATH"]
    new = [sys.executable, PROGRAM]
    return {"new": new, "old": ["env", f"PYTHONPATH={modules}", *new]}


@pytest.mark.parametrize("kind", ["psk", "ofdm"])
@pytest.mark.parametrize(
    ("base", "settings", "users"),
    [
        ("old", {}, ["new", "new"]),
        ("old", {"order": "auto"}, ["new", "new"]),
        ("new", {}, ["old", "old"]),
        ("new", {"order": "auto"}, ["old", "new"]),
    ],
)
def test_all_packets_arrive(version, commands, kind, base, settings, users):
    if (version, base) == ("1.2.0", "old") and settings:
        pytest.skip("that base station has no `order`")
    uplink, addresses = free_address(), [free_address() for _ in users]
    with ExitStack() as stack:
        processes = [
            stack.enter_context(background(*commands[age], "user", kind, uplink, user, address))
            for user, (age, address) in enumerate(zip(users, addresses, strict=True))
        ]
        words = "base", kind, uplink, json.dumps(settings), *addresses
        stack.enter_context(background(*commands[base], *words))
        for age, process in zip(users, processes, strict=True):
            line = process.stdout.readline()
            assert line.startswith("result "), line
            result = json.loads(line.removeprefix("result "))
            assert (result["release"] == version) == (age == "old")
            assert result["is_whole"]
            can_compress = version != "1.2.0" or age == base == "new"
            assert result["is_compact"] == (can_compress and "order" in settings)
