"""Makes environments as the manual says, and checks what was installed in them.

The tests that use this run outside the checkout, and need the package index. They are in two files,
which scripts/test runs side by side.
"""

import json
import re
from pathlib import Path

import numpy as np

from processes import execute
from support import ROOT

SYSTEM_PYTHON = execute(ROOT / "scripts/gnuradio-python").stdout.strip()
MANUAL = (ROOT / "docs/install.md").read_text()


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
