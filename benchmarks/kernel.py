"""The time that `precode` takes."""

import os
import time
from collections.abc import Callable
from functools import cache, partial
from statistics import mean, median
from typing import Any

import numpy as np
from gnuradio.onebitpsk.phy.draws import complex_normal, random_messages
from gnuradio.onebitpsk.phy.modulation import Modulation
from gnuradio.onebitpsk.phy.psk import Psk
from gnuradio.onebitpsk.phy.qam import Qam
from gnuradio.onebitpsk.phy.types import Complex, SymbolIndices
from gnuradio.onebitpsk.precoders.driver import Precoder
from gnuradio.onebitpsk.precoders.methods import METHODS
from gnuradio.onebitpsk.study.settings import parse_curve, parse_curves

from .families import family
from .link import run_link
from .page import Section, paragraph, rounded, table
from .release import Case, side_by_side

CORES = len(os.sched_getaffinity(0))
BATCH = 1024
SIZE = 16, 128  # users and antennas
SNR_DB = 15.0
LEAST = "iterations=1:passes=1:rescue_passes=0"
HIGH = "iterations=6:search_moves=200:rescue_passes=60"


def least_seconds(work: Callable[[], object], repeats: int) -> float:
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(once() for _ in range(repeats))


def implementation(method: str) -> str:
    return "native" if "kernel" in METHODS[method].keywords else "NumPy"


def linear_precoder() -> float:
    rng = np.random.default_rng(0)
    symbols, matrix = complex_normal(rng, (BATCH, 16)), complex_normal(rng, (16, 128))
    return least_seconds(lambda: symbols @ matrix, 500) / BATCH


def batch_seconds(
    label: str,
    modulation: Modulation,
    coherence: int = BATCH,
    draws: int = 8,
    threads: int = 1,
) -> float:
    """Seconds for each vector in a call of at least BATCH symbols, set-up included."""
    rng, curve, times = np.random.default_rng(1), parse_curve(label), []
    count = BATCH // coherence if coherence < BATCH else 1
    for _ in range(draws):
        channels = complex_normal(rng, (count, *SIZE))
        sent = random_messages(rng, (count, coherence, SIZE[0]), modulation.order)

        def call(channels: Complex = channels, sent: SymbolIndices = sent) -> None:
            options = {"threads": threads, **curve.options}
            Precoder(*SIZE, modulation, curve.method, options)(channels, sent)

        times.append(least_seconds(call, 5) / (count * coherence))
    return mean(times)


def _rate_alone(method: Any, coherence: int, **options: Any) -> float:
    """Vectors a second outside a flowgraph, with a new channel every `coherence` symbols."""
    rng = np.random.default_rng(2)
    precoder = Precoder(16, 128, Psk(8), method, {"snr_db": SNR_DB, **options})
    # The linear programme shares no work between vectors, and 4096 of them would take a minute.
    length = min(coherence, 16) if method == "box-limit" else coherence
    count = max((16 if method == "box-limit" else 256) // length, 1)
    rates: list[float] = []
    while precoder.seconds < 0.15:
        channels = complex_normal(rng, (count, 16, 128))
        call = partial(precoder, channels, random_messages(rng, (count, length, 16), 8))
        rates.append(count * length / least_seconds(call, 1))
    return median(rates)


@cache
def rates_alone(labels: tuple[str, ...], coherence: int) -> dict[str, float]:
    """The best of five rounds, so that a busy spell of the host cannot decide any one rate."""
    curves = parse_curves(labels)
    rounds = [[_rate_alone(c.method, coherence, **c.options) for c in curves] for _ in range(5)]
    return dict(zip(labels, np.max(rounds, axis=0), strict=True))


def _link_seconds(coherence: int, symbols: int, method: str = "relax-descent") -> float:
    flags = f"--method {method} --coherence {coherence} --symbols {symbols}"
    return 1 / float(run_link(flags)["vectors_per_second"])


def cost() -> Section:
    ours = partial(batch_seconds, "relax-descent")
    papers = partial(batch_seconds, "iht-bf")
    cases: dict[str, Callable[[], float]] = {
        "QPSK": partial(ours, Psk(4)),
        "8-PSK": partial(ours, Psk(8)),
        "8-PSK, two-level": partial(batch_seconds, "relax-descent:antenna_selection=false", Psk(8)),
        "8-PSK, least effort": partial(batch_seconds, f"relax-descent:{LEAST}", Psk(8)),
        "8-PSK, high effort": partial(batch_seconds, f"relax-descent:{HIGH}", Psk(8), draws=2),
        "16-PSK": partial(ours, Psk(16)),
        "16-QAM": partial(ours, Qam(16)),
        "64-QAM": partial(ours, Qam(64)),
        "8-PSK, a new channel every 16 symbols": partial(ours, Psk(8), 16),
        "8-PSK, a new channel every symbol": partial(ours, Psk(8), 1, draws=2),
        "`onebitpsk link`, coherence 256": partial(_link_seconds, 256, 10**6),
        "`onebitpsk link`, coherence 1": partial(_link_seconds, 1, 40_000),
        "`iht-bf`, QPSK": partial(papers, Psk(4)),
        "`iht-bf`, 8-PSK": partial(papers, Psk(8)),
        "`iht-bf`, 8-PSK, a new channel every symbol": partial(papers, Psk(8), 1, draws=1),
        "`iht-bf` in `onebitpsk link`, coherence 1": partial(_link_seconds, 1, 20_000, "iht-bf"),
    }
    long_calls = [partial(ours, Psk(8), 8 * BATCH, draws=2, threads=n) for n in (1, 2)]
    # Rounds spread each case over time, so that a busy spell of the host cannot decide it.
    calls: list[Any] = [linear_precoder, *long_calls, *cases.values()]
    unit, one, two, *times = np.min([[call() for call in calls] for _ in range(5)], axis=0)
    rows = []
    for name, seconds in zip(cases, times, strict=True):
        rows.append([name, rounded(1 / seconds), rounded(seconds * 1e9), f"{seconds / unit:.1f}"])
    yield paragraph(f"""
        One unit took {unit * 1e9:.0f} ns in this run. With `threads=2`, a long call is
        {one / two:.2f} times as fast.""")
    yield table(["Setting", "Vectors per second", "Nanoseconds", "Units"], rows)


def beside_the_release() -> Section:
    """The cost on a 3GPP cell. The Rayleigh cases are timed only for the guard."""
    rng = np.random.default_rng(1)

    def case(channels: Complex, order: int, kind: str = "psk", **options: Any) -> Case:
        link = {"symbols": BATCH, "order": order, "modulation": kind, "method": "relax-descent"}
        return channels, link | options

    plain, cells = complex_normal(rng, (6, 16, 128)), family("cells+ 128x16", 4)[:, 0]
    rayleigh = {
        "QPSK": case(plain, 4),
        "8-PSK": case(plain, 8),
        "8-PSK, two-level": case(plain, 8, antenna_selection=False),
        "8-PSK, least effort": case(plain, 8, iterations=1, passes=1, rescue_passes=0),
        "8-PSK, high effort": case(plain[:1], 8, iterations=6, search_moves=200, rescue_passes=60),
        "16-PSK": case(plain, 16),
        "16-QAM": case(plain, 16, "qam"),
        "64-QAM": case(plain, 64, "qam"),
        "8-PSK, coherence 1": case(complex_normal(rng, (1, BATCH, 16, 128)), 8),
        "iht-bf, 8-PSK": case(plain, 8, method="iht-bf"),
        "8-PSK, 32 x 4": case(complex_normal(rng, (20, 4, 32)), 8),
        "8-PSK, 4 x 2": case(complex_normal(rng, (20, 2, 4)), 8),
    }
    real = {
        "QPSK": case(cells, 4),
        "16-QAM": case(cells, 16, "qam"),
        "64-QAM": case(cells, 64, "qam"),
    }
    unit, times = side_by_side(
        rayleigh | {f"cell, {k}": v for k, v in real.items()}, linear_precoder
    )
    seconds = {name: times[f"cell, {name}"] for name in real}
    costs = ", ".join(f"{own / unit:.0f} units with {name}" for name, own in seconds.items())
    yield paragraph(f"On the 3GPP cell with path loss, a vector costs {costs}.")
