"""Normal random values in single precision: those of NumPy's generator, in a third of the time.

Drawing a channel would otherwise take longer than precoding a symbol for it. The kernel uses the
same method and the same random words as NumPy, which is Marsaglia and Tsang's ziggurat on PCG64.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from .kernels import extension
from .types import Array, Real

LAYERS = 256
POSITIONS = 2**23  # across one layer
TAIL_START = 3.6541528853610088  # where 256 layers of equal area end
MIN_KERNEL_VALUES = 2**12  # fewer are not worth moving the generator's state
CHECKED_VALUES = 2**15  # a few of so many lie in the tail


class Ziggurat(NamedTuple):
    """Layers of equal area under exp(-x^2 / 2). Layer 0 holds the tail, and layer 1 is the top."""

    tail_start: float
    widths: Real  # of one position
    inner_limits: Array  # the positions below these lie wholly under the curve
    densities: Real  # the curve at each layer's outer edge


def _density(x: float) -> float:
    return math.exp(-x * x / 2)


@cache
def _ziggurat() -> Ziggurat:
    tail_area = math.sqrt(math.pi / 2) * math.erfc(TAIL_START / math.sqrt(2))
    area = TAIL_START * _density(TAIL_START) + tail_area
    edges = np.zeros(LAYERS)
    edges[-1] = TAIL_START
    for layer in reversed(range(1, LAYERS - 1)):
        below = edges[layer + 1]
        edges[layer] = math.sqrt(-2 * math.log(area / below + _density(below)))
    widths = np.append(area / _density(TAIL_START), edges[1:])
    return Ziggurat(
        TAIL_START,
        widths=(widths / POSITIONS).astype(np.float32),
        inner_limits=np.rint(np.roll(edges, 1) / widths * POSITIONS).astype(np.int32),
        densities=np.exp(-(edges**2) / 2).astype(np.float32),
    )


def _from_numpy(rng: np.random.Generator, count: int, deviation: float) -> Real:
    values = rng.standard_normal(count, dtype=np.float32)
    values *= np.float32(deviation)
    return values


def _from_kernel(rng: np.random.Generator, count: int, deviation: float) -> Real:
    state = rng.bit_generator.state
    values: Real = extension().stations.draw_normals(*_ziggurat(), state, count, deviation)
    rng.bit_generator.state = state
    return values


@cache
def has_equal_kernel() -> bool:
    """Whether the kernel gives this NumPy's values, which NumPy does not promise to keep."""
    # NumPy 1.21 makes a uniform value from one bit less, which shows too rarely for a short check.
    if isinstance(extension(), ImportError) or np.__version__.startswith("1.21."):
        return False
    expected = _from_numpy(np.random.default_rng(0), CHECKED_VALUES, deviation=1)
    found = _from_kernel(np.random.default_rng(0), CHECKED_VALUES, deviation=1)
    return np.array_equal(expected, found)


def normal_values(rng: np.random.Generator, count: int, deviation: float) -> Real:
    """Return float32 values of this standard deviation. No other thread may be using `rng`."""
    is_default_generator = type(rng.bit_generator) is np.random.PCG64
    if count >= MIN_KERNEL_VALUES and is_default_generator and has_equal_kernel():
        return _from_kernel(rng, count, deviation)
    return _from_numpy(rng, count, deviation)
