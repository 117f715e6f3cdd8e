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
FINER = 32  # steps in a sample, when a report's delay is sought
TINY = 1e-30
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
def _delays(taps: int, band: float) -> tuple[Array, Complex]:
    """The bins in the band, and (delays, bins): what each delay does to all."""
    frequencies = np.fft.fftfreq(taps, 1.0)
    delays = np.arange(-taps * FINER // 2, taps * FINER // 2) / FINER if taps > 1 else np.zeros(1)
    turns = np.exp(-2j * np.pi * np.outer(delays, frequencies)).astype(np.complex64)
    return np.flatnonzero(abs(frequencies) <= band / 2), turns


class Predictor:
    def __init__(self, band: float = 0.45) -> None:
        """`band` is the share of the sample rate in which wideband reports can be trusted."""
        self._band, self._scores = band, np.zeros(len(_correlations(0)))
        self._past: Complex = np.zeros((0, 0, 0), np.complex64)  # newest first, by bin and antenna
        self._times: list[int] = []
        self._usual, self._size, self._judged = 1.0, 0.0, 0
        self._lead = 1.0  # as last asked
        self._drift, self._steady = 0.0, 0  # samples a frame; and the reports that bore it out

    @property
    def doppler(self) -> float:
        """In cycles a frame."""
        best = self._scores[: len(DOPPLERS) * len(NOISES)].argmin() // len(NOISES)
        return float(DOPPLERS[best]) if self._judged > 1 else np.nan

    def add(self, time: int, taps: Complex) -> None:
        """A report (taps, Nt), with a gain, a phase and a delay of its own."""
        row = np.fft.fft(taps, axis=0) if len(taps) > 1 else taps.astype(complex)
        self._size = float(np.linalg.norm(row[_delays(len(row), self._band)[0]]))
        row = (row / (self._size + TINY)).astype(np.complex64)
        ages = [time - earlier for earlier in self._times if time - earlier <= HORIZON]
        if not ages or row.shape != self._past.shape[1:] or ages[0] <= 0:
            self._past, self._times = row[None], [time]
            return
        past = self._aligned(self._past[: len(ages)], ages, row)
        kept = len(ages) * self._follows(past, ages, row)
        self._past = np.concatenate([row[None], past[:kept]])
        self._times = [time, *self._times[:kept]]

    def _aligned(self, past: Complex, ages: list[int], row: Complex) -> Complex:
        """The prediction alone would let the reports' common rotation run away."""
        bins, turns = _delays(len(row), self._band)
        weights = _weights_for(ages)[self._scores.argmin()]
        matches = (past[: len(weights), bins].conj() * row[bins]).sum(axis=2)
        match = (matches[0] + weights @ matches).astype(np.complex64)
        delay = (abs(turns[:, bins].conj() @ match).argmax() - len(turns) // 2) / FINER
        # A clock drifts evenly and a receiver moves by whole samples. The rest is mostly the
        # channel's own change, which must stay.
        rest = (delay - self._drift * ages[0] + 0.5) % 1 - 0.5
        self._steady = self._steady + 1 if abs(rest) < UNSTEADY else 0
        trust = max(1 / (1 + self._steady), LEAST_TRUST)
        self._drift += trust * rest / ages[0]
        turn = np.exp(-2j * np.pi * (delay - (1 - trust) * rest) * np.fft.fftfreq(len(row), 1.0))
        turn *= np.exp(1j * np.angle(np.vdot(turn[bins], match)))
        return past * turn.astype(np.complex64)[:, None]

    def _follows(self, past: Complex, ages: list[int], row: Complex) -> bool:
        """Scores the models. False after a jump, which says nothing of them."""
        bins = _delays(len(row), self._band)[0]
        flat = past[:, bins].reshape(len(past), -1).astype(complex)
        between, matches = (flat.conj() @ flat.T).real, flat.conj() @ row[bins].ravel()

        def errors(first: int) -> Real:
            """Only the direction counts, as the precoder has no use for the length."""
            weights, used = _weights_for(ages[first:]), slice(first, first + DEPTH)
            powers = ((weights @ between[used, used]) * weights).sum(axis=1)
            return np.maximum(1 - abs(weights @ matches[used]) ** 2 / (powers + TINY), 1e-6)

        near, limit = errors(0), JUMP[0] * self._usual + JUMP[1]
        self._usual += 0.3 * (min(near.min(), limit) - self._usual)
        if near.min() <= limit and len(past) > 1:
            # A model that foretells the next report well may be wild as far ahead as is asked.
            first = min(sum(age < self._lead - 0.6 for age in ages), len(ages) - 2)
            self._scores = MEMORY * self._scores + np.log(errors(first) if first else near)
            self._judged += 1
        return bool(near.min() <= limit)

    def predict(self, time: float) -> Complex:
        """(taps, Nt), at the gain, the phase and the delay of the newest report."""
        row, self._lead = self._past[0], time - self._times[0]
        if self._judged and self._lead < HORIZON:
            weights = _weights_for([time - earlier for earlier in self._times])
            best = weights[self._scores.argmin()].astype(np.float32)
            mixed = np.tensordot(best, self._past[: len(best)], 1)
            size = np.linalg.norm(mixed[_delays(len(row), self._band)[0]])
            row = mixed / size if size > 0.05 else row
        return self._size * (np.fft.ifft(row, axis=0) if len(row) > 1 else row.astype(complex))
