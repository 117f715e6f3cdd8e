"""gr-fec's convolutional encoder and Viterbi decoder, called on arrays instead of streams."""

import ctypes
from typing import Any

import numpy as np
from gnuradio import fec

from ...framing.payload.coded import TAIL_BITS
from ...phy.types import Array, Bits

CONSTRAINT_LENGTH = TAIL_BITS + 1
OUTPUTS_PER_BIT = 2
POLYNOMIALS = [109, 79]  # 133 and 171 in octal, with their bits in gr-fec's order
START_STATE = 0
END_STATE = 0  # where the tail of zeros leads
# The bindings of generic_work take the arrays' addresses as Python capsules.
_make_capsule = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
)(("PyCapsule_New", ctypes.pythonapi))


def _run(coder: Any, values: Array, output_length: int) -> Bits:
    values = np.ascontiguousarray(values, np.uint8)
    out = np.zeros(output_length, np.uint8)
    coder.generic_work(*(_make_capsule(array.ctypes.data, None, None) for array in (values, out)))
    return out


class ConvolutionalCoder:
    """gr-fec makes a coder for one length. They have state, so each thread needs its own."""

    def __init__(self) -> None:
        self._encoders: dict[int, Any] = {}
        self._decoders: dict[int, Any] = {}

    def encode(self, bits: Bits) -> Bits:
        length = len(bits)
        if length not in self._encoders:
            code = CONSTRAINT_LENGTH, OUTPUTS_PER_BIT, POLYNOMIALS
            self._encoders[length] = fec.cc_encoder_make(
                length, *code, START_STATE, fec.CC_TERMINATED, False
            )
        return _run(self._encoders[length], bits, OUTPUTS_PER_BIT * (length + TAIL_BITS))

    def decode(self, soft_bits: Array) -> Bits:
        """A soft bit is a byte, from 0 for a sure 0 to 255 for a sure 1."""
        length = len(soft_bits) // OUTPUTS_PER_BIT - TAIL_BITS
        if length not in self._decoders:
            code = CONSTRAINT_LENGTH, OUTPUTS_PER_BIT, POLYNOMIALS
            self._decoders[length] = fec.cc_decoder.make(
                length, *code, START_STATE, END_STATE, fec.CC_TERMINATED, False
            )
        return _run(self._decoders[length], soft_bits, length)
