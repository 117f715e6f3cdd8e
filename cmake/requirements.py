"""Tells pip what the package needs, in such a way that it replaces nothing that is there.

GNU Radio works only with the NumPy that it was built for. If SciPy or Matplotlib is missing, pip
would fetch the newest, and a new NumPy for it. So the NumPy that is there is required exactly.
"""

import os
import subprocess
import sys
from typing import Any

# The lower limits are Ubuntu 22.04's.
NEEDED = [
    "numpy>=1.21",
    "scipy>=1.8",
    "matplotlib>=3.5",
    "cloudpickle>=2.0",
    "threadpoolctl>=3.1",
    "tqdm>=4.57",
]
# A wheel cannot know where it will go, so it admits only releases that still work with NumPy 1.24.
FOR_ANY_NUMPY = [
    "scipy<1.16; python_version < '3.13'",
    "matplotlib<3.11; python_version < '3.13'",
    "contourpy<1.3.3; python_version >= '3.11' and python_version < '3.13'",
]


def dynamic_metadata(field: str, *_: Any, **__: Any) -> list[str]:
    hiding = ("PYTHONPATH", "PYTHONNOUSERSITE")  # with which pip isolates a build
    found = subprocess.run(
        [sys.executable, "-c", "from importlib.metadata import version; print(version('numpy'))"],
        env={name: value for name, value in os.environ.items() if name not in hiding},
        capture_output=True,
        text=True,
        check=False,
    ).stdout.strip()
    return NEEDED + ([f"numpy=={found}"] if found else FOR_ANY_NUMPY)
