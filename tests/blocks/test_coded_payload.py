"""The coded payload, read by the words of docs/frames.md."""

import hashlib
import zlib

import numpy as np
import pytest
from gnuradio.onebitpsk import Frame
from gnuradio.onebitpsk.blocks.runtime.convolutional import ConvolutionalCoder
from gnuradio.onebitpsk.framing.frame import modulation_of
from gnuradio.onebitpsk.framing.payload.code_rates import CODE_RATES_BY_INDEX
from gnuradio.onebitpsk.framing.payload.coded import CodedPayloadFormat, PhyHeader, payload_bytes

PATTERNS = ["11", "1110", "111001", "1110011001", None]


def fixed(text, count):
    return np.frombuffer(hashlib.shake_128(f"onebitpsk {text}".encode()).digest(count), np.uint8)


def bits(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def coded(data):
    outputs = [
        np.convolve(bits(data), list(map(int, f"{taps:07b}"))) % 2 for taps in (0o133, 0o171)
    ]
    return np.transpose(outputs).ravel()


def crc(data):
    return zlib.crc32(data).to_bytes(4, "little")


@pytest.mark.parametrize("code", range(len(PATTERNS)))
@pytest.mark.parametrize(("kind", "order"), [("psk", 2), ("psk", 8), ("qam", 4), ("qam", 256)])
def test_the_format_is_the_documented_one_and_reads_back(kind, order, code):
    frame = Frame(4, order, 701, modulation=kind)
    payloads, modulation = CodedPayloadFormat(frame, 3, ConvolutionalCoder()), modulation_of(frame)
    code_rate = CODE_RATES_BY_INDEX[code]
    data = np.random.default_rng(0).bytes(payload_bytes(701, modulation, code_rate))
    messages = payloads.encode(header := PhyHeader(0x1234, code_rate, 2), data)

    fields, body = bytes([0x34, 0x12, code + 16]), bits(data + crc(data))
    if pattern := PATTERNS[code]:
        body = coded(data + crc(data))
        body = body[np.resize(list(pattern), len(body)) == "1"]
    wanted, count = np.zeros(701 * modulation.bits, int), 184 + len(body)
    wanted[:count] = np.r_[np.tile(coded(fields + crc(fields)[:2]), 2), body]
    wanted ^= np.unpackbits(fixed("coded whitening 3", len(wanted)))[: len(wanted)]
    order = fixed("interleaver", 8 * len(wanted)).view("<u8").argsort(kind="stable")
    assert len(wanted) - count < 16
    assert np.array_equal(modulation.label_bits[messages].ravel(), wanted[order])

    points = modulation.points[messages].astype(np.complex64)
    assert payloads.decode(points) == (header, data, True)
    assert CodedPayloadFormat(frame, 2, ConvolutionalCoder()).decode(points) is None
