"""Each station works with the other one of a build of release 1.2.0."""

import json
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from benchmarks import release
from processes import background, free_address

PROGRAM = Path(__file__).with_name("station_program.py")


@pytest.fixture(scope="module")
def commands():
    """The words that run the program on this tree, and on the release."""
    lookup = ["git", "-C", release.ROOT, "cat-file", "-e", release.COMMIT]
    if subprocess.run(lookup, capture_output=True, check=False).returncode:
        pytest.skip(f"this checkout lacks the commit of release {release.NAME}")
    modules = release.released_environment()["PYTHONPATH"]
    new = [sys.executable, PROGRAM]
    return {"new": new, "old": ["env", f"PYTHONPATH={modules}", *new]}


@pytest.mark.parametrize("kind", ["psk", "ofdm"])
@pytest.mark.parametrize(
    ("base", "settings", "users"),
    [
        ("old", {}, ["new", "new"]),
        ("new", {}, ["old", "old"]),
        ("new", {"order": "auto"}, ["old", "new"]),
    ],
)
def test_all_packets_arrive(commands, kind, base, settings, users):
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
            assert (result["release"] == release.NAME) == (age == "old")
            assert result["is_whole"]
            assert result["is_compact"] == (age == base == "new")
