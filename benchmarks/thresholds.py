"""Measures `raw_ber` and `length_exponent` of each code rate, for framing/payload/code_rates.py.

Payloads of two lengths go through white noise. Its level rises after each one that comes whole, and
falls after each failure, and so settles where the target share fails.
"""

import math

import numpy as np
from gnuradio.onebitpsk import Frame
from gnuradio.onebitpsk.blocks.runtime.convolutional import ConvolutionalCoder
from gnuradio.onebitpsk.framing.payload import code_rates
from gnuradio.onebitpsk.framing.payload.coded import CodedPayloadFormat, block_sizes
from gnuradio.onebitpsk.framing.payload.phy_header import PhyHeader
from gnuradio.onebitpsk.phy.alphabets import make_modulation
from gnuradio.onebitpsk.phy.draws import complex_normal

SHORT_BITS = 1500
TRIALS, SETTLING_TRIALS = 1000, 200
STEP_DB = 0.3


def raw_ber(order: int, code_rate: code_rates.CodeRate, data_bits: int) -> float:
    """Return the bit error rate before decoding at which the target share of payloads fails."""
    rng, modulation = np.random.default_rng(0), make_modulation(order, "qam")
    length = round(data_bits / modulation.bits / code_rate.rate)
    payloads = CodedPayloadFormat(
        Frame(4, order, length, modulation="qam"), 0, ConvolutionalCoder()
    )
    blocks = [rng.bytes(size) for size in block_sizes(length, modulation, code_rate, 2)]
    sent = payloads.encode(modulation, PhyHeader(0, code_rate, None, version=2), blocks)
    snr_db, error_rates = 0.0, []
    for _ in range(TRIALS):
        noise = complex_normal(rng, (length,)) * 10 ** (-snr_db / 20)
        received = (modulation.points[sent] + noise).astype(np.complex64)
        decoded = payloads.decode(modulation, received)
        has_failed = not (decoded and decoded.crc_ok)
        snr_db += STEP_DB * (has_failed - code_rates.TARGET_FAILURE_RATE)
        wrong_bits = modulation.bit_distance[sent, modulation.detect(received)]
        error_rates.append(wrong_bits.mean() / modulation.bits)
    return float(np.mean(error_rates[SETTLING_TRIALS:]))


def main() -> None:
    for code_rate in code_rates.CODE_RATES:
        if code_rate.puncturing is None:
            continue
        for order in 4, 16, 64:
            long = raw_ber(order, code_rate, code_rates.REFERENCE_BITS)
            short = raw_ber(order, code_rate, SHORT_BITS)
            exponent = math.log(short / long) / math.log(code_rates.REFERENCE_BITS / SHORT_BITS)
            print(
                f"{code_rate.name}, {order}-QAM: raw_ber={long:.2g}, length_exponent={exponent:.2f}"
            )


if __name__ == "__main__":
    main()
