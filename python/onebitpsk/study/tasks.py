"""A sweep's unit of work: a few channel draws, through every curve."""

import random
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..channels.fading import estimate
from ..channels.pool import Pool
from ..phy.dac_filter import SIMULATED_RATE, DacFilter
from ..phy.draws import Stream, complex_normal, generator, random_messages
from ..phy.emissions import POWERS, Emissions, dac_spectrum, power_counts
from ..phy.information import SOFT_SCALES, distortion, information
from ..phy.link import noise_power, noiseless
from ..phy.modulation import GAIN_VECTORS
from ..phy.ofdm import Ofdm, Wideband, receive_bins, response
from ..phy.types import Complex, Real, SymbolIndices, parts
from ..precoders.own import OwnFunction
from .settings import Curve, Settings

NOISY_POINTS = 100_000  # about so many in a sweep get noise, for the information rate


class Task(NamedTuple):
    settings: Settings
    number: int
    channels: Complex | None  # None: from the model


class Sums(NamedTuple):
    """Sums over channel draws of each draw's mean. They add up from task to task."""

    rates: Real  # (curves, SNRs, 2): SER and BER
    squares: Real  # of the same
    shares: Real  # (curves, 2): of infeasible vectors, and of DAC branches that are on
    effort: Real  # (curves, 2): seconds spent precoding, and the vectors made in them
    users: Real  # (curves, SNRs, 2, K): each user's SER and BER
    given_up: Real  # (curves, K)
    distortion: Real  # (curves,): the squared EVM of the noiseless points
    spectra: Real  # (curves, 2, bins): with OFDM, the power at the antennas and at the users
    unrepeatable: Real  # (curves,): 1 for a function with a state
    floors: Real  # (curves,): the share of noiseless points that are wrong
    information: Real  # (curves, SNRs, scales): bits a symbol, for each scale of the soft bits
    information_squares: Real
    filtered_spectrum: Real  # (curves, n): these three are the Emissions after a DAC filter
    filtered_powers: Real
    filtered_channel_powers: Real

    @classmethod
    def zero(cls, settings: Settings) -> "Sums":
        snrs, users = len(settings.snr_db), settings.users
        bins = settings.ofdm.fft_length if settings.ofdm else 0
        shapes: tuple[tuple[int, ...], ...]
        shapes = (snrs, 2), (snrs, 2), (2,), (2,), (snrs, 2, users), (users,), (), (2, bins), (), ()
        shapes += ((snrs, len(SOFT_SCALES)),) * 2
        emissions = (SIMULATED_RATE * bins,), POWERS.shape, (3,)
        shapes += emissions if settings.dac_filter else ((0,),) * len(emissions)
        return cls(*(np.zeros((len(settings.curves), *shape)) for shape in shapes))

    def plus(self, other: "Sums") -> "Sums":
        return Sums(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


def _vectors_at_once(settings: Settings) -> int:
    width = max(settings.users, settings.antennas)
    if grid := settings.ofdm:
        return max(2**20 // (width * grid.fft_length), -(-GAIN_VECTORS // grid.occupied))
    return min(max(2**16 // width, GAIN_VECTORS if settings.modulation.needs_gain else 16), 256)


def draws_per_task(settings: Settings) -> int:
    """Part of the results' format: the random draws are seeded task by task."""
    by_memory = 1 if settings.ofdm else 2**18 // (settings.users * settings.antennas)
    return max(min(_vectors_at_once(settings) // settings.vectors_per_draw, by_memory), 1)


def task_count(settings: Settings) -> int:
    return -(-settings.draws // draws_per_task(settings))


def _draws(settings: Settings, number: int) -> range:
    size = draws_per_task(settings)
    return range(number * size, min((number + 1) * size, settings.draws))


def make_tasks(settings: Settings, pool: Pool | None, first: int) -> Iterator[Task]:
    for number in range(first, task_count(settings)):
        rng = generator(settings.seed, Stream.CHANNEL, number)
        yield Task(settings, number, pool.take(_draws(settings, number), rng) if pool else None)


def draw_channels(task: Task) -> tuple[Complex, Complex]:
    """The true channels, and those that the precoder is told."""
    settings, number, channels = task
    if settings.model:
        rng, count = generator(settings.seed, Stream.CHANNEL, number), len(_draws(settings, number))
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


def _filtered(design: str, grid: Ofdm, x: Complex) -> tuple[Complex, Emissions]:
    """One draw's symbols (1, T, N, Nt), sent in a ring, so that each meets another's ringing."""
    low_pass = DacFilter(design, grid, SIMULATED_RATE)
    symbols = x[0][:, np.arange(-grid.prefix_length, grid.fft_length)]
    low_pass(symbols[-1])
    levels = symbols.reshape(-1, x.shape[-1])
    fine = low_pass(levels)
    emissions = Emissions.after(low_pass, grid, dac_spectrum(grid, levels), power_counts(fine))
    sampled = fine[SIMULATED_RATE - 1 :: SIMULATED_RATE].reshape(symbols.shape)
    return sampled[None, :, grid.prefix_length :], emissions


def _receive(settings: Settings, truth: Complex, x: Complex) -> tuple[Complex, Real | float]:
    """The noiseless points (draws, n, K), and the spectra summed over the vectors."""
    if not settings.ofdm:
        return noiseless(truth, x), 0
    sent = np.fft.fft(x, axis=2, norm="ortho").astype(np.complex64)
    heard = receive_bins(settings.ofdm, Wideband(settings.axis or "tap", truth), sent)
    spectra = np.array([(abs(v) ** 2).mean(axis=3).sum(axis=(0, 1)) for v in (sent, heard)])
    points = heard[:, :, settings.ofdm.subcarriers].astype(np.complex128)
    return points.reshape(len(x), -1, settings.users), spectra


def _is_unrepeatable(settings: Settings, curve: Curve, channels: Complex) -> bool:
    """Whether it is a user's function that answers the same question in two ways."""
    if not isinstance(curve.method, OwnFunction):
        return False
    item = (settings.ofdm.occupied,) if settings.ofdm else ()
    shape = 1, min(settings.vectors_per_draw, 16), *item, settings.users
    sent = random_messages(generator(0, Stream.PROBES), shape, settings.modulation.order)
    precoder = settings.precoder(replace(curve, method=curve.method.spare()), 0)
    states = np.random.get_state(), random.getstate()  # noqa: NPY002
    same = np.allclose(precoder(channels[:1], sent), precoder(channels[:1], sent))
    np.random.set_state(states[0])  # noqa: NPY002
    random.setstate(states[1])
    return not same


def _information(
    task: Task, points: Complex, sent: SymbolIndices, gain: Real, snrs_db: list[float]
) -> Real:
    """(draws, SNRs, scales), from the first of the points (draws, n, K) at unit gain."""
    settings, found = task.settings, []
    count = -(-NOISY_POINTS // (settings.draws * settings.users))
    points, sent = points[:, :count], sent[:, :count]
    noise = complex_normal(generator(settings.seed, Stream.NOISE, task.number), points.shape)
    own = distortion(settings.modulation, points, sent).mean(axis=(1, 2), keepdims=True)
    for snr_db in snrs_db:
        power = np.clip(noise_power(snr_db) / gain**2, 1e-12, 1e12)
        heard = points + np.sqrt(power) * noise
        heard /= np.maximum(abs(heard) / 1e8, 1)
        found.append(information(settings.modulation, heard, power + own, sent).mean(axis=(2, 3)))
    return np.transpose(found, (2, 0, 1))


def run_task(task: Task) -> Sums:
    settings, (truth, known) = task.settings, draw_channels(task)
    modulation, total, draws = settings.modulation, settings.vectors_per_draw, len(truth)
    item = (settings.ofdm.occupied,) if settings.ofdm else ()
    sums = Sums.zero(settings)
    rates = np.zeros((draws, *sums.users.shape))
    bits = np.zeros((draws, *sums.information.shape))
    for index, curve in enumerate(settings.curves):
        sums.unrepeatable[index] = task.number == 0 and _is_unrepeatable(settings, curve, known)
        points = list(enumerate(settings.snr_db))
        groups = [[point] for point in points] if curve.follows_snr else [points]
        for group in groups:
            precoder = settings.precoder(curve, group[0][1])
            rng = generator(settings.seed, Stream.MESSAGES, task.number)
            for start in range(0, total, _vectors_at_once(settings)):
                count = min(_vectors_at_once(settings), total - start)
                sent = random_messages(rng, (draws, count, *item, settings.users), modulation.order)
                x = on_air = precoder(known, sent)
                if settings.dac_filter and settings.ofdm:
                    on_air, emissions = _filtered(settings.dac_filter, settings.ofdm, x)
                    sums.filtered_spectrum[index] += emissions.spectrum
                    sums.filtered_powers[index] += emissions.power_counts
                    sums.filtered_channel_powers[index] += emissions.channel_powers
                received, spectra = _receive(settings, truth, on_air)
                sent, weight = sent.reshape(received.shape), count / (total * len(groups))
                if start == 0:
                    gain = modulation.fit_gain(received, sent)
                    places, snrs_db = map(list, zip(*group, strict=True))
                    bits[:, index, places] = _information(
                        task, received / gain, sent, gain, snrs_db
                    )
                for point, snr_db in group:
                    chances = np.array(modulation.error_probability(received, sent, snr_db, gain))
                    rates[:, index, point] += chances.mean(axis=2).swapaxes(0, 1) * count / total
                scaled = received / gain
                infeasible = modulation.margins(scaled if modulation.needs_gain else received, sent)
                if group is groups[-1]:
                    sums.floors[index] += draws * count / total * (infeasible <= 0).mean()
                shares = (infeasible.min(axis=-1) <= 0).mean(), (parts(x) != 0).mean()
                sums.shares[index] += draws * weight * np.array(shares)
                errors = np.minimum(abs(scaled - modulation.points[sent]), 10)
                sums.distortion[index] += draws * weight * np.mean(errors**2)
                sums.spectra[index] += spectra * weight / count
            sums.effort[index] += precoder.seconds, precoder.vectors
        sums.given_up[index] = precoder.dropped_users(known).sum(axis=0)
    means = rates.mean(axis=-1)
    sums = sums._replace(information=bits.sum(0), information_squares=(bits**2).sum(0))
    return sums._replace(rates=means.sum(0), squares=(means**2).sum(0), users=rates.sum(0))
