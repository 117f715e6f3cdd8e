"""What the receiver asks of its single-carrier and OFDM demodulators."""

from typing import Protocol

from ...phy.types import Complex
from .payload_tracker import PayloadTracker
from .sync_word import Sync


class Demodulator(Protocol):
    """A reader of frames from the sample buffer, which keeps what it learns between them."""

    tracker: PayloadTracker
    symbols_left: int  # of the present payload; with OFDM these are OFDM symbols

    @property
    def noise_power(self) -> float:
        """The noise in one symbol, or on one subcarrier, averaged over a few frames."""

    @property
    def clock_offset(self) -> float:
        """By what share the receiver's sample clock is fast."""

    @property
    def margin(self) -> int:
        """How many samples past the demodulation reference `start_frame` may read."""

    def start_frame(self, sync: Sync) -> Complex:
        """Read the pilots and the reference. Return the channel, (Nt,) or with OFDM (taps, Nt)."""

    def read_payload(self) -> Complex:
        """Return as many more payload symbols as have come, corrected and at unit gain."""
