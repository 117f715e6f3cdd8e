"""Each documented way to install, used from outside the checkout. Needs the package index."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from email import message_from_bytes
from pathlib import Path

import numpy as np
import pytest

from processes import execute
from support import ROOT

pytestmark = pytest.mark.timeout(900)
SYSTEM_PYTHON = execute(ROOT / "scripts/gnuradio-python").stdout.strip()
MANUAL = (ROOT / "docs/install.md").read_text()
WITHOUT_KERNEL = {"SKBUILD_WHEEL_CMAKE": "false"}  # builds a wheel's metadata only, in seconds

needs_git = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")
needs_numpy_1 = pytest.mark.skipif(
    not np.__version__.startswith("1."), reason="this GNU Radio works with NumPy 2"
)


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


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """The one wheel that the tests share, because compiling the kernel takes most of their time."""
    folder = tmp_path_factory.mktemp("dist")
    execute(sys.executable, "-m", "build", "--outdir", folder, ROOT)  # by way of the sdist
    return next(folder.glob("*.whl"))


def environment(folder, *flags):
    execute(SYSTEM_PYTHON, "-m", "venv", *flags, folder)
    return folder / "bin/python"


def numpy_version(python):
    return execute(python, "-c", "import numpy; print(numpy.__version__)").stdout.strip()


def shell(script, **keywords):
    return execute("bash", "-e", "-c", script, **keywords)


def replaced(text, old, new):
    assert old in text, f"the manual no longer says {old}"
    return text.replace(old, str(new))


def documented(installer, *, wheel=None, git=None, python=SYSTEM_PYTHON):
    """Return the manual's three shell commands, which make ./env, activate it and install there.

    They install the clone in which they run, unless the path of a wheel or a repository is given.
    """
    (script,) = re.findall(rf"^With {installer}, .*\n\n```sh\n([^`]*)```", MANUAL, re.MULTILINE)
    sources = dict(re.findall(r'^\| A (git|wheel) .* \| `(".*")` \|$', MANUAL, re.MULTILINE))
    if wheel or git:
        source = (
            replaced(sources["wheel"], "/path/to/the/wheel.whl", wheel)
            if wheel
            else replaced(sources["git"], "/path/to/the/clone", git)
        )
        script = replaced(script, '".[hdf5,sigmf]"', source)
    script = replaced(script, "/usr/bin/python3", python)
    script = replaced(script, "~/onebit", Path("env").absolute())
    return script.replace("\\\n", "").splitlines()


def with_dask(command):
    return replaced(command, "sigmf]", "sigmf,dask]")


def environment_on_a_bare_system(folder):
    """Make an environment that sees the system's packages, except for what only we require."""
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


def check_libraries(prefix):
    """Check that NumPy is GNU Radio's, and that SciPy, Matplotlib and the extras work with it."""
    python, command = prefix / "bin/python", prefix / "bin/onebitpsk"
    assert numpy_version(python) == np.__version__
    execute(python, "-c", "import h5py; h5py.File('h.h5', 'w')['H'] = [[[1j, 1, -1, 1]]]")
    size = "--users", 1, "--antennas", 4, "--channels", "h.h5"
    execute(command, "link", *size, "--symbols", 100, "--record", "tx")
    assert Path("tx.sigmf-meta").exists()
    execute(command, "sweep", "--methods", "zf", "--draws", 8, "--jobs", 1, "--out", "checked")
    assert Path("checked/ser.png").exists()


def repair_advice(prefix):
    """Return the command with which `link` and the import of a block both say to repair NumPy."""
    (message,) = execute(prefix / "bin/onebitpsk", "link", status=2).stderr.splitlines()
    cause, advice = message.removeprefix("onebitpsk link: ").split(" run: ")
    assert cause.startswith("GNU Radio does not load with NumPy 2.")
    block = "from gnuradio.onebitpsk import precoder"
    traceback = execute(prefix / "bin/python", "-c", block, status=1).stderr
    assert traceback.splitlines()[-1] == f"ImportError: {cause} run: {advice}"
    return advice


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
    _, activate, install = documented("pip", python=python)
    shell(f"{activate}; {with_dask(install)}", cwd=ROOT)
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


@pytest.mark.parametrize("route", ["wheel", pytest.param("git", marks=needs_git)])
@pytest.mark.parametrize("installer", ["pip", "uv"])
def test_the_documented_commands_keep_the_numpy_of_gnuradio(tmp_path, wheel, installer, route):
    source = {"wheel": wheel} if route == "wheel" else {"git": ROOT}
    shell("\n".join(documented(installer, **source)))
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
        shell(repair_advice(tmp_path / "env"))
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
