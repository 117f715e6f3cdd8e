"""Turns frames of symbol indices into DAC levels, for base_station and the framed precoder."""

from typing import Protocol

import numpy as np

from ..phy.types import Complex, SymbolIndices
from .frame import Frame, preamble_length, symbol_samples
from .preamble import filler, preamble

MAX_CACHED_PREAMBLE_BYTES = 2**25  # a longer preamble is computed piece by piece in every frame


class Precoding(Protocol):
    """What the transmitter needs of a precoder; see StreamPrecoder and CellPrecoder."""

    amplitude: np.float32

    @property
    def dac_has_zero(self) -> bool: ...

    def precode(self, csi: Complex | None, indices: SymbolIndices, out: Complex) -> object: ...


class FrameTransmitter:
    """Renders any range of a frame's symbols, so a caller need not wait for a whole frame.

    Each user's channel estimate has an arbitrary phase, which the user removes with the
    demodulation reference. That works only if the reference and the payload are precoded with the
    same CSI. The transmitter therefore latches the CSI at the first precoded symbol of each frame.
    """

    def __init__(self, frame: Frame, precoder: Precoding) -> None:
        self._frame = frame
        self._precoder = precoder
        self._frame_length = frame.length
        self._preamble_length = preamble_length(frame)
        self._latched_frame = -1
        self._latched_csi: Complex | None = None
        self._cached_preamble: Complex | None = None
        samples = self._preamble_length * symbol_samples(frame)
        if 8 * samples * frame.num_antennas <= MAX_CACHED_PREAMBLE_BYTES:
            self._cached_preamble = preamble(frame, 0, samples)

    def render(
        self, position: int, csi: Complex | None, indices: SymbolIndices, out: Complex
    ) -> int:
        """Write the levels of the symbols from `position` on to `out`, and return how many.

        `position` counts symbols from the start of the stream. `indices` is (symbols, K) and `out`
        (symbols, Nt); with OFDM they are (symbols, subcarriers, K) and (symbols, samples, Nt). A
        call ends with the preamble or with the frame, at the latest.
        """
        frame_number, first = divmod(position, self._frame_length)
        in_preamble = first < self._preamble_length
        end = self._preamble_length if in_preamble else self._frame_length
        count = min(end - first, len(indices), len(out))
        if in_preamble:
            self._render_preamble(first, out[:count])
            return count

        if frame_number != self._latched_frame:
            self._latched_frame = frame_number
            self._latched_csi = csi
        if frame_number == 0:  # it only sounds the channel
            out[:count] = 0
        else:
            self._precoder.precode(self._latched_csi, indices[:count], out[:count])
        is_silent = frame_number == 0 or self._latched_csi is None
        if is_silent and not self._precoder.dac_has_zero:
            self._render_filler(first, out[:count])
        return count

    def _sample_range(self, first_symbol: int, count: int) -> tuple[int, int]:
        samples = symbol_samples(self._frame)
        return first_symbol * samples, (first_symbol + count) * samples

    def _render_preamble(self, first_symbol: int, out: Complex) -> None:
        start, stop = self._sample_range(first_symbol, len(out))
        if self._cached_preamble is None:
            levels = preamble(self._frame, start, stop)
        else:
            levels = self._cached_preamble[start:stop]
        # Scaling I and Q as real numbers is several times as fast as a complex product.
        components = np.ascontiguousarray(levels, np.complex64).reshape(out.shape).view(np.float32)
        np.multiply(components, self._precoder.amplitude, out=out.view(np.float32))

    def _render_filler(self, first_symbol: int, out: Complex) -> None:
        start, stop = self._sample_range(first_symbol, len(out))
        levels = filler(self._frame.num_antennas, start, stop)
        out[:] = self._precoder.amplitude * levels.reshape(out.shape)
