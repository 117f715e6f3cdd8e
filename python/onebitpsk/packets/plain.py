"""The payload of packet_sender: whitened bytes, with no code."""

import numpy as np

from ..framing.frame import Frame, modulation_of
from ..phy.draws import fixed_bytes
from ..phy.types import Messages


class PlainPayloads:
    """Between a payload's messages and its bytes. Bits that fill no byte are left over."""

    def __init__(self, frame: Frame, user: int) -> None:
        self._modulation = modulation_of(frame)
        self._bits = frame.payload_length * self._modulation.bits
        self.size = self._bits // 8
        # Whitening keeps a run of equal bytes from being one symbol, and users' packets apart.
        self._whitening = fixed_bytes(f"whitening {user}", self.size)

    def messages(self, data: bytes) -> Messages:
        bits = np.unpackbits(np.frombuffer(data, np.uint8) ^ self._whitening, count=self._bits)
        return self._modulation.from_bits(bits.reshape(-1, self._modulation.bits).T)

    def data(self, messages: Messages) -> bytes:
        packed = np.packbits(self._modulation.label_bits[messages])
        return (packed[: self.size] ^ self._whitening).tobytes()
