"""A sweep's unit of work: a few channel draws, through every curve."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..channels.fading import blend
from ..phy.draws import Stream, complex_normal, generator, random_messages
from ..phy.link import noiseless, unit_power
from ..phy.modulation import GAIN_VECTORS
from ..phy.types import Complex, Real, parts
from .settings import Settings


class Task(NamedTuple):
    settings: Settings
    number: int
    channels: Complex | None  # None: Rayleigh


class Sums(NamedTuple):
    """Sums over channel draws of each draw's mean. They add up from task to task."""

    rates: Real  # (curves, SNRs, 2): SER and BER
    squares: Real  # of the same
    shares: Real  # (curves, 2): of infeasible vectors, and of DAC branches that are on
    effort: Real  # (curves, 2): seconds spent precoding, and the vectors made in them

    @classmethod
    def zero(cls, settings: Settings) -> "Sums":
        curves, snrs = len(settings.curves), len(settings.snr_db)
        return cls(*np.zeros((2, curves, snrs, 2)), *np.zeros((2, curves, 2)))

    def plus(self, other: "Sums") -> "Sums":
        return Sums(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


def _vectors_at_once(settings: Settings) -> int:
    least = GAIN_VECTORS if settings.modulation.needs_gain else 16
    return min(max(2**16 // max(settings.users, settings.antennas), least), 256)


def draws_per_task(settings: Settings) -> int:
    """Part of the results' format: the random draws are seeded task by task."""
    by_memory = 2**18 // (settings.users * settings.antennas)
    return max(min(_vectors_at_once(settings) // settings.vectors_per_draw, by_memory), 1)


def task_count(settings: Settings) -> int:
    return -(-settings.draws // draws_per_task(settings))


def make_tasks(settings: Settings, channels: Complex | None, first: int) -> Iterator[Task]:
    size = draws_per_task(settings)
    for number in range(first, task_count(settings)):
        yield Task(settings, number, None if channels is None else channels[number * size :][:size])


def run_task(task: Task) -> Sums:
    settings, number, stored = task
    size, modulation = draws_per_task(settings), settings.modulation
    draws = min(size, settings.draws - number * size)

    def rng(stream: Stream) -> np.random.Generator:
        return generator(settings.seed, stream, number)

    if stored is None:
        channels = complex_normal(rng(Stream.CHANNEL), (draws, settings.users, settings.antennas))
    else:
        channels = unit_power(stored)
    known = blend(channels, settings.csi_error, rng(Stream.CSI_ERROR))
    truth = channels.astype(np.complex128)

    sums = Sums.zero(settings)
    rates = np.zeros((draws, *sums.rates.shape))
    for index, curve in enumerate(settings.curves):
        points = list(enumerate(settings.snr_db))
        groups = [[point] for point in points] if curve.follows_snr else [points]
        for group in groups:
            precoder, message_rng = settings.precoder(curve, group[0][1]), rng(Stream.MESSAGES)
            for start in range(0, settings.vectors_per_draw, _vectors_at_once(settings)):
                count = min(_vectors_at_once(settings), settings.vectors_per_draw - start)
                messages = random_messages(
                    message_rng, (draws, count, settings.users), modulation.order
                )
                x = precoder(known, messages)
                received = noiseless(truth, x)
                if start == 0:
                    gain = modulation.fit_gain(received, messages) if modulation.needs_gain else 1
                for point, snr_db in group:
                    chances = np.array(
                        modulation.error_probability(received, messages, snr_db, gain)
                    )
                    rates[:, index, point] += chances.mean(axis=-1).sum(axis=-1).T
                margins = modulation.margins(received / gain, messages).min(axis=-1)
                shares = np.array([(margins <= 0).sum(), (parts(x) != 0).mean(axis=-1).sum()])
                sums.shares[index] += shares / (settings.vectors_per_draw * len(groups))
            sums.effort[index] += precoder.seconds, precoder.vectors
    rates /= settings.vectors_per_draw
    return sums._replace(rates=rates.sum(axis=0), squares=(rates**2).sum(axis=0))
