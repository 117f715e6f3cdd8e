"""The CSI report, which a user sends to the base station once in each frame time."""

import math
from typing import NamedTuple

from ..framing.receiver.numerics import energy
from ..phy.types import Complex
from .retransmission.formats import Acknowledgement


class Report(NamedTuple):
    """Every field but `user` may be missing, as in the reports of earlier releases."""

    user: int
    channel: Complex | None  # (Nt,), or with OFDM (taps, Nt)
    noise_power: float | None = None  # at the scale of `channel`
    run_id: int | None = None  # differs whenever the user has been restarted
    time: int | None = None  # the user's own count of frame times
    frame_number: int | None = None  # the base station's, of the frame that `channel` comes from
    # These three describe the payload of the frame before that.
    code_index: int | None = None  # from its PHY header, if that could be read
    crc_ok: int | None = None  # 1 or 0
    sinr_db: float | None = None
    # A user who reads version 2 of the payload always sends this, and so shows that it does.
    acknowledgement: Acknowledgement | None = None
    is_compact: bool = False  # whether the channel is to travel compressed

    @property
    def taps(self) -> Complex:
        """The channel as (taps, Nt), for a report that has one."""
        assert self.channel is not None
        return self.channel.reshape(-1, self.channel.shape[-1])

    @property
    def channel_power(self) -> float:
        """The mean power of one antenna's channel, summed over its taps."""
        if self.channel is None:
            return 0.0
        # In double precision the sum cannot overflow.
        return energy(self.channel.astype(complex)) / self.channel.shape[-1]

    @property
    def snr(self) -> float:
        """That of one antenna's channel. It is infinite if the report tells no noise."""
        return self.channel_power / self.noise_power if self.noise_power else math.inf
