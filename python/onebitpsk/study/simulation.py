"""Runs one task of a sweep: its channel draws, through every curve."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..phy.dac_filter import SIMULATED_RATE, DacFilter
from ..phy.draws import Stream, complex_normal, generator, random_messages
from ..phy.emissions import Emissions, dac_spectrum, power_counts
from ..phy.information import fit_decoder, information
from ..phy.link import noise_power, noiseless
from ..phy.ofdm import Ofdm, Wideband, receive_bins
from ..phy.types import Array, Complex, Real, SymbolIndices, parts
from ..precoders.driver import Precoder
from ..precoders.own import OwnFunction
from .kept import Arrays, joined
from .own_functions import dac_number, is_unrepeatable
from .sums import Sums
from .tasks import Task, draw_channels, on_subcarriers, vectors_at_once

NOISY_POINTS = 100_000  # about so many in a sweep get noise, for the information rate


class Outcome(NamedTuple):
    sums: Sums
    arrays: Arrays | None  # of the task's draws


class Batch(NamedTuple):
    """Some vectors on each of a task's channels. An OFDM symbol has a point for each subcarrier."""

    indices: SymbolIndices  # (draws, points, K)
    levels: Complex  # (draws, vectors, Nt), or with OFDM (draws, vectors, N, Nt)
    received: Complex  # (draws, points, K), without noise
    gain: Real  # (draws, 1, K), fitted to the first batch
    spectra: Real | float  # with OFDM, summed over the vectors
    emissions: Emissions | None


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


def _mean_powers(levels: Complex) -> Real:
    """Return each draw's mean power of I and Q, which is 1 at full power, with the axes kept."""
    axes = tuple(range(1, levels.ndim))
    return np.square(parts(levels), dtype=float).mean(axis=axes, keepdims=True)


def _rms_by_user(channels: Complex) -> Real:
    """Return the rms entry of each user's channel, (draws, 1, K), over any taps or subcarriers."""
    entries = abs(channels.reshape(len(channels), -1, *channels.shape[-2:]))
    return np.sqrt(np.square(entries, dtype=float).mean(axis=(1, 3)))[:, None]


class _Simulation:
    def __init__(self, task: Task) -> None:
        self._task = task
        self._settings = task.settings
        self._truth, self._csi = draw_channels(task)
        self._draws = len(self._truth)
        self._channel_amplitudes = _rms_by_user(self._truth)
        self._sums = Sums.zero(task.settings)
        # The intervals need each draw's own figures.
        self._error_rates = np.zeros((self._draws, *self._sums.users.shape))
        self._bits = np.zeros((self._draws, *self._sums.information.shape))

    def run(self) -> Outcome:
        kept = [self._run_curve(curve) for curve in range(len(self._settings.curves))]
        means = self._error_rates.mean(axis=-1)
        sums = self._sums._replace(
            rates=means.sum(axis=0),
            squares=(means**2).sum(axis=0),
            users=self._error_rates.sum(axis=0),
            information=self._bits.sum(axis=0),
            information_squares=(self._bits**2).sum(axis=0),
        )
        if not self._task.keep:
            return Outcome(sums, None)
        settings = self._settings
        channel = on_subcarriers(settings, self._truth) if settings.ofdm else self._truth
        shared = {"channel": channel, "csi": self._csi}
        return Outcome(sums, Arrays(shared, [joined(batches) for batches in kept]))

    def _run_curve(self, curve: int) -> list[dict[str, Array]]:
        """Add the curve's sums. With `keep`, return its batches' arrays at the highest SNR."""
        settings, sums = self._settings, self._sums
        definition = settings.curves[curve]
        inspects_function = self._task.number == 0 and isinstance(definition.method, OwnFunction)
        if inspects_function:
            sums.unrepeatable[curve] = is_unrepeatable(settings, definition, self._csi)

        all_snrs = list(range(len(settings.snr_db)))
        groups = [[snr] for snr in all_snrs] if definition.follows_snr else [all_snrs]
        kept = []
        for snrs in groups:
            precoder = settings.precoder(definition, settings.snr_db[snrs[0]])
            for number, batch in enumerate(self._batches(precoder)):
                share = batch.levels.shape[1] / settings.vectors_per_draw
                margins = self._margins(batch)
                self._add_error_rates(curve, snrs, batch, share)
                self._add_summary(curve, batch, margins, share / len(groups))
                if number == 0:
                    self._add_information(curve, snrs, batch)
                if snrs is not groups[-1]:
                    continue
                sums.floors[curve] += self._draws * share * (margins <= 0).mean()
                if inspects_function and number == 0:
                    sums.own_dac[curve] = dac_number(batch.levels[0])
                if self._task.keep:
                    kept.append(self._arrays(batch, margins))
            sums.effort[curve] += precoder.seconds, precoder.vectors
            sums.timed_out[curve] += precoder.timed_out_vectors
        sums.given_up[curve] = precoder.dropped_users(self._csi).sum(axis=0)
        return kept

    def _batches(self, precoder: Precoder) -> Iterator[Batch]:
        """Precode the task's symbols. A channel's scale and gains come from its first batch."""
        settings = self._settings
        rng = generator(settings.seed, Stream.MESSAGES, self._task.number)
        for start in range(0, settings.vectors_per_draw, vectors_at_once(settings)):
            count = min(vectors_at_once(settings), settings.vectors_per_draw - start)
            shape = self._draws, count, *settings.vector_shape
            indices = random_messages(rng, shape, settings.modulation.order)
            levels = precoder(self._csi, indices)
            if settings.power == "mean":
                if start == 0:
                    powers = _mean_powers(levels)
                levels = (levels / np.sqrt(np.where(powers > 0, powers, 1))).astype(np.complex64)
            on_air, emissions = levels, None
            if settings.dac_filter and settings.ofdm:
                on_air, emissions = _filtered(settings.dac_filter, settings.ofdm, levels)
            received, spectra = self._receive(on_air)
            indices = indices.reshape(received.shape)
            if start == 0:
                gain = settings.modulation.fit_gain(received, indices)
            yield Batch(indices, levels, received, gain, spectra, emissions)

    def _receive(self, x: Complex) -> tuple[Complex, Real | float]:
        """Return the noiseless points (draws, points, K), and the sum of the vectors' spectra."""
        settings = self._settings
        if not settings.ofdm:
            return noiseless(self._truth, x), 0
        sent = np.fft.fft(x, axis=2, norm="ortho").astype(np.complex64)
        heard = receive_bins(settings.ofdm, Wideband(settings.axis or "tap", self._truth), sent)
        spectra = np.array([(abs(v) ** 2).mean(axis=3).sum(axis=(0, 1)) for v in (sent, heard)])
        points = heard[:, :, settings.ofdm.subcarriers].astype(np.complex128)
        return points.reshape(len(x), -1, settings.users), spectra

    def _margins(self, batch: Batch) -> Real:
        """Return how far each point lies inside its decision region, at the received scale."""
        modulation = self._settings.modulation
        if modulation.needs_gain:
            return batch.gain * modulation.margins(batch.received / batch.gain, batch.indices)
        return modulation.margins(batch.received, batch.indices)

    def _add_error_rates(self, curve: int, snrs: list[int], batch: Batch, share: float) -> None:
        for snr in snrs:
            chances = self._settings.modulation.error_probability(
                batch.received, batch.indices, self._settings.snr_db[snr], batch.gain
            )
            self._error_rates[:, curve, snr] += share * np.mean(chances, axis=2).swapaxes(0, 1)

    def _add_summary(self, curve: int, batch: Batch, margins: Real, share: float) -> None:
        sums, weight = self._sums, self._draws * share
        infeasible_share = (margins.min(axis=-1) <= 0).mean()
        branches_on_share = (parts(batch.levels) != 0).mean()
        sums.shares[curve] += weight * np.array([infeasible_share, branches_on_share])
        sums.power[curve] += weight * _mean_powers(batch.levels).mean()
        symbols = self._settings.modulation.points[batch.indices]
        errors = np.minimum(abs(batch.received / batch.gain - symbols), 10)
        sums.distortion[curve] += weight * np.mean(errors**2)
        sums.spectra[curve] += batch.spectra * share / batch.levels.shape[1]
        if batch.emissions:
            sums.filtered_spectrum[curve] += batch.emissions.spectrum
            sums.filtered_powers[curve] += batch.emissions.power_counts
            sums.filtered_channel_powers[curve] += batch.emissions.channel_powers

    def _add_information(self, curve: int, snrs: list[int], batch: Batch) -> None:
        """Count the bits a symbol on each draw's first points, with seeded noise."""
        settings = self._settings
        decoder = fit_decoder(
            settings.modulation, batch.received, batch.indices, self._channel_amplitudes
        )

        count = -(-NOISY_POINTS // (settings.draws * settings.users))
        points, indices = batch.received[:, :count], batch.indices[:, :count]
        gain, distortion = decoder.gain[:, :count], decoder.distortion[:, :count]
        rng = generator(settings.seed, Stream.NOISE, self._task.number)
        noise = complex_normal(rng, points.shape)
        for snr in snrs:
            # The limits keep the soft bits within single precision.
            thermal = np.clip(noise_power(settings.snr_db[snr]) / gain**2, 1e-12, 1e12)
            heard = points / gain + np.sqrt(thermal) * noise
            heard /= np.maximum(abs(heard) / 1e8, 1)
            assumed = thermal + np.minimum(distortion / gain**2, 1e12)
            bits = information(settings.modulation, heard, assumed, indices)
            self._bits[:, curve, snr] = bits.mean(axis=(2, 3)).T

    def _arrays(self, batch: Batch, margins: Real) -> dict[str, Array]:
        shape = self._draws, -1, *self._settings.vector_shape
        return {
            "indices": batch.indices.reshape(shape),
            "levels": batch.levels,
            "received": batch.received.reshape(shape),
            "margin": margins.reshape(shape),
            "gain": np.broadcast_to(batch.gain, margins.shape).reshape(shape),
        }


def run_task(task: Task) -> Outcome:
    return _Simulation(task).run()
