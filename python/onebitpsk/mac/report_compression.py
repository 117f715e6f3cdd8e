"""The channel of a compact report: rounded to one uniform step, and compressed with zlib."""

import math
import zlib
from typing import NamedTuple

import numpy as np

from ..phy.types import Complex

# The rounding error acts as interference. Its power is the greater of these shares, of the
# channel's power and of the receiver's noise.
ERROR_TO_CHANNEL = 10 ** (-36 / 10)
ERROR_TO_NOISE = 0.02
MAX_ERROR_TO_CHANNEL = 0.01  # however great the noise is
BYTES_PER_VALUE = 4  # I and Q have two each
MAX_UNPACKED_BYTES = 2**22
MAX_LEVEL = 2**15 - 1
MAX_STEP = 1e30  # the channel must fit single precision


class CompactChannel(NamedTuple):
    step: float
    data: bytes


def can_compress(num_values: int) -> bool:
    return BYTES_PER_VALUE * num_values <= MAX_UNPACKED_BYTES


def compress(channel: Complex, noise_power: float) -> CompactChannel:
    """Return the compact form of a channel (Nt,) or (taps, Nt)."""
    components = np.ascontiguousarray(channel, complex).view(float).ravel()
    antennas = channel.shape[-1]
    power = float(components @ components) / antennas
    error = max(ERROR_TO_CHANNEL * power, ERROR_TO_NOISE * noise_power)
    error = min(error, MAX_ERROR_TO_CHANNEL * power)
    # Each of an antenna's components gets an error of step^2 / 12.
    step = math.sqrt(12 * error * antennas / components.size)
    step = max(step, float(abs(components).max()) / MAX_LEVEL, 1e-300)
    levels = np.rint(components / step).astype(np.int32)

    # The levels 0, -1, 1, -2, ... become 0, 1, 2, 3, ..., so nearly all high bytes are zero.
    numbers = ((levels << 1) ^ (levels >> 31)).astype("<u2")
    low_then_high = numbers.view(np.uint8).reshape(-1, 2).T.tobytes()
    compressor = zlib.compressobj(strategy=zlib.Z_RLE)
    return CompactChannel(step, compressor.compress(low_then_high) + compressor.flush())


def decompress(compact: CompactChannel, num_values: int) -> Complex:
    """Return the channel's values in a row. Raise ValueError unless there are exactly so many."""
    size = BYTES_PER_VALUE * num_values
    if not 0 < size <= MAX_UNPACKED_BYTES:
        raise ValueError(f"would unpack to {size:,} bytes; the limit is {MAX_UNPACKED_BYTES:,}")
    if not 0 < compact.step <= MAX_STEP:
        raise ValueError(f"has the step {compact.step}, which is out of range")
    decompressor = zlib.decompressobj()
    try:
        unpacked = decompressor.decompress(compact.data, size + 1)
    except zlib.error as error:
        raise ValueError(f"cannot be unpacked: {error}") from None
    if len(unpacked) != size or not decompressor.eof or decompressor.unused_data:
        raise ValueError(f"does not unpack to exactly {num_values} values")
    low, high = np.frombuffer(unpacked, np.uint8).reshape(2, -1).astype(np.int32)
    numbers = low + 256 * high
    levels = (numbers >> 1) ^ -(numbers & 1)
    return (levels * compact.step).astype(np.float32).view(np.complex64)
