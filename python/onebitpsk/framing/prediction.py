"""Foretells one user's channel from its last reports.

All its entries share one Doppler spectrum, so a few reports tell it. Each model of a bank keeps a
score of how well it foretold them, and the best one's Wiener weights are used. Times count frames.
"""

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
        kept = sum(0 < time - earlier <= HORIZON for earlier in self._times)
        if not kept or row.shape != self._past.shape[1:] or time <= self._times[0]:
            self._past, self._times = row[None], [time]
            return
        past, times = self._past[:kept], self._times[:kept]
        weights = _weights(tuple(times[0] - earlier for earlier in times), time - times[0])
        past = self._aligned(past, weights[self._scores.argmin()], row)
        kept = min(kept, DEPTH - 1) * self._follows(past, weights, row)
        self._past, self._times = np.concatenate([row[None], past[:kept]]), [time, *times[:kept]]

    def _aligned(self, past: Complex, weights: Real, row: Complex) -> Complex:
        bins, turns = _delays(len(row), self._band)
        match = weights @ (past[:, bins].conj() * row[bins]).sum(axis=2)
        matches = turns[:, bins].conj() @ match.astype(np.complex64)
        best = abs(matches).argmax()
        return past * (turns[best] * np.complex64(np.exp(1j * np.angle(matches[best]))))[:, None]

    def _follows(self, past: Complex, weights: Real, row: Complex) -> bool:
        """Scores the models. False after a jump, which says nothing of them."""
        bins = _delays(len(row), self._band)[0]
        flat = past[:, bins].reshape(len(past), -1).astype(complex)
        powers = ((weights @ (flat.conj() @ flat.T).real) * weights).sum(axis=1)
        # Only the direction counts, as the precoder has no use for the length.
        errors = 1 - abs(weights @ (flat.conj() @ row[bins].ravel())) ** 2 / (powers + TINY)
        errors = np.maximum(errors, 1e-6)
        is_jump = errors.min() > JUMP[0] * self._usual + JUMP[1]
        self._usual += 0.3 * (min(errors.min(), JUMP[0] * self._usual + JUMP[1]) - self._usual)
        if not is_jump and len(past) > 1:
            self._scores, self._judged = MEMORY * self._scores + np.log(errors), self._judged + 1
        return not is_jump

    def predict(self, time: float) -> Complex:
        """(taps, Nt), at the gain, the phase and the delay of the newest report."""
        row, lead = self._past[0], time - self._times[0]
        if self._judged and lead < HORIZON:
            ages = tuple(self._times[0] - earlier for earlier in self._times)
            weights = _weights(ages, round(lead, 2))[self._scores.argmin()]
            mixed = (weights.astype(np.float32) @ self._past.reshape(len(ages), -1)).reshape(
                row.shape
            )
            size = np.linalg.norm(mixed[_delays(len(row), self._band)[0]])
            row = mixed / size if size > 0.05 else row
        return self._size * (np.fft.ifft(row, axis=0) if len(row) > 1 else row.astype(complex))
