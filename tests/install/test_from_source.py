"""The documented ways to install that compile the kernel: from a clone, a git URL or with CMake."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from install.environments import (
    SYSTEM_PYTHON,
    check_libraries,
    check_use,
    check_without_gnuradio,
    documented,
    numpy_version,
    shell,
    with_dask,
)
from processes import execute
from support import ROOT

pytestmark = pytest.mark.timeout(900)


def python_3_10():
    pyenv = Path(os.getenv("PYENV_ROOT", "~/.pyenv")).expanduser()
    for python in (*pyenv.glob("versions/3.10*/bin/python"), shutil.which("python3.10")):
        if python and subprocess.run([python, "-V"], capture_output=True, check=False).stdout:
            return python
    pytest.skip("there is no Python 3.10 on PATH or in pyenv")


def test_python_3_10_with_the_libraries_of_ubuntu_22_04(tmp_path):
    execute(python_3_10(), "-m", "venv", "env")
    python = tmp_path / "env/bin/python"
    pins = "numpy==1.21.5 scipy==1.8.0 matplotlib==3.5.1 tqdm==4.57.0 h5py==3.6.0"
    execute(python, "-m", "pip", "install", *pins.split(), "threadpoolctl==3.1.0", "pytest")
    _, activate, install = documented("pip", python=python)
    shell(f"{activate}; {with_dask(install)}", cwd=ROOT)
    assert numpy_version(python) == "1.21.5"
    execute(python, "-m", "compileall", "-q", "-f", *tmp_path.glob("env/lib/*/*/gnuradio"))
    check_without_gnuradio(python, "precoders", "study/test_sweep.py", "study/test_plots.py")
    execute(tmp_path / "env/bin/onebitpsk", "sweep", "--draws", 200, "--jobs", 2, "--out", "curves")


@pytest.mark.parametrize("own_interpreter", [False, True], ids=["source", "conda"])
def test_setup_leaves_another_gnuradio_alone(tmp_path, own_interpreter):
    shutil.copytree(ROOT / "scripts", "scripts")
    programs = {
        "grcc": f"#!{tmp_path}/bin/python" if own_interpreter else "#!/usr/bin/python3",
        "python": '#!/bin/sh\n[ "$1" = -c ]',  # imports anything, and then ends the setup
        "dpkg-query": "#!/bin/sh\nexit 1",  # nothing is installed
        "apt-get": '#!/bin/sh\necho "apt-get $*"; [ "$1" = update ]',
        "sudo": '#!/bin/sh\nexec "$@"',
    }
    Path("bin").mkdir()
    for name, text in programs.items():
        Path("bin", name).write_text(text + "\n")
        Path("bin", name).chmod(0o755)
    log = execute("scripts/setup", env={"PATH": f"{tmp_path}/bin:/usr/bin:/bin"}, status=1).stderr
    assert "gnuradio" not in log.split()
    assert ("apt-get install" in log) != own_interpreter


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")
@pytest.mark.parametrize("installer", ["pip", "uv"])
def test_the_documented_commands_install_from_a_git_url(tmp_path, installer):
    shell("\n".join(documented(installer, git=ROOT)))
    check_libraries(tmp_path / "env")
    check_use(tmp_path / "env", tmp_path / "env/bin/python")


def test_cmake(tmp_path):
    execute("cmake", "-S", ROOT, "-B", "build")
    execute("cmake", "--build", "build", "--parallel", 2)
    execute("ctest", "--test-dir", "build", "--tests-regex", "phy", "--no-tests=error")
    listing = execute("ctest", "--test-dir", "build", "--show-only=json-v1").stdout
    for test in json.loads(listing)["tests"]:
        assert (ROOT / test["command"][-1]).exists(), test["name"]

    # The default prefix, staged, so that the test needs no root and changes nothing outside.
    execute("cmake", "--install", "build", env={"DESTDIR": str(tmp_path / "staged")})
    (package,) = (tmp_path / "staged").glob("**/gnuradio/onebitpsk")
    site = package.parents[1].relative_to(tmp_path / "staged")
    assert (
        f"'/{site}'"
        in execute(SYSTEM_PYTHON, "-c", "import site; print(site.getsitepackages())").stdout
    )
    assert not list((tmp_path / "staged").glob("**/gnuradio/__init__.py"))
    shutil.rmtree(tmp_path / "staged")

    prefix = tmp_path / "private prefix"
    execute("cmake", "--install", "build", "--prefix", prefix)
    check_use(prefix, SYSTEM_PYTHON, PYTHONPATH=str(next(prefix.glob("lib/python*/*-packages"))))
    execute("cmake", "--build", "build", "--target", "uninstall")
    assert not [path for path in prefix.rglob("*") if path.is_file() or "onebitpsk" in path.name]
