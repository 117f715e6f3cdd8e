"""The payload of packet_sender and packet_receiver: whitened bytes, with no code."""

import numpy as np

from ...phy.draws import fixed_bytes
from ...phy.types import SymbolIndices
from ..frame import Frame, modulation_of


class PlainPayloadFormat:
    """Maps one user's payloads of `num_bytes` bytes. Bits that fill no whole byte are zeros."""

    def __init__(self, frame: Frame, user: int) -> None:
        self._modulation = modulation_of(frame)
        self._num_bits = frame.payload_length * self._modulation.bits
        self.num_bytes = self._num_bits // 8
        # Without whitening, a run of equal bytes would be a run of one symbol, and one user could
        # take another's packets for its own.
        self._whitening = fixed_bytes(f"whitening {user}", self.num_bytes)

    def encode(self, data: bytes) -> SymbolIndices:
        whitened = np.frombuffer(data, np.uint8) ^ self._whitening
        bits = np.unpackbits(whitened, count=self._num_bits)
        return self._modulation.from_bits(bits.reshape(-1, self._modulation.bits).T)

    def decode(self, indices: SymbolIndices) -> bytes:
        whitened = np.packbits(self._modulation.label_bits[indices])[: self.num_bytes]
        return (whitened ^ self._whitening).tobytes()
