"""gr-fec's Viterbi decoder, called on arrays instead of streams."""

import ctypes

import numpy as np
from gnuradio import fec

from ...framing.payload.mother_code import POLYNOMIALS, TAIL_BITS, convolve
from ...phy.types import Array, Bits

START_STATE = 0
END_STATE = 0  # where the tail of zeros leads
# The bindings of generic_work take the arrays' addresses as Python capsules.
_make_capsule = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
)(("PyCapsule_New", ctypes.pythonapi))


class _Decoder:
    """gr-fec makes a decoder for one length. Its arrays are kept, as capsules are slow to make."""

    def __init__(self, num_soft_bits: int) -> None:
        length = num_soft_bits // len(POLYNOMIALS) - TAIL_BITS
        code = TAIL_BITS + 1, len(POLYNOMIALS), list(POLYNOMIALS)
        self._decoder = fec.cc_decoder.make(
            length, *code, START_STATE, END_STATE, fec.CC_TERMINATED, False
        )
        self._soft_bits = np.zeros(num_soft_bits, np.uint8)
        self._bits = np.zeros(length, np.uint8)
        arrays = self._soft_bits, self._bits
        self._capsules = [_make_capsule(array.ctypes.data, None, None) for array in arrays]

    def decode(self, soft_bits: Array) -> Bits:
        self._soft_bits[:] = soft_bits
        self._decoder.generic_work(*self._capsules)
        return self._bits.copy()


class ConvolutionalCoder:
    """The stations' Coder. It has state, so each thread needs its own."""

    def __init__(self) -> None:
        self._decoders: dict[int, _Decoder] = {}

    def encode(self, bits: Bits) -> Bits:
        """This gives the bits of gr-fec's encoder, which takes many times as long."""
        return convolve(bits)

    def decode(self, soft_bits: Array) -> Bits:
        """A soft bit is a byte, from 0 for a sure 0 to 255 for a sure 1."""
        length = len(soft_bits)
        if length not in self._decoders:
            self._decoders[length] = _Decoder(length)
        return self._decoders[length].decode(soft_bits)
