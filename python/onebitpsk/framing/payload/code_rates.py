"""The code rates of the stations' payload.

To add one, add a row to CODE_RATES at its place by rate, with an unused header index. The encoder,
the decoder, link adaptation and `link --code` all read this table. Then list the rate in
grc/onebitpsk_base_station.block.yml and in docs/frames.md.

To find its max_raw_ber, run `onebitpsk link --packets 200 --code RATE --json` over a range of
--snr-db, with the new rate and with the next lower one. Take `ber` where their `goodput` is equal.
Then do the same for the next higher rate, whose neighbour has changed.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class CodeRate:
    """One puncturing of the rate-1/2 convolutional mother code.

    `header_index` names it in the PHY header and in CSI reports. It is from 0 to 7, and never
    changes once it is released.

    `puncturing` is repeated over the mother code's output, and has a 1 for each bit that is sent.
    That output has, for each input bit, first the bit of generator 133 and then that of 171
    (octal). None sends the payload without a code.

    `max_raw_ber` is the bit error rate before decoding below which this rate delivers more
    1,500-byte packets than the next lower one.
    """

    name: str
    header_index: int
    puncturing: str | None
    max_raw_ber: float | None

    @property
    def rate(self) -> float:
        """The information bits for each bit that is sent."""
        if self.puncturing is None:
            return 1.0
        return len(self.puncturing) / 2 / self.puncturing.count("1")


# From the lowest rate to the highest. The puncturing patterns are those of IEEE 802.11.
CODE_RATES = (
    CodeRate("1/2", header_index=0, puncturing="11", max_raw_ber=None),
    CodeRate("2/3", header_index=1, puncturing="1110", max_raw_ber=0.027),
    CodeRate("3/4", header_index=2, puncturing="111001", max_raw_ber=0.016),
    CodeRate("5/6", header_index=3, puncturing="1110011001", max_raw_ber=0.0062),
    CodeRate("none", header_index=4, puncturing=None, max_raw_ber=7e-6),
)
CODE_RATES_BY_NAME = {code_rate.name: code_rate for code_rate in CODE_RATES}
CODE_RATES_BY_INDEX = {code_rate.header_index: code_rate for code_rate in CODE_RATES}
