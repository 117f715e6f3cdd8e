"""What the receiver hands on.

A frame that is found gives a FrameStart, then any number of PayloadSymbols, and then a
ReceivedFrame. A frame time without a sync word gives a MissedFrame. `number` counts frame times,
found or not, from the start of the stream; it is not the base station's frame number.

With FillGaps, a missed frame also gives one PayloadSymbols of zeros. That may come only once a
later frame has been found.
"""

from typing import NamedTuple

from ...phy.modulation import Modulation
from ...phy.types import Complex
from .sync_word import Sync


class FrameStart(NamedTuple):
    """The preamble and the demodulation reference have been read.

    This comes before the payload, so that the CSI feedback leaves as early as it can.
    """

    number: int
    sync: Sync
    pause: int  # the samples of silence by which the frame came late
    is_served: bool  # whether the demodulation reference is this user's
    reference: Complex  # that reference as it was received
    channel: Complex | None  # (Nt,), or with OFDM (taps, Nt); None if it is out of range
    noise_power: float  # at the scale of `channel`


class PayloadSymbols(NamedTuple):
    """The next symbols of a payload, corrected onto the constellation at unit gain."""

    number: int
    symbols: Complex
    is_first: bool  # whether they begin the payload


class ReceivedFrame(NamedTuple):
    """A frame has ended.

    If it was not precoded for this user, `snr_db` is that of the sync word, which has no
    beamforming gain, and `sinr_db` and `evm` are NaN.
    """

    number: int
    start: float  # the position of its first sample
    is_served: bool
    modulation: Modulation  # as its reference tells, if it is served
    payload: Complex | None  # all its symbols, if they were demodulated
    snr_db: float
    sinr_db: float
    evm: float
    cfo: float  # in cycles per sample
    clock_offset: float  # by what share the receiver's sample clock is fast


class MissedFrame(NamedTuple):
    number: int
    is_mirrored: bool  # whether a sync word has been seen with I and Q swapped


Event = FrameStart | PayloadSymbols | ReceivedFrame | MissedFrame
