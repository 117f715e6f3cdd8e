"""Every release's names, arguments, flags and Companion ids are still there."""

import json
import sys
from pathlib import Path

import pytest

from processes import execute

HERE = Path(__file__).parent


@pytest.fixture(params=sorted(HERE.glob("v*/surface.json")), ids=lambda path: path.parent.name)
def pinned(request):
    return json.loads(request.param.read_text())


@pytest.fixture(scope="module")
def today():
    return json.loads(execute(sys.executable, HERE / "surface.py").stdout)


def keeps(old, new):
    """Whether a default is kept. None stands for "whichever applies", and results are pinned."""
    return new == old or (old is not None and new in (None, "None"))


def test_every_released_call_still_binds(today, pinned):
    for name, released in pinned["calls"].items():
        now = {parameter: rest for parameter, *rest in today["calls"][name]}
        positional = [p for p, kind, _ in released if kind == "POSITIONAL_OR_KEYWORD"]
        assert list(now)[: len(positional)] == positional, name
        for parameter, kind, default in released:
            new_kind, new_default = now.pop(parameter)
            assert new_kind == kind, (name, parameter)
            assert default is None or keeps(default, new_default), (name, parameter)
        assert all(default is not None for _, default in now.values()), name


def test_flags_companion_ids_methods_and_options_are_all_there(today, pinned):
    for flag, default in pinned["flags"].items():
        assert keeps(default, today["flags"][flag]), flag
    for name, entries in pinned["lists"].items():
        assert set(entries) <= set(today["lists"][name]), name
