"""Cuts a sweep into tasks of a few channel draws each, and draws their channels."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..channels.fading import estimate
from ..channels.pool import Pool
from ..phy.dac_filter import SIMULATED_RATE, DacFilter
from ..phy.draws import Stream, generator
from ..phy.modulation import GAIN_VECTORS
from ..phy.ofdm import Wideband, response
from ..phy.types import Complex
from .settings import Settings


class Task(NamedTuple):
    settings: Settings
    number: int
    channels: Complex | None  # None: from the model
    keep: bool  # whether its arrays are wanted


def vectors_at_once(settings: Settings) -> int:
    width = max(settings.users, settings.antennas)
    if grid := settings.ofdm:
        return max(2**20 // (width * grid.fft_length), -(-GAIN_VECTORS // grid.occupied))
    return min(max(2**16 // width, GAIN_VECTORS if settings.modulation.needs_gain else 16), 256)


def draws_per_task(settings: Settings) -> int:
    """Part of the results' format: the random draws are seeded task by task."""
    by_memory = 1 if settings.ofdm else 2**18 // (settings.users * settings.antennas)
    return max(min(vectors_at_once(settings) // settings.vectors_per_draw, by_memory), 1)


def task_count(settings: Settings) -> int:
    return -(-settings.draws // draws_per_task(settings))


def draws_of(settings: Settings, number: int) -> range:
    size = draws_per_task(settings)
    return range(number * size, min((number + 1) * size, settings.draws))


def make_tasks(
    settings: Settings, pool: Pool | None, first: int = 0, keep: bool = False
) -> Iterator[Task]:
    for number in range(first, task_count(settings)):
        rng = generator(settings.seed, Stream.CHANNEL, number)
        channels = pool.take(draws_of(settings, number), rng) if pool else None
        yield Task(settings, number, channels, keep)


def draw_channels(task: Task) -> tuple[Complex, Complex]:
    """The true channels, and those that the precoder is told."""
    settings, number, channels, _ = task
    if settings.model:
        rng, count = (
            generator(settings.seed, Stream.CHANNEL, number),
            len(draws_of(settings, number)),
        )
        channels = settings.model.draw(rng, count, settings.users, settings.antennas)
    assert channels is not None
    scaled = settings.axis == "tap" or settings.normalize == "none"
    rng = generator(settings.seed, Stream.CSI_ERROR, number)
    known = estimate(channels, settings.csi_error, rng, scaled)
    if not settings.ofdm:
        return channels.astype(np.complex128), known
    if not settings.axis:
        channels, known = channels[:, None], known[:, None]
    return channels, on_subcarriers(settings, known)


def on_subcarriers(settings: Settings, channels: Complex) -> Complex:
    """Return wideband channels as the precoder takes them, with the DAC filter's response."""
    assert settings.ofdm
    matrices = response(settings.ofdm, Wideband(settings.axis or "tap", channels))
    if settings.dac_filter:
        low_pass = DacFilter(settings.dac_filter, settings.ofdm, SIMULATED_RATE)
        return matrices * low_pass.response[:, None, None]
    return matrices
