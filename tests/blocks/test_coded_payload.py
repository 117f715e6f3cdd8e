"""The coded payload, read by the words of docs/frames.md."""

import hashlib
import os
import subprocess
import sys
import zlib

import numpy as np
import pytest
from gnuradio import blocks, fec, gr
from gnuradio.onebitpsk import Frame, Ofdm
from gnuradio.onebitpsk.blocks.runtime.convolutional import ConvolutionalCoder
from gnuradio.onebitpsk.framing.frame import modulation_of
from gnuradio.onebitpsk.framing.payload.code_rates import CODE_RATES_BY_INDEX
from gnuradio.onebitpsk.framing.payload.coded import CodedPayloadFormat, block_sizes
from gnuradio.onebitpsk.framing.payload.phy_header import PhyHeader

from flowgraphs import run
from support import rayleigh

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
@pytest.mark.parametrize(
    ("symbols", "version", "suffix"),
    [(701, (1, False), b""), (701, (2, False), b"\2"), (7001, (2, True), b"\3")],
)
def test_the_format_is_the_documented_one_and_reads_back(
    symbols, version, suffix, kind, order, code
):
    frame = Frame(4, order, symbols, modulation=kind)
    payloads, modulation = CodedPayloadFormat(frame, 3, ConvolutionalCoder()), modulation_of(frame)
    code_rate = CODE_RATES_BY_INDEX[code]
    sizes = block_sizes(symbols, modulation, code_rate, version[0])
    blocks = [np.random.default_rng(index).bytes(size) for index, size in enumerate(sizes)]
    header = PhyHeader(0x1234, code_rate, 2, *version)
    messages = payloads.encode(modulation, header, blocks)

    data = b"".join(block + crc(block) for block in blocks)
    count = 1 if version[0] == 1 else -(-len(data) // 1536)
    assert list(sizes) == [len(part) - 4 for part in np.array_split(list(data), count)]
    fields, body = bytes([0x34, 0x12, code + 16]), bits(data)
    if pattern := PATTERNS[code]:
        body = coded(data)
        body = body[np.resize(list(pattern), len(body)) == "1"]
    wanted, count = np.zeros(symbols * modulation.bits, int), 184 + len(body)
    wanted[:count] = np.r_[np.tile(coded(fields + crc(fields + suffix)[:2]), 2), body]
    wanted ^= np.unpackbits(fixed("coded whitening 3", len(wanted)))[: len(wanted)]
    order = fixed("interleaver", 8 * len(wanted)).view("<u8").argsort(kind="stable")
    assert len(wanted) - count < 16
    assert np.array_equal(modulation.label_bits[messages].ravel(), wanted[order])

    points = modulation.points[messages].astype(np.complex64)
    assert payloads.decode(modulation, points) == (header, tuple((own, True) for own in blocks))
    assert CodedPayloadFormat(frame, 2, ConvolutionalCoder()).decode(modulation, points) is None


def failures(kind, order, code, snr_db, trials=30):
    """Count the payloads that fail in white noise."""
    frame = Frame(4, order, 600, modulation=kind)
    payloads, modulation = CodedPayloadFormat(frame, 0, ConvolutionalCoder()), modulation_of(frame)
    header = PhyHeader(1, CODE_RATES_BY_INDEX[code], 1)
    data = np.random.default_rng(0).bytes(*block_sizes(600, modulation, header.code_rate, 1))
    points = modulation.points[payloads.encode(modulation, header, [data])]
    noisy = points + 10 ** (-snr_db / 20) * rayleigh(0, trials, 600)
    decoded = [payloads.decode(modulation, own) for own in noisy.astype(np.complex64)]
    return sum(own != (header, ((data, True),)) for own in decoded)


def decode_at_the_limits():
    """Each SNR is about 1.5 dB above that at which a tenth of the payloads fail."""
    for kind, order, code, snr_db in [
        ("psk", 4, 0, 4.5),
        ("psk", 32, 3, 24),
        ("psk", 256, 3, 41),
        ("qam", 16, 3, 15),
        ("qam", 64, 3, 21),
        ("qam", 256, 0, 20),
        ("qam", 256, 2, 25),
        ("qam", 256, 3, 26.5),
    ]:
        assert failures(kind, order, code, snr_db) <= 1, (kind, order, code)
        assert failures(kind, order, code, 80, trials=1) == 0, (kind, order, code)


def test_every_modulation_decodes_near_its_limit():
    decode_at_the_limits()


def test_so_it_does_with_volks_portable_kernel():
    """VOLK reads its variable once, so this needs a process of its own."""
    program = f"import runpy; runpy.run_path({__file__!r})['decode_at_the_limits']()"
    environment = os.environ | {"VOLK_GENERIC": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([sys.executable, "-c", program], env=environment, check=True, timeout=100)


@pytest.mark.parametrize(("kind", "order"), [("psk", 8), ("qam", 16)])
@pytest.mark.parametrize("trouble", ["burst", "tone"])
def test_bits_that_a_burst_or_a_tone_has_hit_count_for_less(kind, order, trouble):
    """A fifth of the symbols are noise. Unweighted, that is too much for the code."""
    grid = Ofdm(64, 40, 8) if trouble == "tone" else None
    frame = Frame(4, order, 1600, modulation=kind, ofdm=grid)
    payloads, modulation = CodedPayloadFormat(frame, 0, ConvolutionalCoder()), modulation_of(frame)
    header = PhyHeader(1, CODE_RATES_BY_INDEX[0], 1)
    data = np.random.default_rng(0).bytes(*block_sizes(1600, modulation, header.code_rate, 1))
    points = modulation.points[payloads.encode(modulation, header, [data])]
    places = np.arange(1600)
    is_hit = places % 40 < 8 if grid else (places >= 640) & (places < 960)
    noisy = points + np.where(is_hit, 2, 0.05) * rayleigh(0, 20, 1600)
    for symbols in noisy.astype(np.complex64):
        assert payloads.decode(modulation, symbols) == (header, ((data, True),))


def test_the_decoder_knows_that_the_tail_is_zeros():
    """A decoder that guesses the last state takes these two errors for other last bits."""
    coder = ConvolutionalCoder()
    sent = np.random.default_rng(0).integers(2, size=(50, 40), dtype=np.uint8)
    for own in sent:
        soft = np.where(coder.encode(own), 190, 65)
        soft[78:80] = 255 - soft[78:80]  # both outputs for the last bit are wrong
        soft[86:] = 128
        assert np.array_equal(coder.decode(soft), own)


def test_the_encoder_gives_the_bits_of_gr_fec():
    sent = bits(np.random.default_rng(0).bytes(100))
    stock = fec.cc_encoder_make(len(sent), 7, 2, [109, 79], 0, fec.CC_TERMINATED, False)
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(blocks.vector_source_b(sent), fec.encoder(stock, 1, 1), sink)
    run(top)
    assert sink.data() == ConvolutionalCoder().encode(sent).tolist()
