"""Time and peak memory of a child process."""

import subprocess
import sys
from typing import NamedTuple

from .link import COMMAND

# A child's peak starts from its parent's, so a small process stands between us and it.
_MEASURE = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


class Usage(NamedTuple):
    seconds: float
    mebibytes: float


def usage(flags: str, *more: object) -> Usage:
    """Of the onebitpsk command with these arguments."""
    words = [sys.executable, "-c", _MEASURE, *COMMAND, *flags.split(), *map(str, more)]
    return Usage(*map(float, subprocess.check_output(words).split()))
