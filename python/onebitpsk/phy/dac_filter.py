"""The low-pass filter after each DAC: a hold, and then one of SciPy's recursive designs."""

import numpy as np

from . import checks
from .libraries import numpy_mismatch_explained
from .ofdm import Ofdm
from .specs import parse_spec
from .types import Complex, Real

# `edge` is that of the passband, as a multiple of the occupied band's.
DESIGNS: dict[str, dict[str, float]] = {
    "ellip": {"order": 6, "edge": 1.05, "ripple_db": 0.3, "stop_db": 45},
    "cheby1": {"order": 6, "edge": 1.02, "ripple_db": 0.3},
    "butter": {"order": 6, "edge": 1.02},
    "hold": {},
}
DEFAULT_DESIGN = "ellip:order=6"
SIMULATED_RATE = 4  # samples for each of the DAC's, at which link and sweep run it
FADED = 1e-30


def _options(design: str) -> tuple[str, dict[str, float]]:
    if not isinstance(design, str):
        raise TypeError(f"a DAC filter is a text such as {DEFAULT_DESIGN!r}, got {design!r}")
    name, given = parse_spec(design)
    known = DESIGNS[checks.choice("the DAC filter's design", name, DESIGNS)]
    if unknown := given.keys() - known.keys():
        takes = ", ".join(known) or "none"
        raise ValueError(f"the DAC filter {name} has no option {min(unknown)}; it takes {takes}")
    return name, known | given


class DacFilter:
    """Its mean power gain on the occupied subcarriers is 1. It keeps its state between calls."""

    def __init__(self, design: str, grid: Ofdm, interpolation: int) -> None:
        with numpy_mismatch_explained("SciPy"):
            from scipy import signal  # noqa: PLC0415 (slow to load)

        self._rate = checks.integer("interpolation", interpolation, 1, 64)
        self._signal = signal
        name, options = _options(design)
        self._sections = np.array([[1.0, 0, 0, 1, 0, 0]])
        if options:
            band = grid.occupied / grid.fft_length / self._rate
            if (edge := band * checks.real("edge", options["edge"], 1, 4)) >= 1:
                raise ValueError(
                    "the DAC filter's edge lies beyond half the sample rate; give it a greater "
                    "interpolation, or occupy fewer subcarriers"
                )
            self._sections = signal.iirfilter(
                checks.integer("order", options["order"], 1, 12),
                edge,
                checks.real("ripple_db", options.get("ripple_db", 1), 1e-3, 6),
                checks.real("stop_db", options.get("stop_db", 45), 10, 150),
                "lowpass",
                ftype=name,
                output="sos",
            )
        # What a receiver at the DAC's rate gets, if it takes the last sample of each hold.
        aliases = grid.subcarriers / grid.fft_length + np.arange(self._rate)[:, None]
        response = self.response_at(aliases.ravel() / self._rate).reshape(aliases.shape).sum(axis=0)
        size = np.mean(abs(response) ** 2) ** 0.5
        self._sections[0, :3] /= size
        self.response: Complex = (response / size).astype(np.complex64)
        self.rewind()

    def response_at(self, frequencies: Real) -> Complex:
        """Return the gain of the hold and the filter. Frequencies are cycles per output sample."""
        angles = 2 * np.pi * frequencies
        hold = np.exp(1j * np.outer(angles, np.arange(self._rate))).mean(axis=1)
        return hold * self._signal.sosfreqz(self._sections, angles)[1]

    def rewind(self) -> None:
        self._state = np.zeros((len(self._sections), 2, 1))

    def __call__(self, levels: Complex) -> Complex:
        """(T, Nt) gives (interpolation T, Nt)."""
        parts = np.ascontiguousarray(levels, np.complex64).view(np.float32)
        state = np.broadcast_to(self._state, (*self._state.shape[:2], parts.shape[1]))
        held = parts.repeat(self._rate, 0)
        parts, self._state = self._signal.sosfilt(self._sections, held, 0, state)
        if not np.isfinite(self._state).all():
            raise ValueError("the DAC filter's input holds NaN or infinity")
        self._state[abs(self._state) < FADED] = 0  # a long silence would make it slow
        return np.ascontiguousarray(parts, np.float32).view(np.complex64)
