"""gr-fec's convolutional coder, called on arrays."""

import ctypes
from typing import Any

import numpy as np
from gnuradio import fec

from ...packets.coded import TAIL
from ...phy.types import Messages

POLYNOMIALS = [109, 79]  # 133 and 171 in octal, with their bits in gr-fec's order
_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)(
    ("PyCapsule_New", ctypes.pythonapi)
)


def _run(coder: Any, given: Messages, count: int) -> Messages:
    given, out = np.ascontiguousarray(given, np.uint8), np.zeros(count, np.uint8)
    coder.generic_work(*(_capsule(own.ctypes.data, None, None) for own in (given, out)))
    return out


class StockCoder:
    """Its objects have a state, so each thread needs its own. They are made for a length."""

    def __init__(self) -> None:
        self._encoders: dict[int, Any] = {}
        self._decoders: dict[int, Any] = {}

    def encode(self, bits: Messages) -> Messages:
        if (count := len(bits)) not in self._encoders:
            self._encoders[count] = fec.cc_encoder_make(
                count, TAIL + 1, 2, POLYNOMIALS, 0, fec.CC_TERMINATED, False
            )
        return _run(self._encoders[count], bits, 2 * (count + TAIL))

    def decode(self, soft: Messages) -> Messages:
        """A soft bit is a byte: 0 for a sure 0, and 255 for a sure 1."""
        if (count := len(soft) // 2 - TAIL) not in self._decoders:
            self._decoders[count] = fec.cc_decoder.make(
                count, TAIL + 1, 2, POLYNOMIALS, 0, -1, fec.CC_TERMINATED, False
            )
        return _run(self._decoders[count], soft, count)
