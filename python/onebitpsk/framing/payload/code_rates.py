"""The code rates of the stations' payload.

To add one, add a row to CODE_RATES at its place by rate, with an unused header index. The encoder,
the decoder, link adaptation and `link --code` all read this table. Then list the rate in
grc/onebitpsk_base_station.block.yml and in docs/frames.md. `python -m benchmarks.thresholds`
measures its `raw_ber` and `length_exponent`.
"""

from dataclasses import dataclass
from functools import cached_property

TARGET_FAILURE_RATE = 0.05  # of payloads
REFERENCE_BITS = 24_000


@dataclass(frozen=True)
class CodeRate:
    """One puncturing of the rate-1/2 convolutional mother code.

    `header_index` names it in the PHY header and in CSI reports. It is from 0 to 7, and never
    changes once it is released.

    `puncturing` is repeated over the mother code's output, and has a 1 for each bit that is sent.
    That output has, for each input bit, first the bit of generator 133 and then that of 171
    (octal). None sends the payload without a code.

    `raw_ber` is the bit error rate before decoding at which TARGET_FAILURE_RATE of the payloads
    fail, if they hold REFERENCE_BITS of data. It falls with the power `length_exponent` of their
    length.
    """

    name: str
    header_index: int
    puncturing: str | None
    raw_ber: float
    length_exponent: float

    @cached_property
    def rate(self) -> float:
        """The information bits for each bit that is sent."""
        if self.puncturing is None:
            return 1.0
        return len(self.puncturing) / 2 / self.puncturing.count("1")

    def max_raw_ber(self, data_bits: float) -> float:
        """Return the bit error rate before decoding that a payload of this length bears."""
        return float(self.raw_ber * (REFERENCE_BITS / data_bits) ** self.length_exponent)


# From the lowest rate to the highest. The puncturing patterns are those of IEEE 802.11.
CODE_RATES = (
    CodeRate("1/2", 0, "11", raw_ber=0.055, length_exponent=0.11),
    CodeRate("2/3", 1, "1110", raw_ber=0.025, length_exponent=0.17),
    CodeRate("3/4", 2, "111001", raw_ber=0.014, length_exponent=0.21),
    CodeRate("5/6", 3, "1110011001", raw_ber=0.007, length_exponent=0.26),
    CodeRate("none", 4, None, raw_ber=TARGET_FAILURE_RATE / REFERENCE_BITS, length_exponent=1),
)
CODE_RATES_BY_NAME = {code_rate.name: code_rate for code_rate in CODE_RATES}
CODE_RATES_BY_INDEX = {code_rate.header_index: code_rate for code_rate in CODE_RATES}
