"""Batches that follow from the frame: small enough for fresh CSI, and large enough for speed."""

from ...framing.frame import Frame, symbol_items, symbol_samples
from ...phy import checks
from .grouping import SYMBOLS_AT_ONCE

LEAST_VECTORS = 256


def _symbols(frame: Frame) -> int:
    """About a third of a frame. A buffer holds twice that."""
    grain = SYMBOLS_AT_ONCE if frame.ofdm else LEAST_VECTORS
    wanted = max(frame.length // 3 // grain, 1) * grain
    fitting = checks.MAX_BUFFER_BYTES // (16 * frame.num_antennas * max(symbol_samples(frame), 16))
    return max(min(wanted, fitting, 16 * grain), 1)


def sample_batch(frame: Frame) -> int:
    return _symbols(frame) * symbol_samples(frame)


def message_batch(frame: Frame) -> int:
    return _symbols(frame) * symbol_items(frame)
