"""The time that `precode` takes."""

import os
import time
from collections.abc import Callable
from functools import cache, partial
from statistics import mean, median
from typing import Any

import numpy as np
from gnuradio.onebitpsk import precode
from gnuradio.onebitpsk.phy.draws import complex_normal, random_messages
from gnuradio.onebitpsk.phy.psk import Psk
from gnuradio.onebitpsk.precoders.driver import Precoder
from gnuradio.onebitpsk.precoders.methods import METHODS
from gnuradio.onebitpsk.study.settings import parse_curves

from .page import Section, at_least, at_most, paragraph, rounded, table

CORES = len(os.sched_getaffinity(0))
BATCH = 1024
SNR_DB = 15.0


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
    method: str, order: int, size: tuple[int, int] = (16, 128), draws: int = 8, **options: Any
) -> float:
    """Seconds for each vector when one call precodes BATCH symbols of one channel."""
    rng = np.random.default_rng(1)
    times = []
    for _ in range(draws):
        channel, sent = complex_normal(rng, size), random_messages(rng, (BATCH, size[0]), order)
        times.append(least_seconds(partial(precode, channel, sent, order, method, **options), 5))
    return mean(times) / BATCH


def _rate_alone(method: str, coherence: int, **options: Any) -> float:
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


def cost() -> Section:
    cases = [
        ("iht-bf", 4, True, 8),
        ("iht-bf", 8, True, 20),
        ("relax-descent", 4, True, 30),
        ("relax-descent", 8, True, 30),
        ("relax-descent", 16, True, 30),
        ("relax-descent", 8, False, 30),
    ]
    # Rounds spread each case over time, so that a busy spell of the host cannot decide it.
    rounds, units = [], []
    for _ in range(5):
        units.append(linear_precoder())
        rounds.append(
            [
                [batch_seconds(method, order, antenna_selection=on, threads=n) for n in (1, 2)]
                for method, order, on, _ in cases
            ]
        )
    rows, unit = [], min(units)
    for (method, order, on, limit), (one, two) in zip(cases, np.min(rounds, axis=0), strict=True):
        name = f"`{method}`{'' if on else ', two-level'}, {Psk(order).name}"
        alone = [f"{one * 1e6:.2f}", f"{one / unit:.1f}", at_most(one / unit, limit)]
        verdict = at_least(one / two, 1.6) if CORES > 1 else "needs two cores"
        rows.append([name, *alone, f"{one / two:.2f}", verdict])
    yield "## Cost of the native kernels"
    yield paragraph(f"""
        One call of `precode` on 1,024 symbols of one channel, set-up included: the best of five
        calls, averaged over eight channels, in the best of five rounds. The unit is one *linear
        precoder*, the best time for each vector of a one-thread NumPy complex64 product
        (1024 x 16) @ (16 x 128) in the same rounds: {unit * 1e6:.3f} us.""")
    yield table(["Method", "us a vector", "Units", "Target", "Gain of 2 threads", "Target"], rows)
    yield paragraph("""
        On a shared host the units move by about 5% from run to run, and the gain of threads by
        more, most for the shortest calls. About seven tenths of the time of `relax-descent`
        goes to its products with H and its two passes, both bound by the rate of multiply-adds.""")


def scaling() -> Section:
    yield "## Cost against size"
    yield "Nanoseconds for each vector and each entry of the channel, in calls like those above."
    sizes = [(4, 16), (4, 64), (8, 64), (16, 128), (16, 256), (32, 512), (64, 1024)]
    rows = []
    for method in ("iht-bf", "relax-descent"):
        costs = [batch_seconds(method, 8, size, 2) * 1e9 / (size[0] * size[1]) for size in sizes]
        rows.append([f"`{method}`", *map(rounded, costs), at_most(max(costs) / costs[0], 1)])
    yield table(["Method", *(f"{nt} x {k}" for k, nt in sizes), "Largest over first"], rows)
