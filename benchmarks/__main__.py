"""Measures the named sections, or all, and rewrites their tables in docs/performance.md.

The text that states each table's method is on that page, and must change with the benchmark.
The exit status is 1 if a guard is broken, as by a figure that is clearly worse than the last
release's.
"""

import argparse
import platform
import re
import sys
import warnings
from pathlib import Path

import numpy as np
from gnuradio import gr
from gnuradio.onebitpsk.precoders import blas, native
from threadpoolctl import threadpool_info

from . import (
    accuracy,
    amplifier,
    cell,
    closed_loop,
    figures,
    gains,
    grids,
    guards,
    information,
    instruction_sets,
    kernel,
    layouts,
    memory,
    ofdm,
    paper,
    qam,
    rates,
    regressions,
    station_cost,
    stations,
    tunnel,
)
from .page import PAGE, paragraph

SECTIONS = {
    "accuracy": accuracy.rayleigh,
    "tradeoff": accuracy.tradeoff,
    "optimum": accuracy.optimum,
    "cells": accuracy.cells,
    "channels": accuracy.hard_channels,
    "cost": kernel.cost,
    "cell_cost": kernel.beside_the_release,
    "avx2": instruction_sets.avx2,
    "code_rates": information.code_rates,
    "delay": rates.delay,
    "qam": qam.accuracy,
    "few_users": gains.few_users,
    "ofdm": ofdm.accuracy,
    "ofdm_channels": ofdm.real_channels,
    "full_grids": grids.full_grids,
    "two_levels": grids.two_levels,
    "ofdm_cost": ofdm.cost,
    "grid_cost": grids.cost,
    "loop": closed_loop.loss,
    "air": closed_loop.impairments,
    "dac_filter": closed_loop.filters,
    "amplifier": amplifier.back_off,
    "packets": stations.packets,
    "auto": stations.auto,
    "cell_goodput": cell.goodput,
    "adaptation": cell.adaptation,
    "reports": cell.reports,
    "tunnel": tunnel.tunnel,
    "speeds": stations.speeds,
    "stations": station_cost.cost,
    "stations_in_a_loop": station_cost.cost_in_a_loop,
    "station_threads": station_cost.two_threads,
    "testbed": rates.testbed,
    "axes": layouts.guesses,
    "paper": paper.figures,
    "figures": figures.pictures,
    # These only guard.
    "precoding_guard": regressions.precoding_loss,
    "goodput_guard": regressions.goodput,
    "memory_guard": memory.growth,
}


def introduction() -> str:
    name = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    pools = (pool for pool in threadpool_info() if pool["user_api"] == "blas")
    libraries = {f"{pool['internal_api']} {pool['version']}" for pool in pools}
    return paragraph(f"""
        All figures come from simulations on a shared {name[1] if name else platform.machine()}
        processor ({kernel.CORES} cores, {native.instruction_sets()[-1]}), with GNU Radio
        {gr.version()}, NumPy {np.__version__} and {", ".join(sorted(libraries))}.""")


def write_section(name: str, text: str) -> None:
    """Replace what the page holds between <!-- name --> and <!-- end -->, if it has that mark."""
    before, mark, rest = PAGE.read_text().partition(f"<!-- {name} -->\n")
    if mark:
        PAGE.write_text(f"{before}{mark}{text}\n{rest[rest.index('<!-- end -->') :]}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(SECTIONS))
    chosen = parser.parse_args().sections
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}; there are {', '.join(SECTIONS)}")
    # Until glibc has freed one large array, it gives NumPy's temporaries fresh pages each time.
    np.ones(2**21)
    warnings.filterwarnings("ignore", "an error floor")  # the tables show those
    warnings.filterwarnings("ignore", "bits_per_symbol of")  # where no table uses it
    write_section("machine", introduction())
    with blas.one_thread():
        for name in chosen or SECTIONS:
            text = "\n\n".join(SECTIONS[name]())
            print(text, end="\n\n", flush=True)
            write_section(name, text)
    if guards.broken:
        sys.exit("\n".join(["These guards are broken:", *guards.broken]))


if __name__ == "__main__":
    main()
