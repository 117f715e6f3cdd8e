"""Seeded random draws."""

import enum
import hashlib
import math

import numpy as np

from .types import Array, Complex, SymbolIndices


class Stream(enum.IntEnum):
    """What a generator is for. One seed gives an independent stream for each."""

    MESSAGES = 0
    CHANNEL = 1
    CSI_ERROR = 2
    NOISE = 3
    IMPAIRMENTS = 4
    PROBES = 5


def generator(seed: int, stream: Stream, *part: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), *part)))


def fixed_bytes(name: str, count: int) -> SymbolIndices:
    # A standard hash, unlike a library's generator, gives the same sequence everywhere for good.
    return np.frombuffer(hashlib.shake_128(f"onebitpsk {name}".encode()).digest(count), np.uint8)


def random_messages(rng: np.random.Generator, shape: tuple[int, ...], order: int) -> SymbolIndices:
    # Narrower types are buffered per call, so their values would depend on how a stream is cut.
    return rng.integers(order, size=shape, dtype=np.uint32).astype(np.uint8)


def probe_indices(count: int, orders: Array) -> SymbolIndices:
    """Return (count, K) fixed, typical symbol indices, for `orders` with one for each user.

    They show what a precoder makes of a channel.
    """
    indices = random_messages(generator(0, Stream.PROBES), (count, len(orders)), int(orders.max()))
    return (indices % orders).astype(np.uint8)


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Complex:
    """Independent CN(0, 1) values, complex64."""
    components = rng.standard_normal(2 * math.prod(shape), dtype=np.float32)
    components *= np.float32(math.sqrt(0.5))
    return components.view(np.complex64).reshape(shape)
