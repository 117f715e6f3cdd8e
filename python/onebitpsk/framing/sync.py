"""Finds the sync word, and learns from it the timing, the carrier offset, DC and the noise."""

from typing import Any, NamedTuple

import numpy as np

from ..phy.types import Complex, Real
from .frame import SYNC_CHIPS, SYNC_LENGTH, SYNC_SHAPE
from .sampling import Pulse, Samples

VISIT = SYNC_SHAPE[-1]
TINY = 1e-100
CANDIDATE = 7.3  # noise alone passes this at one position in 1,500
# Noise alone scores 1/16 on average, and passes this at about one position in 1e10.
SYNC_THRESHOLD = 0.215
EXPECTED_THRESHOLD = 0.18  # and this, where a frame is due, once in 50,000 frames
_TIMES = np.arange(SYNC_LENGTH)
_STEPS = SYNC_CHIPS[1:] * SYNC_CHIPS[:-1].conj() * (_TIMES[1:] % VISIT > 0)


class Sync(NamedTuple):
    position: float
    frequency: float  # radians a chip
    variance: float  # of the frequency
    dc: complex
    power: float
    noise: float
    interference: float  # the share of a chip's power that reaches its neighbours


def derotate(symbols: Complex, frequency: float) -> Complex:
    return symbols * np.exp(-1j * frequency * np.arange(len(symbols)))


def turn_between(earlier: Complex, later: Complex) -> float:
    return float(np.angle(np.vdot(earlier, later)))


def _sums(values: Complex, count: int) -> Complex:
    """Of every `count` values in a row."""
    running = np.concatenate([np.zeros((1, *values.shape[1:])), values.cumsum(axis=0)])
    return running[count:] - running[:-count]


def search_stride(spacing: int) -> int:
    return max(step for step in range(1, max(spacing // 2, 1) + 1) if spacing % step == 0)


def candidates(samples: Samples, spacing: int, start: int, count: int) -> Real:
    """Scores for `count` positions, search_stride apart, that no carrier offset affects.

    They match the steps from chip to chip. A chip's local mean stands for DC.
    """
    stride = search_stride(spacing)
    phases, rows = spacing // stride, -(-count * stride // spacing)
    raw = samples.take(start - VISIT * spacing, start + (rows + SYNC_LENGTH + 1) * spacing)
    chips = _sums(raw.reshape(-1, stride).sum(axis=1), phases)
    chips = chips[: len(chips) // phases * phases].reshape(-1, phases)
    chips = chips[VISIT:] - _sums(chips, VISIT)[:-1] / VISIT
    steps = chips[1:] * chips[:-1].conj()
    size = 1 << len(steps).bit_length()
    spectrum = np.fft.fft(steps, size, axis=0) * np.fft.fft(_STEPS, size).conj()[:, None]
    match, energy = np.fft.ifft(spectrum, axis=0)[:rows], _sums(abs(steps) ** 2, len(_STEPS)).real
    return (abs(match) ** 2 / (energy[:rows] + 1e-12 * energy.max() + TINY**2)).ravel()[:count]


def has_silence(chips: Complex, count: int, sync: Sync, noise: float) -> bool:
    """Whether `count` chips in a row hold far less than any part of a frame does."""
    powers = _sums(abs(chips - sync.dc) ** 2, min(max(count, 1), len(chips))).real
    return bool(powers.min() < count * (noise + 0.4 * sync.power))


def _visits(chips: Complex) -> Complex:
    return (chips * SYNC_CHIPS.conj()).reshape(*chips.shape[:-1], -1, VISIT)


def beam_gains(chips: Complex) -> Complex:
    return _visits(chips).sum(axis=-1).reshape(SYNC_SHAPE[:3]).sum(axis=1).ravel()


class _Look:
    """The chips near a position, without a guess of DC and of the frequency."""

    def __init__(self, samples: Samples, pulse: Pulse, around: float, frequency: float) -> None:
        self._samples, self.pulse, self.frequency = samples, pulse, frequency
        self.origin = round(around)
        self.dc = complex(
            samples.take(self.origin, self.origin + SYNC_LENGTH * pulse.spacing).mean()
        )

    def chips(self, positions: Any) -> Complex:
        times = np.add.outer(positions, self.pulse.spacing * _TIMES)
        return self.pulse.read(self._samples, times, self.dc, self.frequency, self.origin)

    def peak(self, position: float) -> tuple[float, Complex]:
        """How far from `position` the best match is, in widths, and the chips at `position`."""
        chips = self.chips(position + self.width * np.arange(-1, 2))
        early, here, late = np.linalg.norm(_visits(chips).sum(axis=-1), axis=-1).tolist()
        return (late - early) / (2 * max(2 * here - early - late, TINY)), chips[1]

    @property
    def width(self) -> float:
        return max(self.pulse.spacing / 6, 1)


def confirm(samples: Samples, pulse: Pulse, position: float, frequency: float) -> Sync | None:
    """The sync word of a frame that is due, at little cost if it is just where it was expected."""
    look = _Look(samples, pulse, position, frequency)
    start = position if pulse.spacing > 1 else look.origin
    offset, chips = look.peak(start)
    visits = _visits(chips)
    scores = abs(visits.sum(axis=-1)) ** 2 / ((abs(visits) ** 2).sum(axis=-1) + TINY)
    halves = visits.reshape(-1, 2, VISIT // 2).sum(axis=-1)
    is_plain = scores.mean() / VISIT > SYNC_THRESHOLD and abs(offset) < 0.8
    if not (is_plain and abs(turn_between(halves[:, 0], halves[:, 1])) < 0.5):
        return acquire(samples, pulse, position, frequency, EXPECTED_THRESHOLD)
    if pulse.spacing == 1:
        return _measured(look, start, chips)
    position += look.width * offset
    return _measured(look, position, look.chips(position))


def acquire(
    samples: Samples, pulse: Pulse, around: float, frequency: float, least: float
) -> Sync | None:
    """The sync word within a chip of `around`, if it scores at least `least`.

    `frequency` is a first guess.
    """
    look, spacing = _Look(samples, pulse, around, frequency), pulse.spacing
    # Each visit has its own unknown gain, so they add as powers.
    step = max(spacing // 4, 1)
    places = look.origin + step * np.arange(-(spacing // step) - 1.0, spacing // step + 2)
    visits = _visits(look.chips(places))
    energy = (abs(visits) ** 2).sum(axis=-1, keepdims=True) + TINY
    scores = (abs(np.fft.fft(visits, 4 * VISIT)) ** 2 / energy).sum(axis=1) / SYNC_LENGTH
    best, turn = np.unravel_index(scores.argmax(), scores.shape)
    if scores.max() < least or best in (0, len(places) - 1):
        return None
    look.frequency += 2 * np.pi * float(np.fft.fftfreq(4 * VISIT, 1.0)[turn])
    position = float(places[best])
    for _ in range(3 * (spacing > 1)):
        position += look.width * min(max(look.peak(position)[0], -1), 1)
    return _measured(look, position, look.chips(position))


def _measured(look: _Look, position: float, chips: Complex) -> Sync:
    halves, lag = _visits(chips).reshape(-1, 2, VISIT // 2).sum(axis=-1), SYNC_SHAPE[2] * VISIT
    more = turn_between(halves[:, 0], halves[:, 1]) / (VISIT // 2)
    gains = _visits(derotate(chips, more)).sum(axis=-1).reshape(SYNC_SHAPE[:3])
    more += turn_between(gains[:, 0], gains[:, 1]) / lag
    frequency, chips = look.frequency + more, derotate(chips, more)

    def fit(chips: Complex) -> tuple[Complex, Complex]:
        model = (_visits(chips).sum(axis=-1) / VISIT).repeat(VISIT) * SYNC_CHIPS
        return model, chips - model

    # What is left of DC has been turned with the carrier.
    since = (position - look.origin) / look.pulse.spacing
    tone = look.pulse.response(-look.frequency) * np.exp(
        -1j * (look.frequency * since + frequency * _TIMES)
    )
    error = np.vdot(rest := fit(tone)[1], fit(chips)[1]) / (np.vdot(rest, rest).real + TINY)
    model, rest = fit(chips - error * tone)
    power, noise = (np.vdot(own, own).real / SYNC_LENGTH + TINY for own in (model, rest))
    spill = abs(np.vdot(model[1:], rest[:-1])) ** 2 + abs(np.vdot(model[:-1], rest[1:])) ** 2
    interference = spill / (SYNC_LENGTH * power) ** 2 - 8 * noise / (SYNC_LENGTH * power)
    noise *= VISIT / (VISIT - 1)
    variance = 2 * noise / (SYNC_LENGTH * power) / lag**2
    dc = look.dc + complex(error)
    powers = float(power), float(noise), float(interference)
    return Sync(position, float(frequency), float(variance), dc, *powers)
