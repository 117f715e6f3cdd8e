"""The checksums of payloads and packets."""

import zlib

CRC_BYTES = 4
SHORT_CRC_BYTES = 2


def crc(data: bytes | bytearray) -> bytes:
    """Return zlib's CRC-32, little-endian."""
    return zlib.crc32(data).to_bytes(CRC_BYTES, "little")


def short_crc(data: bytes | bytearray) -> bytes:
    """Return the first two bytes of the CRC-32, which protect a header."""
    return crc(data)[:SHORT_CRC_BYTES]
