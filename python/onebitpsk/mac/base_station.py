"""The base station's MAC layer: from packets and CSI reports to a plan for each frame."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..framing.frame import Frame, frame_samples, num_taps, sounding_to_payload
from ..framing.payload.code_rates import CODE_RATES_BY_NAME
from ..framing.plan import FramePlan, Grant
from ..phy import checks
from ..phy.ofdm import Wideband, response
from ..phy.types import Complex
from .csi_feedback import CsiFeedback
from .prediction.predictor import MAX_HORIZON
from .report import Report
from .scheduler import Scheduler, schedule_all
from .user_context import UserContext

FRAMES_BEFORE_NO_REPORT_WARNING = 100
FRAMES_BEFORE_WAITING_WARNING = 100  # in a row, in which a user's packets could not be sent


class BaseStationMac:
    """The base station's decisions.

    `users` holds each user's context, and `statuses` each one's status in the newest frame.
    """

    def __init__(
        self,
        frame: Frame,
        num_users: int,
        queue_size: int,
        warn: Callable[[str], None],
        scheduler: Scheduler = schedule_all,
    ) -> None:
        self._frame = frame
        self._warn = warn
        self._scheduler = scheduler
        self._lead: float | str | None = "auto"
        self.users = [UserContext(frame, user, queue_size) for user in range(num_users)]
        self.restart()

    def restart(self) -> None:
        """Begin again at frame 0. Queued packets and settings stay."""
        for user in self.users:
            user.restart()
        self._feedback = CsiFeedback(
            [user.channel for user in self.users], self._frame.num_antennas
        )
        self._has_had_report = False
        self._waiting_frames = [0] * len(self.users)
        self._last_busy_frame: int | None = None  # in which packets were sent, or waited
        self.frame_number = -1  # of the newest plan
        self.statuses: list[dict[str, Any]] = [
            {"user": user.user, "frame": -1} for user in self.users
        ]

    def set_code(self, code: str | Sequence[str]) -> None:
        """Take a code rate's name or "auto", for all users or as a list with one for each."""
        count = len(self.users)
        names = list(code) if isinstance(code, list | tuple) else [code] * count
        if len(names) != count:
            raise ValueError(
                f"code has {len(names)} entries; give one, or one for each of the {count} users"
            )
        checked = [checks.choice("code", name, ("auto", *CODE_RATES_BY_NAME)) for name in names]
        for user, name in zip(self.users, checked, strict=True):
            user.fixed_code_rate = None if name == "auto" else CODE_RATES_BY_NAME[name]

    def set_lead(self, lead: float | str | None) -> None:
        """Set the prediction horizon, which the public interface calls the lead.

        "auto" follows each user's feedback delay. A number is a fixed horizon, in frames after the
        pilots of the newest reported channel. None switches prediction off.
        """
        if isinstance(lead, str):
            self._lead = checks.choice("lead, unless it is a number or None,", lead, ["auto"])
        else:
            self._lead = None if lead is None else checks.real("lead", lead, 0, MAX_HORIZON)

    def check_report(self, report: Report) -> None:
        """Raise ValueError if the report comes from a user with another grid."""
        if report.channel is None:
            return
        reported, expected = len(np.atleast_2d(report.channel)), num_taps(self._frame.ofdm)
        if reported != expected:
            raise ValueError(
                f"the report of user {report.user} has {reported} taps, not {expected}: "
                "its Frame differs"
            )

    def on_report(self, report: Report) -> bool:
        """Take a checked report, and return whether all reports on a frame are now in."""
        if not self._feedback.is_new(report):
            return False
        self._has_had_report = True
        self.users[report.user].on_report(report, now=self.frame_number)
        return self._feedback.add(report)

    def next_plan(self, frame_number: int) -> FramePlan:
        """Decide who is scheduled in this frame, with which CSI, which MCS and which bytes."""
        self.frame_number = frame_number
        if frame_number == FRAMES_BEFORE_NO_REPORT_WARNING and not self._has_had_report:
            self._warn(f"no CSI report has come in {frame_number} frames, so no user is served.")
        scheduled = self._scheduler(self.users, frame_number)
        grants = tuple(user.grant(frame_number) for user in scheduled)
        plan = FramePlan(frame_number, self._predict_csi(grants), grants)
        by_user = {grant.user: grant for grant in grants}
        self.statuses = [self._status(user, by_user.get(user.user)) for user in self.users]
        if any(status["load"] for status in self.statuses):
            self._last_busy_frame = frame_number
        self._warn_of_waiting_packets()
        return plan

    @property
    def idle_frames(self) -> int:
        """The frames planned since the last packet went; 0 if none has gone, or if any is left."""
        is_any_left = any(user.segmenter.unfinished_packets for user in self.users)
        if is_any_left or self._last_busy_frame is None:
            return 0
        return self.frame_number - self._last_busy_frame

    def why_packets_wait(self, user: int) -> str | None:
        """Return what holds this user's packets back, if it is more than the link's rate."""
        timing = self.users[user].timing
        if timing.csi_age(self.frame_number) is None:
            return "no CSI report with its channel comes to `report`"
        if not timing.is_connected(self.frame_number):
            return "it decodes no PHY header"
        return None

    def _warn_of_waiting_packets(self) -> None:
        for index, user in enumerate(self.users):
            cause = self.why_packets_wait(index) if user.segmenter.queued_packets else None
            self._waiting_frames[index] = self._waiting_frames[index] + 1 if cause else 0
            is_due = self._waiting_frames[index] == FRAMES_BEFORE_WAITING_WARNING
            if is_due and self._has_had_report:  # otherwise there is one warning for all users
                self._warn(
                    f"the packets of user {index} have waited for "
                    f"{FRAMES_BEFORE_WAITING_WARNING} frames, as {cause}."
                )

    def _horizon(self, csi_age: int) -> float | None:
        """Return the frames from a user's newest pilots to the time that is to be predicted."""
        if isinstance(self._lead, str):
            return csi_age + sounding_to_payload(self._frame)
        return self._lead

    def _predict_csi(self, grants: Sequence[Grant]) -> Complex | None:
        horizons: list[float | None] = [None] * len(self.users)
        is_left_out = np.ones(len(self.users), bool)
        for grant in grants:
            if grant.csi_age is not None:
                horizons[grant.user] = self._horizon(grant.csi_age)
                is_left_out[grant.user] = False
        taps = self._feedback.taps(horizons)
        taps[:, is_left_out] = 0
        if not (taps.any() and checks.all_finite(taps)):
            return None
        # A single carrier has one tap, so its taps already are a stack of one matrix.
        grid = self._frame.ofdm
        csi = response(grid, Wideband("tap", taps))[None] if grid else taps
        csi.flags.writeable = False
        return csi

    def _status(self, user: UserContext, grant: Grant | None) -> dict[str, Any]:
        doppler = math.nan if self._lead is None else user.channel.doppler
        return {
            "user": user.user,
            "frame": self.frame_number,
            "served": grant is not None and user.timing.is_connected(self.frame_number),
            "code": grant.mcs.code_rate.name if grant else "",
            "csi_age": user.timing.csi_age(self.frame_number) or math.nan,
            "sinr_db": user.link_adaptation.sinr_db,
            "doppler": doppler / frame_samples(self._frame),  # cycles per sample
            "load": user.segmenter.load if grant else 0.0,
        }
