"""The PHY header, with which each of the stations' payloads begins."""

import struct
from typing import NamedTuple

from .code_rates import CODE_RATES_BY_INDEX, CodeRate
from .crc import SHORT_CRC_BYTES, short_crc

FRAME_NUMBERS = 2**16  # the header counts frames modulo this
MAX_CSI_AGE = 31
CODE_INDICES = 8
# The frame number; and one byte of the code rate's index plus CODE_INDICES times the CSI's age.
HEADER_FIELDS = struct.Struct("<HB")
PHY_HEADER_BYTES = HEADER_FIELDS.size + SHORT_CRC_BYTES
# The fields have no spare bit. So the CRC also covers a suffix that is not sent, and a receiver
# tries each. The keys are the version, and whether compact reports are wanted.
CRC_SUFFIXES = {(1, False): b"", (2, False): b"\x02", (2, True): b"\x03"}


class PhyHeader(NamedTuple):
    frame_number: int
    code_rate: CodeRate
    csi_age: int | None  # in frames, if it is known
    version: int = 1  # of the payload's format; 2 has retransmission
    wants_compact_reports: bool = False

    def to_bytes(self) -> bytes:
        csi_age = min(self.csi_age or 0, MAX_CSI_AGE)
        code_and_age = self.code_rate.header_index + CODE_INDICES * csi_age
        fields = HEADER_FIELDS.pack(self.frame_number % FRAME_NUMBERS, code_and_age)
        return fields + short_crc(fields + CRC_SUFFIXES[self.version, self.wants_compact_reports])

    @classmethod
    def from_bytes(cls, data: bytes) -> "PhyHeader | None":
        """Return None if the CRC fails or the code rate is unknown."""
        fields, check = data[: HEADER_FIELDS.size], data[HEADER_FIELDS.size :]
        frame_number, code_and_age = HEADER_FIELDS.unpack(fields)
        csi_age, code_index = divmod(code_and_age, CODE_INDICES)
        if code_index not in CODE_RATES_BY_INDEX:
            return None
        for kind, suffix in CRC_SUFFIXES.items():
            if check == short_crc(fields + suffix):
                return cls(frame_number, CODE_RATES_BY_INDEX[code_index], csi_age or None, *kind)
        return None
