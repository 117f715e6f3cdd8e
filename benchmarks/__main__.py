"""Measures the named sections, or all, and replaces them on the performance page."""

import argparse
import platform
import re
from pathlib import Path

import numpy as np
from gnuradio import gr
from gnuradio.onebitpsk.precoders import blas, native
from threadpoolctl import threadpool_info

from . import accuracy, closed_loop, kernel, memory, ofdm, qam, rates, studies
from .page import DOCS, paragraph

PAGE = {
    "accuracy": accuracy.rayleigh,
    "qam": qam.accuracy,
    "ofdm": ofdm.accuracy,
    "tradeoff": accuracy.tradeoff,
    "channels": accuracy.hard_channels,
    "cost": kernel.cost,
    "ofdm_cost": ofdm.cost,
    "delay": rates.delay,
    "loop": closed_loop.loss,
    "air": closed_loop.impairments,
    "testbed": rates.testbed,
}
# These only check targets, and are printed.
CHECKS = {
    "scaling": kernel.scaling,
    "sweeps": studies.sweeps,
    "memory": memory.growth,
    "soak": memory.soak,
}
SECTIONS = PAGE | CHECKS


def introduction() -> str:
    name = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    pools = (pool for pool in threadpool_info() if pool["user_api"] == "blas")
    libraries = {f"{pool['internal_api']} {pool['version']}" for pool in pools}
    return "# Performance\n\n" + paragraph(f"""
        `scripts/benchmark` writes this page from simulations, here on
        {name[1] if name else platform.machine()} ({kernel.CORES} cores,
        {native.instruction_sets()[-1]}) with GNU Radio {gr.version()}, NumPy {np.__version__} and
        {", ".join(sorted(libraries))}. Sizes are antennas x users. Unless a table says otherwise,
        the link is 128 x 16 with 8-PSK, Rayleigh fading, perfect CSI and `relax-descent` at its
        defaults. An SNR is in dB, and is what a symbol error rate of 1e-3 needs, on draws that no
        constant was tuned on. *Floor* means that the rate is never reached.""")


def write_section(name: str, text: str) -> None:
    path = DOCS / "performance.md"
    _, *found = re.split(r"\s*<!-- (\w+) -->\n", path.read_text().rstrip())
    texts = dict(zip(found[::2], found[1::2], strict=True)) | {name: text}
    sections = (f"<!-- {key} -->\n{texts[key]}" for key in PAGE if key in texts)
    path.write_text("\n\n".join([introduction(), *sections]) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(SECTIONS))
    chosen = parser.parse_args().sections
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}; there are {', '.join(SECTIONS)}")
    # Until glibc has freed one large array, it gives NumPy's temporaries fresh pages each time.
    np.ones(2**21)
    with blas.one_thread():
        for name in chosen or SECTIONS:
            text = "\n\n".join(SECTIONS[name]())
            print(text, end="\n\n", flush=True)
            if name in PAGE:
                write_section(name, text)


if __name__ == "__main__":
    main()
