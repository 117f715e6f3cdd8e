"""Searches a recipe of relax-descent with CMA-ES, from the present one, and prints it.

    .venv/bin/python -m benchmarks.tune ofdm 16

It never sees the 3GPP cells, the beams or the uneven bands that the figures are measured on.
"""

import argparse
import math
import time
from collections.abc import Callable
from itertools import count, repeat
from typing import Any

import cma
import numpy as np
from gnuradio.onebitpsk.phy.alphabets import make_modulation
from gnuradio.onebitpsk.precoders import blas
from gnuradio.onebitpsk.precoders.ofdm.rules import RECIPES as OFDM_RECIPES
from gnuradio.onebitpsk.precoders.relax_descent import native_rules
from gnuradio.onebitpsk.precoders.relax_descent.rules import RECIPES as FLAT_RECIPES

from .families import family
from .losses import LOSSES, TARGET_SER, Drop, loss_of

FLAT_CAUTION = 2  # a flat channel's rare vectors make floors, so it is held to a lower rate
HOPELESS_DB = 14  # beyond this loss, the error rate there counts
# A family, its drops, the DAC, and the highest order that it bears.
WIDEBAND = [
    ("rayleigh 96x12", 3, "3-level", 64),
    ("clusters+ 64x8", 2, "3-level", 64),
    ("rayleigh 64x8", 4, "3-level", 64),
    ("rayleigh 64x8", 2, "2-level", 64),
    ("rayleigh 32x4", 5, "3-level", 64),
    ("rayleigh 32x4", 2, "8-phase", 64),
    ("rayleigh 8x2", 5, "3-level", 16),
    ("rayleigh 4x2", 3, "3-level", 4),
    ("rayleigh+ 32x4", 3, "3-level", 64),
    ("correlated 32x4", 2, "2-level", 16),
    ("clusters 64x8", 3, "3-level", 64),
    ("clusters 32x4", 3, "3-level", 64),
    ("clusters+ 32x4", 4, "3-level", 64),
    ("rician 32x4", 2, "3-level", 64),
    ("los 48x2", 3, "3-level", 64),
    ("ripple 32x4", 3, "3-level", 64),
]
NARROW = [
    ("clusters+ 64x8", 3, "3-level", 64),
    ("clusters+ 48x10", 3, "3-level", 64),
    ("clusters+ 32x4", 4, "3-level", 64),
    ("correlated+ 64x8", 3, "3-level", 64),
    ("rayleigh+ 32x4", 2, "2-level", 64),
    ("rayleigh 12x2", 3, "3-level", 64),
    ("ripple 24x4", 3, "3-level", 64),
]
CROWDED = "clusters 64x8", "clusters+ 64x8", "clusters 32x4", "correlated 64x8", "los 96x12"
# The same, but with the very order. The plain recipe of PSK was searched on Rayleigh's 128 x 16.
FLAT: dict[str, list[Any]] = {
    "bpsk": [
        (f"rayleigh {size}", drops, "3-level", 2)
        for size, drops in (("16x8", 60), ("4x2", 60), ("32x16", 6))
    ],
    "crowded psk": [(kind, 2, "3-level", order) for kind in CROWDED for order in (4, 8)]
    + [("pairs 128x16", 3, "3-level", order) for order in (4, 8)],
    "16": [
        ("rayleigh 128x16", 5, "3-level", 16),
        ("rayleigh 32x4", 8, "3-level", 16),
        ("los 64x3", 4, "3-level", 16),
    ],
    "64": [
        ("rayleigh 128x16", 4, "3-level", 64),
        ("rayleigh 32x4", 6, "3-level", 64),
        ("los 96x3", 4, "3-level", 64),
    ],
    "crowded 16": [(kind, 4, "3-level", 16) for kind in CROWDED],
    "crowded 64": [
        (kind, 4, "3-level", 64)
        for kind in ("clusters 32x4", "clusters 64x4", "correlated 32x4", "clusters+ 32x4")
    ],
}
# These are set by hand: a search would trade rare floors, or any amount of time, for small gains.
FIXED = {"least_share", "short_below", "shortlist", "most_weight"}
MOST = {"share": 1, "start_share": 1, "growth": 3.5, "lone": 1}


def moved(value: Any, step: Callable[[], float], name: str = "") -> Any:
    """Each constant that is in use takes a step of about a tenth of itself."""
    if fields := getattr(value, "_fields", None):
        return type(value)(*map(moved, value, repeat(step), fields))
    if not value or name in FIXED:
        return value
    is_delicate = name in ("backoff", "target") or (name == "growth" and value < 1.15)
    size = 0.025 if is_delicate else 0.1 * value + 0.015
    return round(min(max(value + size * float(step()), 0.001), MOST.get(name, math.inf)), 3)


def badness(drop: Drop) -> float:
    rates = drop.rates() * (FLAT_CAUTION if len(drop.channel) == 1 else 1)
    beyond = rates[np.searchsorted(LOSSES, HOPELESS_DB)] / TARGET_SER
    return loss_of(np.minimum.accumulate(rates)) if beyond < 1 else HOPELESS_DB + math.log(beyond)


def drops_for(form: str, name: str) -> list[Drop]:
    links: list[Any]
    if form == "ofdm":
        order = min(int(name), 64)
        links = [
            (*link, order)
            for *link, highest in (NARROW if name == "256" else WIDEBAND)
            if order <= highest
        ]
    else:
        links = FLAT[name]
    return [
        Drop(channel, make_modulation(order, "psk" if "psk" in name else "qam"), dac=dac)
        for kind, drops, dac, order in links
        for channel in family(kind, drops, form == "flat", seed=1)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("form", choices=["flat", "ofdm"])
    parser.add_argument("recipe", help="a key of RECIPES in that form's rules.py")
    parser.add_argument("--seconds", type=float, default=600)
    args = parser.parse_args()
    recipes: Any = FLAT_RECIPES if args.form == "flat" else OFDM_RECIPES
    key = args.recipe if args.form == "flat" else int(args.recipe)
    first, drops, counter = recipes[key], drops_for(args.form, args.recipe), count()
    moved(first, counter.__next__)
    start = np.zeros(next(counter))

    def score(steps: Any) -> float:
        recipes[key] = moved(first, iter(steps).__next__)
        native_rules.cache_clear()
        # The logarithm keeps a few hard channels from deciding all.
        mean = np.mean([math.log(7 + badness(drop)) for drop in drops])
        return float(mean + 2e-5 * steps @ steps)

    search = cma.CMAEvolutionStrategy(start, 0.8, {"seed": 1, "verbose": -9})
    before, end = score(start), time.monotonic() + args.seconds
    while time.monotonic() < end:
        search.tell(tries := search.ask(), [score(steps) for steps in tries])
    old, new = (math.exp(value) - 7 for value in (before, score(search.mean)))
    print(f"# From {old:.3f} to {new:.3f} dB in {search.countevals} tries\n{recipes[key]}")


if __name__ == "__main__":
    with blas.one_thread():
        main()
