"""The whole transmitter, from packets to the DACs' levels."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..framing.collection import Collector
from ..framing.contents import Contents
from ..framing.frame import (
    Frame,
    band_share,
    checked_frame,
    chirp,
    modulation_of,
    payload_lead,
    preamble_length,
    symbol_items,
    symbol_samples,
)
from ..framing.prediction import HORIZON
from ..framing.report import Report
from ..packets.coded import CODES
from ..packets.scheduling import Downlink
from ..phy import checks
from ..phy.ofdm import Wideband, checked_grid, response
from ..phy.types import Array, Complex, Messages
from ..precoders.methods import Choice
from .runtime.base import Port
from .runtime.convolutional import StockCoder
from .runtime.frame_sender import FrameSender
from .runtime.pacing import sample_batch
from .runtime.queues import QueueingBlock
from .runtime.reported import ReportedBlock
from .runtime.transmitter import Transmitter, TransmittingBlock
from .wire.report_format import STATUS, status_to_pmt

NOTICE_AFTER = 100  # frames without any report


class base_station(TransmittingBlock, QueueingBlock, ReportedBlock):
    """Message inputs `in0`, `in1`, ...: PDUs of bytes; and `report`, from each user_station.
    Output: an endless stream of frames, as `amplitude` times vectors of DAC levels.

    `code` is "none", "1/2", "2/3", "3/4", "5/6", "auto", or a list with one for each user. The
    channel is predicted for the middle of each payload. `lead` may instead be a number of frames
    after the newest pilots, or None for no prediction. wait_for_csi=True holds each frame up to
    `csi_timeout` seconds for the reports on the last, which makes a simulation repeatable.
    `options` are those of precode.

    A user's packets wait until it has shown that it can read them. Those that find `queue_size`
    others waiting, or are no PDU of at most 65,534 bytes, are counted in `dropped_packets`. The
    message output `status` gives a dict for each user and frame.
    """

    def __init__(
        self,
        num_users: int,
        frame: Frame,
        code: str | Sequence[str] = "auto",
        method: Choice | None = "relax-descent",
        amplitude: float = 1.0,
        *,
        lead: float | str | None = "auto",
        wait_for_csi: bool = False,
        csi_timeout: float = 2.0,
        queue_size: int = 1024,
        **options: Any,
    ) -> None:
        self._frame = checked_frame(frame)
        size = checks.users(num_users), frame.num_antennas
        grid = frame.ofdm and checked_grid(frame.ofdm, *size)
        super().__init__([], [Port(np.complex64, size[1])], sample_batch(frame), is_fresh=True)
        self.set_output_multiple(symbol_samples(frame))
        timeout = checks.real("csi_timeout", csi_timeout, 1e-3, np.inf)
        self._timeout = timeout if checks.flag("wait_for_csi", wait_for_csi) else 0
        self._transmitter = Transmitter(size, modulation_of(frame), grid, frame, self.logger.warn)
        self._transmitter.warns_when_muted = False
        self._contents, self._coder = Contents(frame, size[0]), StockCoder()
        self._listen_for_packets(size[0], queue_size)
        self._listen_for_reports(*size)
        self.message_port_register_out(STATUS)
        self.set_code(code)
        self.set_lead(lead)
        self.set_method(method, **options)
        self.set_amplitude(amplitude)
        self._begin()

    def set_code(self, code: str | Sequence[str]) -> None:
        users = len(self._packers)
        codes = list(code) if isinstance(code, list | tuple) else [code] * users
        if len(codes) != users:
            raise ValueError(
                f"code has {len(codes)} entries; give one, or one for each of the {users} users"
            )
        self._codes = [checks.choice("code", own, ("auto", *CODES)) for own in codes]

    def set_lead(self, lead: float | str | None) -> None:
        if isinstance(lead, str):
            self._lead: Any = checks.choice("lead, unless it is a number or None,", lead, ["auto"])
        else:
            self._lead = None if lead is None else checks.real("lead", lead, 0, HORIZON)

    def status(self, user: int) -> dict[str, Any]:
        """The last status message for this user."""
        return dict(self._statuses[checks.integer("user", user, 0, len(self._statuses) - 1)])

    def _begin(self) -> None:
        users, frame = len(self._packers), self._frame
        self._collector = Collector(users, frame.num_antennas, band_share(frame))
        self._downlinks = [Downlink(frame, user, self._coder) for user in range(users)]
        self._statuses: list[dict[str, Any]] = [
            {"user": user, "frame": -1} for user in range(users)
        ]
        self._number, self._has_reports = -1, False  # of the newest frame that has a payload
        self._channels: Complex | None = None
        self._messages: Messages = np.zeros((frame.length * symbol_items(frame), users), np.uint8)
        start = preamble_length(frame) * symbol_items(frame)
        self._messages[start : -frame.payload_length] = self._contents.references

    def _rewind(self) -> None:
        self._begin()
        self._forget_last_run()
        self._sender = FrameSender(self._transmitter, self._frame, self._timeout)

    def _why_held(self, user: int) -> str | None:
        if self._downlinks[user].age(self._number) is None:
            return "no report with its channel comes to `report`"
        return None if self._downlinks[user].is_served(self._number) else "it reads no payload"

    def _check(self, report: Report) -> None:
        wanted = len(chirp(self._frame.ofdm)) if self._frame.ofdm else 1
        if report.row is not None and (taps := len(np.atleast_2d(report.row))) != wanted:
            raise ValueError(
                f"the report of user {report.user} has {taps} taps, not {wanted}: its Frame differs"
            )

    def _take(self, report: Report, ends_round: bool) -> None:
        self._downlinks[report.user].learn(report, self._number)
        self._has_reports = True
        if ends_round:
            self._sender.note_answer()

    def _channels_for(self, number: int) -> Complex | None:
        ages = [own.age(number) for own in self._downlinks]
        leads = [self._lead] * len(ages)
        if self._lead == "auto":
            leads = [age and age + payload_lead(self._frame) for age in ages]
        taps = self._collector.taps(leads)
        taps[:, [age is None for age in ages]] = 0
        if not (taps.any() and checks.all_finite(taps)):
            return None
        return response(self._frame.ofdm, Wideband("tap", taps))[None] if self._frame.ofdm else taps

    def _payloads(self, number: int) -> Messages:
        if number == NOTICE_AFTER and not self._has_reports:
            self.logger.warn(f"no report has come in {number} frames, so no user is served.")
        payloads, period = [], self._frame.length * symbol_samples(self._frame)
        for user, downlink in enumerate(self._downlinks):
            messages, status = downlink.payload(number, self._codes[user], self._packers[user])
            payloads.append(messages)
            own = self._collector.users[user]
            doppler = np.nan if self._lead is None else own.predictor.doppler / period
            self._statuses[user] = {"user": user, "frame": number, **status, "doppler": doppler}
            if self._is_heard(STATUS):
                self.message_port_pub(STATUS, status_to_pmt(self._statuses[user]))
        return np.stack(payloads, axis=1)

    def _work(self, inputs: list[Array], outputs: list[Array]) -> int:
        frame, out, samples = self._frame, outputs[0], symbol_samples(self._frame)
        position = self._position() // samples
        number, start = divmod(position, frame.length)
        if start >= preamble_length(frame) and number != self._number:
            self._number, self._channels = number, self._channels_for(number)
            self._messages[-frame.payload_length :] = self._contents.turned(self._payloads(number))
        messages = self._messages
        if frame.ofdm:
            messages = messages.reshape(frame.length, symbol_items(frame), -1)
            out = out.reshape(-1, samples, frame.num_antennas)
        messages = messages[start:][: min(len(out), self._transmitter.most_symbols)]
        return samples * self._nap_unless(
            self._sender.send(position, self._channels, messages, out)
        )
