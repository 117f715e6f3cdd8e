"""Numbers the frame times, and knows when the next frame is due."""

import numpy as np

from ..frame import Frame, chip_samples, frame_samples, payload_samples
from .numerics import moving_sums
from .sample_buffer import SampleBuffer
from .sync_word import Sync

TIMING_JITTER_CHIPS = 2  # a frame that is no later than this is on time
# A frame that is late by less than these chips, plus one sample in 2,000 for the clocks' drift,
# is still the frame that was due.
MAX_SLIP_CHIPS = 64
SILENCE = 0.4  # times the sync word's power; less than this above the noise is no signal


class FrameClock:
    """The receiver's count of frame times.

    Every frame time counts as found or as missed, so `number` keeps step with the transmitter.
    `due` is the position at which the present frame time should start. `previous_start` is where
    the last one started, if it was found and has ended.
    """

    def __init__(self, frame: Frame, samples_per_symbol: int, samples: SampleBuffer) -> None:
        self._samples = samples
        self._chip = samples_per_symbol * chip_samples(frame)
        self._samples_per_symbol = samples_per_symbol
        self._max_lateness = samples_per_symbol * payload_samples(frame) // 2
        self.period = samples_per_symbol * frame_samples(frame)
        self.found = 0
        self.missed = 0
        self.missed_in_a_row = 0
        self.due = 0.0
        self.previous_start: float | None = None

    @property
    def number(self) -> int:
        """The number of the next frame time to be found or missed."""
        return self.found + self.missed

    @property
    def deadline(self) -> int:
        """The position after which the frame that is due counts as missed: half a payload late."""
        return round(self.due) + self._max_lateness

    def count_missed(self) -> None:
        self.missed += 1
        self.missed_in_a_row += 1
        self.due += self.period
        self.previous_start = None

    def count_found(self) -> None:
        self.found += 1
        self.missed_in_a_row = 0
        self.previous_start = None

    def end_frame(self, start: float, clock_offset: float) -> None:
        self.previous_start = start
        self.due = start + self.period * (1 + clock_offset)

    def explain_lateness(self, sync: Sync, noise_power: float) -> tuple[int, bool]:
        """Return the samples for which the transmitter paused, and whether a frame was skipped.

        A sync word that is late has one of two causes. A transmitter that pauses leaves a silence
        as long as the delay. Without such a silence, the receiver has lost samples, among them the
        sync word that was due, and this one is the next, come early.
        """
        lateness = round(sync.position - self.due)
        if self.previous_start is None or lateness <= TIMING_JITTER_CHIPS * self._chip:
            return 0, False
        if self._has_silence(round(self.previous_start), sync, lateness, noise_power):
            return lateness, False
        return 0, lateness > MAX_SLIP_CHIPS * self._chip + self.period // 2000

    def _has_silence(self, start: int, sync: Sync, length: int, noise_power: float) -> bool:
        """Whether some `length` samples between `start` and `sync` hold little more than noise."""
        # Averaging over each symbol gives the noise the scale of `noise_power`.
        hold = self._samples_per_symbol
        starts = np.arange(start, round(sync.position), hold)
        values = self._samples.take(starts[0], starts[-1] + hold).reshape(-1, hold).mean(axis=1)
        count = length // hold - 1
        window = min(max(count, 1), len(values))
        energies = moving_sums(abs(values - sync.dc) ** 2, window).real
        return bool(energies.min() < count * (noise_power + SILENCE * sync.signal_power))
