"""Turns a receiver's events into the user's CSI reports, status and warnings."""

import math
import secrets
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..framing.frame import Frame, frame_samples, occupied_bandwidth
from ..framing.receiver.events import FrameStart, MissedFrame, ReceivedFrame
from ..phy.types import Complex
from .diagnosis import Diagnosis
from .packet_format import Packet
from .prediction.predictor import ChannelPredictor
from .report import Report

FrameEvent = FrameStart | ReceivedFrame | MissedFrame
MIN_SIMILARITY = 0.9  # to the last channel, of one that is reported although it is in doubt


class UserStatus(NamedTuple):
    """What a user knows of one frame time. The fields are the keys of the status message."""

    user: int
    frame: int  # the user's count of frame times
    lock: bool  # whether a sync word was found
    served: bool = False  # whether the payload was precoded for this user
    snr_db: float = math.nan
    evm: float = math.nan
    carrier_offset: float = math.nan  # cycles per sample
    clock_offset_ppm: float = math.nan
    timing: float = math.nan  # the sample at which the frame starts
    sinr_db: float = math.nan
    doppler: float = math.nan  # cycles per sample
    csi_age: float = math.nan  # frames; from a station's PHY header
    # The rest is None at a receiver that is no station.
    code: str | None = None  # "" if no PHY header was read
    order: int | None = None  # 0 if the user was not scheduled
    scheduled: bool | None = None


UserOutput = Report | UserStatus | Packet


def _similarity(channel: Complex, other: Complex) -> float:
    """Return 1 for channels that differ only in gain, phase and delay, and about 0 if unrelated."""
    first, second = (np.fft.fft(np.atleast_2d(taps), axis=0) for taps in (channel, other))
    match = abs((first * second.conj()).sum(axis=1)).sum()
    return float(match / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-300))


class LinkMonitor:
    """The source of one user's reports, status and warnings.

    Every frame time gives one report and one status, even if no frame was found in it. A base
    station can therefore pace itself by the reports. `may_be_skipped` says that the base station
    has a scheduler, so that a frame without a payload is no fault. It is None until that is known.
    """

    def __init__(
        self, frame: Frame, user: int, samples_per_symbol: int, warn: Callable[[str], None]
    ) -> None:
        self._user = user
        self._frame_period = samples_per_symbol * frame_samples(frame)
        self._run_id = secrets.randbits(31)
        # The user predicts nothing, but the predictor's choice of model tells the Doppler shift.
        self._doppler_meter = ChannelPredictor(occupied_bandwidth(frame))
        self._diagnosis = Diagnosis(frame, user, samples_per_symbol, warn)
        self._last_start: FrameStart | None = None
        self.may_be_skipped: bool | None = False
        self.status = UserStatus(user, frame=-1, lock=False)

    def process(self, event: FrameEvent) -> list[UserOutput]:
        match event:
            case FrameStart():
                return [self._on_frame_start(event)]
            case ReceivedFrame():
                return [self._on_frame_end(event)]
            case MissedFrame():
                self._diagnosis.on_missed(event)
                self.status = UserStatus(self._user, event.number, lock=False)
                return [self._empty_report(event.number), self.status]

    def _empty_report(self, time: int) -> Report:
        return Report(self._user, channel=None, run_id=self._run_id, time=time)

    def _on_frame_start(self, start: FrameStart) -> Report:
        meter = self._doppler_meter
        report = self._empty_report(start.number)
        if start.channel is not None and self._can_trust(start.channel, start.is_served):
            report = report._replace(channel=start.channel, noise_power=start.noise_power)
            meter.add(start.number, report.taps)
        self._diagnosis.on_start(start, meter.doppler, meter.is_unpredictable, self.may_be_skipped)
        self._last_start = start
        return report

    def _can_trust(self, channel: Complex, is_served: bool) -> bool:
        """If the reference has just vanished, samples may have been lost, and the pilots spoilt.

        But a scheduler may also have skipped this user. The channel is then much as it was.
        """
        last = self._last_start
        if is_served or last is None or not last.is_served:
            return True
        if not self.may_be_skipped or last.channel is None:
            return False
        return _similarity(channel, last.channel) > MIN_SIMILARITY

    def _on_frame_end(self, frame: ReceivedFrame) -> UserStatus:
        if frame.is_served:
            self._diagnosis.on_served(frame)
        self.status = UserStatus(
            user=self._user,
            frame=frame.number,
            lock=True,
            served=frame.is_served,
            snr_db=frame.snr_db,
            evm=frame.evm,
            carrier_offset=frame.cfo,
            clock_offset_ppm=1e6 * frame.clock_offset,
            timing=frame.start,
            sinr_db=frame.sinr_db,
            doppler=self._doppler_meter.doppler / self._frame_period,
        )
        return self.status
