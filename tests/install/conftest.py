import os
import sysconfig
from pathlib import Path

import pytest

pytest.register_assert_rewrite("install.environments")


@pytest.fixture(scope="module")
def uv_folder(tmp_path_factory):
    """A folder for PATH that holds uv, and none of the other commands of the tests' environment."""
    folder = tmp_path_factory.mktemp("uv")
    (folder / "uv").symlink_to(Path(sysconfig.get_path("scripts"), "uv").resolve(strict=True))
    return folder


@pytest.fixture(autouse=True)
def _outside(tmp_path, monkeypatch, uv_folder):
    monkeypatch.chdir(tmp_path)
    for name in ("PYTHONPATH", "GRC_BLOCKS_PATH"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PATH", str(uv_folder), prepend=os.pathsep)
    # In its usual cache, uv would find the build that an earlier run made of the same commit.
    monkeypatch.setenv("UV_CACHE_DIR", str(uv_folder / "cache"))
    monkeypatch.setenv("PIP_COMPILE", "0")  # byte-compiling all of SciPy would only cost time
