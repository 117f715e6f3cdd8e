"""Guards against memory that grows with the length of a run."""

import subprocess
import sys
import tempfile

from .guards import at_most
from .link import COMMAND
from .page import Section, table

MAX_GROWTH = 1.1
RUNS = [  # a command, and the length of a short and of a long run
    ("link --symbols", 100_000, 10_000_000),
    ("link --csi sounded --symbols", 100_000, 1_000_000),
    ("link --users 2 --antennas 8 --station-order auto --symbols", 200_000, 10_000_000),
    ("sweep --jobs 1 --out curves --draws", 500, 10_000),
]
# A child's peak starts from its parent's, so a small process stands between us and it.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def _peak_mebibytes(flags: str) -> float:
    words = [sys.executable, "-c", _MEASURE, *COMMAND, *flags.split()]
    with tempfile.TemporaryDirectory() as folder:
        return float(subprocess.check_output(words, cwd=folder))


def growth() -> Section:
    rows = []
    for command, *lengths in RUNS:
        short, long = (_peak_mebibytes(f"{command} {length}") for length in lengths)
        at_most(f"{command}, memory of the long run over the short", long / short, MAX_GROWTH)
        rows.append([f"`{command}`", f"{short:.0f}", f"{long:.0f}"])
    yield table(["Command", "Short run (MiB)", "Long run (MiB)"], rows)
