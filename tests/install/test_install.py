"""Each documented way to install, used from outside the checkout. Needs the package index."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from processes import execute
from support import ROOT

pytestmark = pytest.mark.timeout(900)
SYSTEM_PYTHON = execute(ROOT / "scripts/gnuradio-python").stdout.strip()


@pytest.fixture(autouse=True)
def _outside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("PYTHONPATH", "GRC_BLOCKS_PATH"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    execute(sys.executable, "-m", "build", "--outdir", folder, ROOT)  # by way of the sdist
    return next(folder.glob("*.whl"))


def environment(folder, *flags):
    execute(SYSTEM_PYTHON, "-m", "venv", *flags, folder)
    return folder / "bin/python"


def numpy_version(python):
    return execute(python, "-c", "import numpy; print(numpy.__version__)").stdout.strip()


def check_use(prefix, python, **env):
    command = prefix / "bin/onebitpsk"
    assert (
        json.loads(execute(command, "link", "--symbols", 2000, "--json").stdout)["symbols"] == 2000
    )
    assert "paper_link.grc" in execute(command, "examples", "--copy", "mine").stdout
    execute(command, "grc", "four_users", "--compile", ".")
    execute(
        "grcc",
        "mine/paper_link.grc",
        env={"GRC_BLOCKS_PATH": str(prefix / "share/gnuradio/grc/blocks")},
    )
    for name in ("four_users.py", "paper_link.py"):
        result = execute(python, "-W", "error::RuntimeWarning", name, "--symbols", 100, env=env)
        assert " all " in result.stdout


def check_without_gnuradio(python, *more):
    tests = (ROOT / "tests" / name for name in ("phy", "channels", "framing", *more))
    execute(python, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests)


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
    execute(python, "-m", "pip", "install", f"{ROOT}[hdf5,sigmf,dask]")
    assert numpy_version(python) == "1.21.5"
    execute(python, "-m", "compileall", "-q", "-f", *tmp_path.glob("env/lib/*/*/gnuradio"))
    check_without_gnuradio(python, "precoders", "study/test_sweep.py")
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


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_pip(tmp_path, wheel, route):
    if route == "git" and not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    python = environment(tmp_path / "env", "--system-site-packages")
    execute(
        python,
        "-m",
        "pip",
        "install",
        f"{wheel}[hdf5,sigmf,dask]" if route == "wheel" else f"git+file://{ROOT}",
    )
    assert numpy_version(python) == np.__version__
    check_use(tmp_path / "env", python)


def test_pip_leaves_the_newest_libraries_alone(tmp_path):
    python = environment(tmp_path / "env")
    execute(python, "-m", "pip", "install", "scipy", "matplotlib")
    before = execute(python, "-m", "pip", "freeze").stdout.splitlines()
    execute(python, "-m", "pip", "install", ROOT)
    assert set(before) < set(execute(python, "-m", "pip", "freeze").stdout.splitlines())
    execute(tmp_path / "env/bin/onebitpsk", "sweep", "--draws", 50, "--out", "curves")


@pytest.mark.parametrize("route", ["wheel", "source"])
def test_pip_keeps_numpy_even_if_it_must_fetch_everything_else(tmp_path, wheel, route):
    python = environment(tmp_path / "env")
    execute(python, "-m", "pip", "install", f"numpy=={np.__version__}")
    package = wheel if route == "wheel" else ROOT
    execute(python, "-m", "pip", "install", f"{package}[hdf5,sigmf,dask]")
    assert numpy_version(python) == np.__version__


def test_numpy_2_without_gnuradio_and_then_beside_it(tmp_path, wheel):
    python = environment(tmp_path / "env")
    execute(python, "-m", "pip", "install", f"{wheel}[hdf5]", "numpy>=2", "pytest")
    check_without_gnuradio(python, "precoders/test_contract.py", "precoders/test_native.py")
    command = tmp_path / "env/bin/onebitpsk"
    execute(command, "sweep", "--draws", 50, "--out", "curves")
    assert (tmp_path / "curves/ser.png").exists()
    assert "apt install gnuradio" in execute(command, "link", status=2).stderr

    if np.__version__.startswith("1."):
        config = tmp_path / "env/pyvenv.cfg"
        config.write_text(
            config.read_text().replace("site-packages = false", "site-packages = true")
        )
        (advice,) = execute(command, "link", status=2).stderr.splitlines()
        # As when another package has brought NumPy 2 alone.
        execute(python, "-m", "pip", "uninstall", "--yes", "scipy", "matplotlib", "contourpy")
        (same,) = execute(command, "sweep", "--out", "other", status=2).stderr.splitlines()
        assert same.endswith(advice[advice.index("If it was built") :])
        execute(*advice[advice.index(str(tmp_path)) :].split(), "--yes")
        execute(command, "link", "--symbols", 100)


def test_cmake(tmp_path):
    execute("cmake", "-S", ROOT, "-B", "build")
    execute("cmake", "--build", "build", "--parallel", 2)
    execute("ctest", "--test-dir", "build", "--tests-regex", "phy", "--no-tests=error")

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
