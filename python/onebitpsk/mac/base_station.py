"""The base station's MAC layer: from packets and CSI reports to a plan for each frame."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..framing.frame import Frame, frame_samples, num_taps, sounding_to_payload
from ..framing.plan import FramePlan, Grant
from ..phy import checks
from ..phy.ofdm import Wideband, response
from ..phy.types import Complex
from .csi_feedback import CsiFeedback
from .planning import Assignment, decide
from .prediction.predictor import MAX_HORIZON
from .report import Report
from .scheduling.schedulers import SCHEDULERS
from .settings import allowed_code_rates, allowed_modulations, has_automatic_order
from .supervision import Supervision
from .user_context import UserContext

FRAMES_BEFORE_NO_REPORT_WARNING = 100
MAX_RETRIES = 1000
MAX_TAP = 1e34  # the response of a greater one could overflow single precision


class BaseStationMac:
    """The base station's decisions.

    `users` holds each user's context, and `statuses` each one's status in the newest frame.
    """

    def __init__(
        self,
        frame: Frame,
        num_users: int,
        warn: Callable[[str], None],
        *,
        queue_size: int,
        scheduler: str,
        retries: int,
    ) -> None:
        self._frame = frame
        self._frame_samples = frame_samples(frame)
        self._sounding_to_payload = sounding_to_payload(frame)
        self._warn = warn
        self._make_scheduler = SCHEDULERS[checks.choice("scheduler", scheduler, SCHEDULERS)]
        retries = checks.integer("retries", retries, 0, MAX_RETRIES)
        self.users = [UserContext(frame, user, queue_size, retries) for user in range(num_users)]
        self._lead: float | str | None = "auto"
        self._sets_powers = False
        self._wants_compact_reports = False
        self.restart()

    def restart(self) -> None:
        """Begin again at frame 0. Packets and settings stay."""
        for user in self.users:
            user.restart()
        self._feedback = CsiFeedback(
            [user.channel for user in self.users], self._frame.num_antennas
        )
        self._scheduler = self._make_scheduler(len(self.users))
        self._supervisions = [Supervision(user, self._warn) for user in self.users]
        self._has_had_report = False
        self._last_busy_frame: int | None = None  # in which packets were sent, or waited
        self.frame_number = -1  # of the newest plan
        self.statuses: list[dict[str, Any]] = [
            {"user": user.user, "frame": -1} for user in self.users
        ]

    def set_code(self, code: Any) -> None:
        """Take a code rate's name or "auto", for all users or as a list with one for each."""
        allowed = allowed_code_rates(code, len(self.users))
        for user, code_rates in zip(self.users, allowed, strict=True):
            user.code_rates = code_rates

    def set_order(self, order: Any) -> None:
        """Take an order, None for the frame's, or "auto"; for all users or as a list.

        A program that was written before there was this setting may read the reports' channels. So
        they stay as they were unless an order is given.
        """
        allowed = allowed_modulations(order, self._frame, len(self.users))
        for user, modulations in zip(self.users, allowed, strict=True):
            user.modulations = modulations
        self._sets_powers = has_automatic_order(order, len(self.users))
        self._wants_compact_reports = order is not None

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
        reported, expected = len(report.taps), num_taps(self._frame.ofdm)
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
        user = self.users[report.user]
        report = user.without_spoilt_channel(report)
        user.on_report(report, now=self.frame_number)
        return self._feedback.add(report)

    def next_plan(self, frame_number: int) -> FramePlan:
        """Decide who is scheduled in this frame, with which CSI, MCS, power and bytes."""
        self.frame_number = frame_number
        present, channel = self._predict_channel()
        assignments: list[Assignment] = []
        csi, has_probe = None, False
        if present:
            assignments, channel, has_probe = decide(
                frame_number, present, channel, self._scheduler, self._sets_powers
            )
            csi = channel[None] if self._frame.ofdm else channel
            csi.flags.writeable = False
        # A stream of version 1 has a segment in every frame, even if nobody can receive it.
        assignments += [
            Assignment(user, user.mcs_table[0].mcs, power_share=0.0)
            for user in self.users
            if user.downlink.version == 1 and user not in present
        ]
        grants = tuple(
            user.grant(frame_number, mcs, power_share, self._wants_compact_reports)
            for user, mcs, power_share in assignments
        )
        plan = FramePlan(frame_number, csi, grants, self._sets_powers, has_probe)
        self._finish_frame(plan)
        return plan

    @property
    def idle_frames(self) -> int:
        """The frames planned since the last packet went; 0 if none has gone, or if any is left."""
        is_any_left = any(user.downlink.unfinished_packets for user in self.users)
        if is_any_left or self._last_busy_frame is None:
            return 0
        return self.frame_number - self._last_busy_frame

    def why_packets_wait(self, user: int) -> str | None:
        """Return what holds this user's packets back, if it is more than the link's rate."""
        return self.users[user].why_not_connected(self.frame_number)

    def _horizon(self, csi_age: int) -> float | None:
        """Return the frames from a user's newest pilots to the time that is to be predicted."""
        if isinstance(self._lead, str):
            return csi_age + self._sounding_to_payload
        return self._lead

    def _predict_channel(self) -> tuple[list[UserContext], Complex]:
        """Return the users who have CSI, and their channel as (subcarriers, K, Nt)."""
        ages = [user.timing.csi_age(self.frame_number) for user in self.users]
        taps = self._feedback.taps([None if age is None else self._horizon(age) for age in ages])
        peaks = abs(taps.view(np.float32)).max(axis=(0, 2)).tolist()
        present = [
            user
            for user, age, peak in zip(self.users, ages, peaks, strict=True)
            if age is not None and 0 < peak < MAX_TAP
        ]
        if len(present) < len(self.users):
            taps = taps.take([user.user for user in present], axis=1)
        grid = self._frame.ofdm
        # A single carrier has one tap, which is its one subcarrier.
        return present, response(grid, Wideband("tap", taps)) if grid and present else taps

    def _finish_frame(self, plan: FramePlan) -> None:
        number = self.frame_number
        if number == FRAMES_BEFORE_NO_REPORT_WARNING and not self._has_had_report:
            self._warn(f"no CSI report has come in {number} frames, so no user is served.")
        grants = {grant.user: grant for grant in plan.precoded}
        self.statuses = [self._status(user, grants.get(user.user)) for user in self.users]
        has_older_users = any(grant.header.version == 1 for grant in grants.values())
        for user, supervision in zip(self.users, self._supervisions, strict=True):
            # If no report has come at all, there is one warning for all users.
            supervision.check_connection(number, may_name=self._has_had_report)
            supervision.check_older_users(user.user in grants, has_older_users)
            status = self.statuses[user.user]
            if status["load"] or (status["served"] and user.downlink.has_unacknowledged_bytes):
                self._last_busy_frame = number

    def _status(self, user: UserContext, grant: Grant | None) -> dict[str, Any]:
        doppler = math.nan if self._lead is None else user.channel.doppler
        mcs = grant.mcs if grant else user.link.last_mcs or user.mcs_table[0].mcs
        return {
            "user": user.user,
            "frame": self.frame_number,
            "served": user.is_connected(self.frame_number),
            "scheduled": grant is not None,
            "order": mcs.modulation.order,
            "code": mcs.code_rate.name,
            "power_share": grant.power_share if grant else 0.0,
            "csi_age": user.timing.csi_age(self.frame_number) or math.nan,
            "sinr_db": user.link.sinr_db,
            "doppler": doppler / self._frame_samples,  # cycles per sample
            "load": user.downlink.load(is_scheduled=grant is not None),
        }
