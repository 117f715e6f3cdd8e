"""The fixed pseudo-random sequences that both ends of the link know."""

import numpy as np

from ..phy.draws import fixed_bytes
from ..phy.types import Array, Complex, SymbolIndices
from .frame import SYNC_CHIPS, Frame, indices_per_symbol, reference_length

POWERS_OF_J = np.array([1, 1j, -1, -1j], np.complex64)


def qpsk_sequence(name: str, count: int) -> Complex:
    """Return `count` values of 1, j, -1 and -j, which `name` fixes."""
    return POWERS_OF_J[fixed_bytes(name, count) % 4]


SYNC_SEQUENCE = qpsk_sequence("sync", SYNC_CHIPS)


def demodulation_reference(frame: Frame, user: int, order: int) -> SymbolIndices:
    """Return the known symbols that are precoded for this user just before its payload.

    They are points of the payload's constellation. Each order has a sequence of its own, so the
    reference also tells a receiver the modulation.
    """
    name = f"reference {user}" if order == frame.order else f"reference {user} order {order}"
    count = reference_length(frame) * indices_per_symbol(frame)
    return fixed_bytes(name, count) & np.uint8(order - 1)


def scrambling_exponents(frame: Frame, user: int, order: int) -> Array:
    """Return the power of j by which each point of an OFDM payload is rotated.

    Regular data would give the OFDM signal a PAPR that one-bit DACs cannot follow. BPSK is only
    rotated by 0 or 180 degrees, which keeps its points on the constellation.
    """
    mask = 3 if order > 2 else 2
    return fixed_bytes(f"turns {user}", frame.payload_length) & np.uint8(mask)
