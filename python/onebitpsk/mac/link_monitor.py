"""Turns a receiver's events into the user's CSI reports, status and warnings."""

import math
import secrets
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..framing.frame import Frame, frame_samples, occupied_bandwidth
from ..framing.receiver.events import FrameStart, MissedFrame, ReceivedFrame
from .diagnosis import Diagnosis
from .packet_format import Packet
from .prediction.predictor import ChannelPredictor
from .report import Report

FrameEvent = FrameStart | ReceivedFrame | MissedFrame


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
    csi_age: float = math.nan  # frames; this and the next come from a station's PHY header
    code: str | None = None  # None at a receiver that reads no such header


UserOutput = Report | UserStatus | Packet


class LinkMonitor:
    """The source of one user's reports, status and warnings.

    Every frame time gives one report and one status, even if no frame was found in it. A base
    station can therefore pace itself by the reports.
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
        if start.channel is not None:
            report = report._replace(channel=start.channel, noise_power=start.noise_power)
            meter.add(start.number, np.atleast_2d(start.channel))
        self._diagnosis.on_start(start, meter.doppler, meter.is_unpredictable)
        return report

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
