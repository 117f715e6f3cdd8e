"""Joins the users' CSI reports into the channel matrix."""

import statistics
from collections import deque
from collections.abc import Sequence

import numpy as np

from ..phy.types import Complex
from .prediction.doppler_models import PREDICTOR_ORDER
from .prediction.predictor import DEFAULT_BANDWIDTH, ChannelPredictor
from .report import Report

# Below 1 / 300 of a channel's power, what looks like noise is mostly the signal's own distortion.
MAX_SNR = 300
REMEMBERED_RUNS = 4  # of one user, so that a report from before a restart is known too
LAST_WORDS = 8  # so many more reports of a run may still be on their way when another has begun


class ReportedChannel:
    """What one user has reported of its channel. Times are in that user's count of frames."""

    def __init__(self, bandwidth: float = DEFAULT_BANDWIDTH) -> None:
        self.taps: Complex | None = None  # the newest, (taps, Nt)
        self.noise_power: float | None = None
        self._newest_times: dict[int, int] = {}  # by run id, the latest run last
        self._report_time = -1
        self._taps_time = -1
        self._silent_rounds = 0
        self._predictor = ChannelPredictor(bandwidth)
        self._backlog: deque[tuple[int, Complex]] = deque(maxlen=PREDICTOR_ORDER)

    @property
    def age(self) -> int:
        """The frame times that the user has counted, or been silent for, since its newest taps."""
        return max(self._report_time - self._taps_time, 0) + self._silent_rounds

    @property
    def doppler(self) -> float:
        """The maximum Doppler shift in cycles per frame, or NaN if it is not known."""
        return self._updated_predictor().doppler

    def is_new(self, report: Report) -> bool:
        """Return False for a report that has come before, or that a later one has overtaken."""
        if report.run_id is None or report.time is None:
            return True
        if report.run_id not in self._newest_times:
            return True
        is_latest_run = report.run_id == next(reversed(self._newest_times))
        return report.time > self._newest_times[report.run_id] + (
            0 if is_latest_run else LAST_WORDS
        )

    def add(self, report: Report) -> None:
        if report.time is None:
            self._report_time += 1 + self._silent_rounds
        else:
            self._report_time = report.time
        if report.run_id is not None:
            self._newest_times.pop(report.run_id, None)
            self._newest_times[report.run_id] = self._report_time
            if len(self._newest_times) > REMEMBERED_RUNS:
                del self._newest_times[next(iter(self._newest_times))]
        self._silent_rounds = 0
        if report.channel is None:
            return
        self.taps = report.taps.astype(complex)
        self._taps_time = self._report_time
        self._backlog.append((self._taps_time, self.taps))
        self.noise_power = None
        if report.noise_power is not None:
            noise_power = max(report.noise_power, report.channel_power / MAX_SNR)
            if noise_power > 0:  # it is zero only for an all-zero report, which cannot be scaled
                self.noise_power = noise_power

    def count_silent_round(self) -> None:
        self._silent_rounds += 1

    def predict(self, horizon: float) -> Complex:
        """Return the taps for `horizon` frames after the pilots of the newest ones."""
        return self._updated_predictor().predict(self._taps_time + horizon)

    def _updated_predictor(self) -> ChannelPredictor:
        """The predictor learns only when it is used, so it costs nothing while it is off."""
        while self._backlog:
            self._predictor.add(*self._backlog.popleft())
        return self._predictor


class CsiFeedback:
    """Groups reports into rounds, one for each frame.

    A round ends once all users have reported. It also ends if one user reports twice first, and
    those that were silent are then not awaited until they report again.
    """

    def __init__(self, channels: Sequence[ReportedChannel], num_antennas: int) -> None:
        self.channels = channels
        self._num_antennas = num_antennas
        self.await_everyone()

    def await_everyone(self) -> None:
        self._awaited = set(range(len(self.channels)))
        self._reported: set[int] = set()

    def is_new(self, report: Report) -> bool:
        return self.channels[report.user].is_new(report)

    def add(self, report: Report) -> bool:
        """Take a report that is new, and return whether it ends a round."""
        self.channels[report.user].add(report)
        is_second = report.user in self._reported
        self._reported.add(report.user)
        if not (is_second or self._reported >= self._awaited):
            return False
        for user, channel in enumerate(self.channels):
            if user not in self._reported:
                channel.count_silent_round()
        self._awaited = self._reported
        self._reported = set()
        return True

    def taps(self, horizons: Sequence[float | None]) -> Complex:
        """Return the channel as (taps, K, Nt), with zeros for a user that has never reported one.

        Each user's taps are predicted for its horizon, or are its newest if that is None. Those
        that came with a noise power are scaled to the median one, so no receiver's gain matters.
        """
        longest = max((len(c.taps) for c in self.channels if c.taps is not None), default=1)
        matrix = np.zeros((longest, len(self.channels), self._num_antennas), np.complex64)
        noise_powers = [channel.noise_power for channel in self.channels if channel.noise_power]
        common_noise = statistics.median_low(noise_powers or [1])
        for user, (channel, horizon) in enumerate(zip(self.channels, horizons, strict=True)):
            if channel.taps is None:
                continue
            taps = channel.taps if horizon is None else channel.predict(horizon)
            scale = (common_noise / channel.noise_power) ** 0.5 if channel.noise_power else 1
            matrix[: len(taps), user] = taps * scale
        return matrix
