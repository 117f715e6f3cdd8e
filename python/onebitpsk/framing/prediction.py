"""Foretells one user's channel from its last reports.

All its entries share one Doppler spectrum, so a few reports tell it. Each model of a bank keeps a
score of how well it foretold them, and the best one's Wiener weights are used. Times count frames.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..phy.types import Array, Complex, Real

DEPTH = 8  # reports
HORIZON = 12  # frames; older reports say nothing
# A model is isotropic scattering at a Doppler in cycles a frame, or a random walk that loses this
# share of the correlation in a frame; and the share of a report that is noise.
DOPPLERS, WALKS = np.r_[0, np.geomspace(0.003, 0.33, 32)], np.geomspace(3e-4, 1, 8)
NOISES = np.geomspace(1e-4, 0.4, 7)
MEMORY = 0.85  # of the scores, from report to report
UNSTEADY, LEAST_TRUST = 0.12, 0.1  # samples; and the share of a new delay that is believed
JUMP = 5, 0.02  # an error of this many times the usual one, and this much more
ERRATIC = 0.75  # of a report, that no model foretells
FINER = 32  # steps in a sample, when a report's delay is sought
LEAST_ERROR, FAINT, TINY = 1e-5, 2.5e-3, 1e-30
_COSINES = np.cos(np.pi * (np.arange(24) + 0.5) / 48)


@lru_cache(maxsize=256)
def _correlations(lag: float) -> Real:
    """For each model. The first kind is Bessel's J0, by its integral."""
    scattered = np.cos(2 * np.pi * lag * np.outer(DOPPLERS, _COSINES)).mean(axis=1)
    return np.r_[scattered, np.exp(-WALKS * lag)].repeat(len(NOISES))


@lru_cache(maxsize=256)
def _weights(ages: tuple[int, ...], lead: float) -> Real:
    """(models, reports), for reports so long before the newest, and a time `lead` after it."""
    between = np.array([[_correlations(abs(a - b)) for a in ages] for b in ages]).T
    between += np.resize(NOISES, len(between))[:, None, None] * np.eye(len(ages))
    ahead = np.array([_correlations(age + lead) for age in ages]).T
    return np.linalg.solve(between, ahead[..., None])[..., 0]


def _weights_for(ages: Sequence[float]) -> Real:
    """For reports so long before the time in question, of which the newest DEPTH are used."""
    return _weights(tuple(round(age - ages[0]) for age in ages[:DEPTH]), round(ages[0], 2))


@lru_cache(maxsize=8)
def _band(taps: int, share: float) -> tuple[Array, Real, Complex]:
    """Its bins; all bins' slopes of phase for a delay; and (delays, its bins), which undo each."""
    frequencies = np.fft.fftfreq(taps, 1.0)
    bins = np.flatnonzero(abs(frequencies) <= share / 2)
    delays = np.arange(-taps * FINER // 2, taps * FINER // 2) / FINER if taps > 1 else np.zeros(1)
    turns = np.exp(2j * np.pi * np.outer(delays, frequencies[bins]))
    return bins, 2 * np.pi * frequencies, turns.astype(np.complex64)


class Predictor:
    """Reports are kept by bin, at unit length, and at the phase and the delay of the first."""

    def __init__(self, band: float = 0.45) -> None:
        """`band` is the share of the sample rate in which wideband reports can be trusted."""
        self._share, self._scores, self._judged = band, np.zeros(len(_correlations(0))), 0
        self._rows: list[Complex] = []  # the newest first, as are the next three
        self._times: list[int] = []
        self._in_band: Complex = np.zeros((0, 0, 0), np.complex64)  # (bins, reports, Nt)
        self._between: Real = np.zeros((0, 0))  # their inner products
        self._turn: Array = np.ones(1)  # by bin, from what is kept to the newest report
        self._size, self._usual, self._lead = 0.0, 1.0, 1.0  # its length; an error; as last asked
        self._drift, self._steady = 0.0, 0  # samples a frame; and the reports that bore it out

    @property
    def doppler(self) -> float:
        """In cycles a frame."""
        best = self._scores[: len(DOPPLERS) * len(NOISES)].argmin() // len(NOISES)
        return float(DOPPLERS[best]) if self._judged > 1 and not self.is_erratic else np.nan

    @property
    def is_erratic(self) -> bool:
        """Whether the reports defy every model."""
        return self._usual > ERRATIC

    def add(self, time: int, taps: Complex) -> None:
        """A report (taps, Nt), with a gain, a phase and a delay of its own."""
        row, bins = np.fft.fft(taps, axis=0), _band(len(taps), self._share)[0]
        self._size = float(np.linalg.norm(row[bins]))
        row = (row * (1 / (self._size + TINY))).astype(np.complex64, order="C")
        ages = [time - earlier for earlier in self._times if time - earlier <= HORIZON]
        kept, matches = 0, np.zeros(0)
        if ages and ages[0] > 0 and row.shape == self._rows[0].shape:
            by_bin = (self._in_band[:, : len(ages)] @ row[bins, :, None].conj())[..., 0].conj()
            self._follow_timing(by_bin, ages, len(row))
            matches = self._turn[bins].conj() @ by_bin
            kept = len(ages) * self._score(matches, ages)
        if not kept:
            self._turn, self._in_band = np.ones(len(row)), row[bins, None][:, :0]
        row *= self._turn.conj().astype(np.complex64)[:, None]
        between = np.eye(kept + 1)
        between[1:, 1:] = self._between[:kept, :kept]
        between[0, 1:] = between[1:, 0] = matches[:kept].real
        self._in_band = np.concatenate([row[bins, None], self._in_band[:, :kept]], axis=1)
        self._rows, self._times = [row, *self._rows[:kept]], [time, *self._times[:kept]]
        self._between = between

    def _follow_timing(self, by_bin: Complex, ages: list[int], taps: int) -> None:
        bins, slopes, turns = _band(taps, self._share)
        weights = _weights_for(ages)[self._scores.argmin()]
        # A match with the prediction alone would let the reports' common rotation run away.
        match = (by_bin[:, 0] + by_bin[:, : len(weights)] @ weights) * self._turn[bins].conj()
        delay = (abs(turns @ match.astype(np.complex64)).argmax() - len(turns) // 2) / FINER
        # A clock drifts evenly and a receiver moves by whole samples. The rest is mostly the
        # channel's own change, which must stay.
        rest = (delay - self._drift * ages[0] + 0.5) % 1 - 0.5
        self._steady = self._steady + 1 if abs(rest) < UNSTEADY else 0
        trust = max(1 / (1 + self._steady), LEAST_TRUST)
        self._drift += trust * rest / ages[0]
        turn = np.exp(-1j * (delay - (1 - trust) * rest) * slopes)
        self._turn = self._turn * turn * np.exp(1j * np.angle(np.vdot(turn[bins], match)))

    def _score(self, matches: Complex, ages: list[int]) -> bool:
        """False after a jump, which says nothing of the models."""

        def errors(first: int) -> Real:
            """Only the direction counts, as the precoder has no use for the length."""
            weights = _weights_for(ages[first:])
            used = slice(first, first + weights.shape[1])
            powers = np.einsum("mr,mr->m", weights @ self._between[used, used], weights)
            fit = (weights @ matches.real[used]) ** 2 + (weights @ matches.imag[used]) ** 2
            return np.maximum(1 - fit / (powers + TINY), LEAST_ERROR)

        near, limit = errors(0), JUMP[0] * self._usual + JUMP[1]
        least = float(near.min())
        self._usual += 0.3 * (min(least, limit) - self._usual)
        if least <= limit and len(ages) > 1:
            # A model that foretells the next report well may be wild as far ahead as is asked.
            first = min(sum(age < self._lead - 0.6 for age in ages), len(ages) - 2)
            self._scores = MEMORY * self._scores + np.log(errors(first) if first else near)
            self._judged += 1
        return least <= limit

    def predict(self, time: float) -> Complex:
        """(taps, Nt), at the gain, the phase and the delay of the newest report."""
        row, self._lead = self._rows[0], time - self._times[0]
        if self._judged and self._lead < HORIZON:
            best = _weights_for([time - earlier for earlier in self._times])[self._scores.argmin()]
            if (power := best @ self._between[: len(best), : len(best)] @ best) > FAINT:
                parts = np.array(self._rows[: len(best)]).view(np.float32).reshape(len(best), -1)
                mixed = (best / power**0.5).astype(np.float32) @ parts
                row = mixed.view(np.complex64).reshape(row.shape)
        return np.fft.ifft(row * (self._size * self._turn)[:, None], axis=0)
