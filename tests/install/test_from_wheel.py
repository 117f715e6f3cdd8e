"""What a wheel requires, which NumPy its installation leaves, and how a wrong one is repaired."""

import re
import sys
import zipfile
from email import message_from_bytes
from pathlib import Path

import numpy as np
import pytest

from install.environments import (
    SYSTEM_PYTHON,
    check_libraries,
    check_use,
    check_without_gnuradio,
    documented,
    environment,
    numpy_version,
    shell,
    with_dask,
)
from processes import execute
from support import ROOT

pytestmark = pytest.mark.timeout(900)
needs_numpy_1 = pytest.mark.skipif(
    not np.__version__.startswith("1."), reason="this GNU Radio works with NumPy 2"
)
WITHOUT_KERNEL = {"SKBUILD_WHEEL_CMAKE": "false"}  # builds a wheel's metadata only, in seconds


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Build one wheel for all these tests, because compiling the kernel is slow."""
    folder = tmp_path_factory.mktemp("dist")
    execute(sys.executable, "-m", "build", "--outdir", folder, ROOT)  # by way of the sdist
    return next(folder.glob("*.whl"))


def environment_on_a_bare_system(folder):
    """Make an environment that sees GNU Radio and its NumPy, but none of our other requirements."""
    python = environment(folder)
    system = Path("system").absolute()
    system.mkdir()
    missing = re.compile("scipy|matplotlib|mpl_toolkits|contourpy|h5py|tqdm|threadpool|cloudpickle")
    sites = execute(SYSTEM_PYTHON, "-c", "import site; print(*site.getsitepackages(), sep='\\n')")
    for site in sites.stdout.splitlines():
        for entry in Path(site).glob("*"):
            if not missing.match(entry.name) and not (system / entry.name).exists():
                (system / entry.name).symlink_to(entry)
    (own_site,) = folder.glob("lib/python*/site-packages")
    (own_site / "system.pth").write_text(f"{system}\n")
    execute(python, "-c", "from gnuradio import gr")
    execute(python, "-c", "import scipy", status=1)
    return python


def metadata(wheel):
    with zipfile.ZipFile(wheel) as archive:
        (name,) = (name for name in archive.namelist() if name.endswith(".dist-info/METADATA"))
        return archive.read(name)


def repair_advice(prefix):
    """Return the command with which `link` and the import of a block both say to repair NumPy."""
    (message,) = execute(prefix / "bin/onebitpsk", "link", status=2).stderr.splitlines()
    cause, advice = message.removeprefix("onebitpsk link: ").split(" run: ")
    assert cause.startswith("GNU Radio does not load with NumPy 2.")
    block = "from gnuradio.onebitpsk import precoder"
    traceback = execute(prefix / "bin/python", "-c", block, status=1).stderr
    assert traceback.splitlines()[-1] == f"ImportError: {cause} run: {advice}"
    return advice


@pytest.mark.parametrize("installer", ["pip", "uv"])
def test_the_documented_commands_install_a_wheel(tmp_path, wheel, installer):
    shell("\n".join(documented(installer, wheel=wheel)))
    check_libraries(tmp_path / "env")
    check_use(tmp_path / "env", tmp_path / "env/bin/python")


@pytest.mark.parametrize("installer", ["pip", "uv"])
def test_numpy_is_kept_even_if_everything_else_must_be_fetched(tmp_path, wheel, installer):
    python = environment_on_a_bare_system(tmp_path / "env")
    _, activate, install = documented(installer, wheel=wheel)
    shell(f"{activate}; {with_dask(install)}")
    check_libraries(tmp_path / "env")
    execute(python, "-c", "import distributed")


@needs_numpy_1
def test_the_advice_repairs_a_plain_pip_install(tmp_path, wheel):
    python = environment_on_a_bare_system(tmp_path / "env")
    execute(python, "-m", "pip", "install", f"{wheel}[hdf5,sigmf]")
    shell(repair_advice(tmp_path / "env"))
    check_libraries(tmp_path / "env")
    assert "numpy" not in shell(f"{python} -m pip check || true").stdout


@needs_numpy_1
def test_the_advice_repairs_a_plain_uv_install(tmp_path, wheel):
    prefix = tmp_path / "my env"  # the advice has to quote this
    execute("uv", "venv", "--python", SYSTEM_PYTHON, "--system-site-packages", prefix)
    execute("uv", "pip", "install", "--python", prefix, f"{wheel}[hdf5,sigmf]")
    advice = repair_advice(prefix)
    assert advice.startswith("uv pip install ")
    shell(advice)
    check_libraries(prefix)
    execute("uv", "pip", "check", "--python", prefix)


@pytest.mark.parametrize("installer", ["pip", "uv"])
def test_the_advice_for_a_missing_extra_keeps_numpy(tmp_path, wheel, installer):
    shell("\n".join(documented(installer, wheel=wheel)).replace("[hdf5,sigmf]", ""))
    link = tmp_path / "env/bin/onebitpsk", "link", "--symbols", 100, "--record", "tx"
    _, advice = execute(*link, status=2).stderr.split(" run: ")
    shell(advice)
    execute(*link)
    assert numpy_version(tmp_path / "env/bin/python") == np.__version__


def test_requirements_have_lower_limits_only(wheel):
    requirements = message_from_bytes(metadata(wheel)).get_all("Requires-Dist")
    assert "numpy>=1.21" in requirements
    for requirement in requirements:
        package, _, marker = requirement.partition(";")
        if "dev" not in marker:  # the checks hold ruff and mypy to one release
            assert re.fullmatch(r"[\w\[\]]+>=[\d.]+", package.strip())


def test_a_wheel_built_beside_another_numpy_asks_for_the_same(tmp_path, wheel):
    """pip's cache hands a wheel that was built in one environment to every other."""
    builder = environment(tmp_path / "builder")
    build = builder, "-m", "pip", "wheel", "--no-deps", ROOT, "--wheel-dir"
    execute(*build, "without_numpy", env=WITHOUT_KERNEL)
    execute("uv", "pip", "install", "--python", builder, "numpy>=2")
    execute(*build, "with_numpy_2", env=WITHOUT_KERNEL)
    for folder in ("without_numpy", "with_numpy_2"):
        (other,) = Path(folder).glob("*.whl")
        assert metadata(other) == metadata(wheel)

    python = environment(tmp_path / "env", "--system-site-packages")
    execute(python, "-m", "pip", "install", other)
    assert numpy_version(python) == np.__version__


def test_pip_leaves_the_newest_libraries_alone(tmp_path, wheel):
    python = environment(tmp_path / "env")
    execute(python, "-m", "pip", "install", "scipy", "matplotlib")
    before = execute(python, "-m", "pip", "freeze").stdout.splitlines()
    execute(python, "-m", "pip", "install", wheel)
    assert set(before) < set(execute(python, "-m", "pip", "freeze").stdout.splitlines())
    execute(tmp_path / "env/bin/onebitpsk", "sweep", "--draws", 50, "--out", "curves")


def test_numpy_2_without_gnuradio_and_then_beside_it(tmp_path, wheel):
    python = environment(tmp_path / "env")
    execute(python, "-m", "pip", "install", f"{wheel}[hdf5]", "numpy>=2", "pytest")
    check_without_gnuradio(
        python,
        "precoders/test_contract.py",
        "precoders/test_native.py",
        "precoders/test_references.py",
        "study/test_plots.py",
    )
    command = tmp_path / "env/bin/onebitpsk"
    execute(command, "sweep", "--draws", 50, "--out", "curves")
    assert (tmp_path / "curves/ser.png").exists()
    assert "apt install gnuradio" in execute(command, "link", status=2).stderr

    # No NumPy 1 is in sight here, so the advice for a library that fails cannot name a version.
    Path("broken/h5py").mkdir(parents=True)
    Path("broken/h5py/__init__.py").write_text("raise ValueError('numpy.dtype size changed')")
    execute(python, "-c", "import h5py; h5py.File('any.h5', 'w')")
    failed = execute(command, "inspect", "any.h5", env={"PYTHONPATH": "broken"}, status=2)
    assert " -m pip install 'numpy<2' " in failed.stderr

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
        shell(repair_advice(tmp_path / "env"))
        execute(command, "link", "--symbols", 100)
