"""With no arguments, measures everything and writes the page. With section names, prints those."""

import argparse
import platform
import re
import sys
from pathlib import Path

import numpy as np
from gnuradio import gr
from gnuradio.onebitpsk.precoders import blas, native
from threadpoolctl import threadpool_info

from . import accuracy, closed_loop, kernel, memory, rates, studies
from .page import DOCS, paragraph

SECTIONS = {
    "accuracy": accuracy.rayleigh_targets,
    "tradeoff": accuracy.tradeoff,
    "channels": accuracy.hard_channels,
    "cost": kernel.cost,
    "scaling": kernel.scaling,
    "rates": rates.throughput,
    "delay": rates.delay,
    "loop": closed_loop.loss,
    "range": closed_loop.tolerated_range,
    "testbed": rates.testbed,
    "sweeps": studies.sweeps,
    "memory": memory.growth,
    "soak": memory.soak,
}


def introduction() -> str:
    name = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    pools = (pool for pool in threadpool_info() if pool["user_api"] == "blas")
    libraries = {f"{pool['internal_api']} {pool['version']}" for pool in pools}
    return "# Performance\n\n" + paragraph(f"""
        `scripts/benchmark` measures everything here and writes this page, in about 20 minutes.
        This run: {name[1] if name else platform.machine()}, {kernel.CORES} cores,
        {native.instruction_sets()[-1]} kernel, GNU Radio {gr.version()}, Python
        {platform.python_version()}, NumPy {np.__version__}, {", ".join(sorted(libraries))}.
        Sizes are antennas x users. Unless a table says otherwise, the link is 128 x 16 with 8-PSK,
        Rayleigh fading and perfect CSI, and methods have their default options. Flowgraph rates
        vary more from run to run than the other figures. All of it is simulation.""")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(SECTIONS))
    chosen = parser.parse_args().sections
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}; there are {', '.join(SECTIONS)}")
    # Until glibc has freed one large array, it gives NumPy's temporaries fresh pages each time.
    np.ones(2**21)
    parts = [introduction()]
    with blas.one_thread():
        for name in chosen or SECTIONS:
            parts.append("\n\n".join(SECTIONS[name]()))
            print(parts[-1], end="\n\n", flush=True)
    if not chosen:
        (DOCS / "performance.md").write_text("\n\n".join(parts) + "\n")
        print(f"Wrote {DOCS / 'performance.md'}", file=sys.stderr)


if __name__ == "__main__":
    main()
