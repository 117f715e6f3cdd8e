"""Searches nested tuples of constants with CMA-ES, for the least loss on a set of channels."""

import math
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Any

import cma
import numpy as np

from .losses import LOSSES, TARGET_SER, Drop, loss_of

FLAT_CAUTION = 2  # a flat channel's rare vectors make floors, so it is held to a lower rate
HOPELESS_DB = 14  # beyond this loss, the error rate there counts
# These are set by hand: a search would trade rare floors, or any amount of time, for small gains.
FIXED = {"min_share", "rescue_below", "max_step_cost", "max_gain", "usual_unevenness"}
# With more error feedback than 1, many passes would diverge.
MAXIMA = {"ci_step": 1, "start_ci_step": 1, "lone": 1, "feedback": 1}
SIGNED = {"growth_exponent", "backoff_exponent"}


def _step_size(name: str, value: float) -> float:
    is_delicate = name in ("backoff", "sought_margin") or (name == "growth" and value < 1.15)
    return 0.025 * value if is_delicate else 0.1 * value + 0.02


def moved(value: Any, steps: Iterator[float], name: str = "", is_boost: bool = False) -> Any:
    """Return `value` with each constant that is in use moved by about a tenth, times its step."""
    if fields := getattr(value, "_fields", None):
        is_boost = is_boost or name == "boost"
        pairs = zip(value, fields, strict=True)
        return type(value)(*(moved(own, steps, field, is_boost) for own, field in pairs))
    if isinstance(value, dict):
        return {key: moved(own, steps) for key, own in value.items()}
    if isinstance(value, tuple):
        return tuple(moved(own, steps, name) for own in value)
    if not value or name in FIXED:
        return value
    step = float(next(steps))
    if is_boost:
        return round(value + step * (0.1 * abs(value) + 0.05), 3)
    new = value + step * _step_size(name, abs(value))
    return round(new if name in SIGNED else min(max(new, 0.001), MAXIMA.get(name, math.inf)), 3)


def badness(drop: Drop) -> float:
    """Return the loss in dB, continued through an error floor."""
    rates = drop.rates() * (1 if drop.grid else FLAT_CAUTION)
    beyond = rates[np.searchsorted(LOSSES, HOPELESS_DB)] / TARGET_SER
    return loss_of(np.minimum.accumulate(rates)) if beyond < 1 else HOPELESS_DB + math.log(beyond)


def search(
    first: Any, install: Callable[[Any], None], drops: Sequence[Drop], seconds: float
) -> Any:
    """Return better constants than `first`. `install` must put a candidate into effect."""
    counter = count()
    moved(first, map(float, counter))
    start = np.zeros(next(counter))

    def score(steps: Any) -> float:
        install(moved(first, iter(steps)))
        # The logarithm keeps a few hard channels from deciding all.
        mean = np.mean([math.log(2 + badness(drop)) for drop in drops])
        return float(mean + 2e-5 * steps @ steps)

    strategy = cma.CMAEvolutionStrategy(
        start, 0.5, {"seed": 1, "CMA_diagonal": True, "verbose": -9}
    )
    before = score(start)
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        candidates = strategy.ask()
        strategy.tell(candidates, [score(steps) for steps in candidates])
    old, new = (math.exp(value) - 2 for value in (before, score(strategy.mean)))
    print(f"From {old:.3f} to {new:.3f} dB in {strategy.countevals} tries", file=sys.stderr)
    return moved(first, iter(strategy.mean))
