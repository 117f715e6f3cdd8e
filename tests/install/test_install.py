"""Each documented way to install, used from outside the checkout. Needs the package index."""

import json
import shutil
import sys

import numpy as np
import pytest

from processes import execute
from support import ROOT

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


def test_pip_keeps_numpy_even_if_it_must_fetch_everything_else(tmp_path, wheel):
    python = environment(tmp_path / "env")
    execute(python, "-m", "pip", "install", f"numpy=={np.__version__}")
    execute(python, "-m", "pip", "install", f"{wheel}[hdf5,sigmf,dask]")
    assert numpy_version(python) == np.__version__


def test_numpy_2_without_gnuradio_and_then_beside_it(tmp_path, wheel):
    python = environment(tmp_path / "env")
    execute(python, "-m", "pip", "install", f"{wheel}[hdf5]", "numpy>=2", "pytest")
    execute(
        python,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        ROOT / "tests/phy",
        ROOT / "tests/precoders/test_contract.py",
        ROOT / "tests/precoders/test_native.py",
    )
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
