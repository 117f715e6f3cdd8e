"""The whole transmitter, from packets to DAC levels."""

import threading
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..framing.frame import (
    Frame,
    checked_frame,
    modulation_of,
    overhead_advice,
    preamble_length,
    symbol_samples,
)
from ..framing.plan import FramePlan, PlanEncoder
from ..framing.transmitter import FrameTransmitter
from ..mac.base_station import BaseStationMac
from ..mac.planning import selection_of
from ..mac.settings import allowed_modulations, has_automatic_order
from ..phy import checks
from ..phy.ofdm import checked_grid
from ..phy.types import Array
from ..precoders.cell import CellPrecoder
from ..precoders.methods import OPTIONS, Choice
from .runtime.base import WORK_DONE, Block, Port
from .runtime.buffers import frame_batch_samples
from .runtime.convolutional import ConvolutionalCoder
from .runtime.ended_senders import EndedSenders
from .runtime.feedback_gate import FeedbackGate, checked_timeout
from .runtime.messaging import is_connected
from .wire.packet_inputs import PacketInputs
from .wire.report_input import ReportInput
from .wire.station_formats import STATUS, SYMBOLS, SentSymbols, status_to_pmt, symbols_to_pmt

IDLE_FRAMES_BEFORE_HINT = 50


class base_station(Block):
    """The whole transmitter, which turns each user's packets into frames of DAC levels.

    In each frame it predicts the channel, schedules the users, chooses their modulation and coding
    scheme (MCS), and precodes. It sends lost data again. A user's packets wait until that user has
    shown that it can decode a payload.

    The message inputs `in0`, `in1`, ... take each user's packets, as PDUs of at most 65,534 bytes.
    The message input `report` takes the CSI reports of every `user_station`.

    The stream output gives vectors of Nt complex DAC levels. In each frame, the message output
    `status` gives a dict for each user. The message output `symbols` gives a PDU with the payloads'
    symbol indices, of shape (payload_length, K).

    Parameters
    ----------
    num_users : int
        The number of users K, from 1 to 512.
    frame : Frame
        The frame layout, which must be the same at both ends of the link.
    code : str or sequence of str
        The code rate: "1/2", "2/3", "3/4", "5/6", "none" for no code, or "auto" for link
        adaptation. A list has one for each user.
    method : str, callable or None
        The precoding method, as for `precode`. None chooses "iht-bf" where it applies, and
        otherwise "relax-descent".
    amplitude : float
        The factor by which the DAC levels are multiplied. A radio needs less than 1.
    order : int, str, sequence or None
        The number of constellation points. None takes the frame's. "auto" adapts each user's order
        and share of the power. A list has one entry for each user. The frame decides between PSK
        and QAM.
    scheduler : {"proportional-fair", "all"}
        The rule that chooses the users of a frame. "all" serves every user in every frame.
    retries : int
        How often a lost payload is sent again. With 0 it never is.
    lead : float, "auto" or None
        The horizon of the channel prediction. "auto" predicts for the middle of each payload. A
        number from 0 to 12 counts frames after the newest pilots. None switches prediction off.
    wait_for_csi : bool
        Whether each frame waits for the reports on the frame before. That makes a simulation
        repeatable, but a radio needs False.
    csi_timeout : float
        The longest time for which `wait_for_csi` holds a frame, in seconds.
    queue_size : int
        The most packets that may wait for one user.
    end_when_idle : int
        The stream ends after this many frames with nothing left to send or to be acknowledged, once
        something was sent. With 0 it is endless.
    **options
        The options of the method, such as `dac` or `threads`. See `precode`.

    Attributes
    ----------
    rejected_reports : int
        The number of CSI reports that could not be used. The log gives the cause.
    """

    def __init__(
        self,
        num_users: int,
        frame: Frame,
        code: str | Sequence[str] = "auto",
        method: Choice | None = "relax-descent",
        amplitude: float = 1.0,
        *,
        order: int | str | Sequence[int | str | None] | None = None,
        scheduler: str = "proportional-fair",
        retries: int = 3,
        lead: float | str | None = "auto",
        wait_for_csi: bool = False,
        csi_timeout: float = 2.0,
        queue_size: int = 1024,
        end_when_idle: int = 0,
        **options: Any,
    ) -> None:
        self._frame = checked_frame(frame)
        users = checks.users(num_users)
        size = users, frame.num_antennas
        grid = frame.ofdm and checked_grid(frame.ofdm, *size)
        batch = frame_batch_samples(frame)
        super().__init__([], [Port(np.complex64, frame.num_antennas)], batch, waits_for_room=True)
        self._frame_length = frame.length
        self._preamble_length = preamble_length(frame)
        self._symbol_samples = symbol_samples(frame)
        self.set_output_multiple(self._symbol_samples)
        self._timeout = checked_timeout(wait_for_csi, csi_timeout)
        self._end_when_idle = checks.integer("end_when_idle", end_when_idle, 0)

        warn = self.logger.warn
        if advice := overhead_advice(frame):
            warn(advice)
        self._mac = BaseStationMac(
            frame, users, warn, queue_size=queue_size, scheduler=scheduler, retries=retries
        )
        self._encoder = PlanEncoder(frame, users, ConvolutionalCoder())
        self._precoder = CellPrecoder(size, modulation_of(frame), grid, warn)
        # Setters may come from any thread. None may act within a plan, or within another setter.
        self._settings_lock = threading.Lock()
        self.set_code(code)
        self.set_lead(lead)
        self.set_method(method, **options)
        self.set_order(order)
        self.set_amplitude(amplitude)

        downlinks = [user.downlink for user in self._mac.users]
        self._packets = PacketInputs(self, downlinks, self._mac.why_packets_wait)
        for port, handler in self._packets.handlers().items():
            self._listen(port, handler)
        self.rejected_reports = 0
        self._reports = ReportInput(self, size, self._mac.check_report)
        self._listen("report", self._on_report)
        self._listen("system", self._on_sender_done)
        self.message_port_register_out(STATUS)
        self.message_port_register_out(SYMBOLS)

    def send(self, user: int, packet: bytes) -> bool:
        """Queue a packet from Python.

        Parameters
        ----------
        user : int
            The index of the user who is to receive it.
        packet : bytes
            The content, of at most 65,534 bytes.

        Returns
        -------
        bool
            False if the queue is full. The packet is then neither queued nor counted as dropped.
        """
        return self._packets.send(user, packet)

    def status(self, user: int) -> dict[str, Any]:
        """Return a user's status in the last frame.

        Parameters
        ----------
        user : int
            The index of the user.

        Returns
        -------
        dict
            The user's last message on the port `status`, with keys such as `order`, `code` and
            `sinr_db`. The manual's page on the stations lists them all.
        """
        statuses = self._mac.statuses
        return dict(statuses[checks.integer("user", user, 0, len(statuses) - 1)])

    @property
    def queued_packets(self) -> list[int]:
        """The number of packets that wait in the queue, as a list by user."""
        return self._packets.queued

    @property
    def sent_packets(self) -> list[int]:
        """The number of packets that have left the queue, as a list by user."""
        return self._packets.sent

    @property
    def dropped_packets(self) -> list[int]:
        """The number of PDUs that were invalid or found the queue full, as a list by user."""
        return self._packets.dropped

    @property
    def unacknowledged_packets(self) -> list[int]:
        """The number of packets that were sent and await acknowledgement, as a list by user."""
        return [user.downlink.sender.unacknowledged_packets for user in self._mac.users]

    @property
    def failed_packets(self) -> list[int]:
        """The number of packets that were given up unacknowledged, as a list by user."""
        return [user.downlink.sender.failed_packets for user in self._mac.users]

    @property
    def resent_payloads(self) -> list[int]:
        """The number of payloads that held retransmitted bytes, as a list by user."""
        return [user.downlink.sender.resent_payloads for user in self._mac.users]

    @property
    def muted_symbols(self) -> int:
        """The number of symbols that could not be precoded, because no user had CSI."""
        return self._precoder.muted_symbols

    @muted_symbols.setter
    def muted_symbols(self, count: int) -> None:
        self._precoder.muted_symbols = count

    def set_code(self, code: str | Sequence[str]) -> None:
        """Change the code rate, from the next frame on.

        Parameters
        ----------
        code : str or sequence of str
            The code rate: "1/2", "2/3", "3/4", "5/6", "none" for no code, or "auto" for link
            adaptation. A list has one for each user.
        """
        with self._settings_lock:
            self._mac.set_code(code)

    def set_order(self, order: int | str | Sequence[int | str | None] | None) -> None:
        """Change the users' modulation orders, from the next frame on.

        Parameters
        ----------
        order : int, str, sequence or None
            The number of constellation points. None takes the frame's. "auto" adapts each user's
            order and share of the power. A list has one entry for each user. The frame decides
            between PSK and QAM.
        """
        num_users = len(self._mac.users)
        allowed = allowed_modulations(order, self._frame, num_users)
        with self._settings_lock:
            self._precoder.require(
                {modulation for own in allowed for modulation in own},
                sets_powers=has_automatic_order(order, num_users),
            )
            self._mac.set_order(order)

    def set_lead(self, lead: float | str | None) -> None:
        """Change the horizon of the channel prediction.

        Parameters
        ----------
        lead : float, "auto" or None
            The horizon of the channel prediction. "auto" predicts for the middle of each payload. A
            number from 0 to 12 counts frames after the newest pilots. None switches prediction off.
        """
        self._mac.set_lead(lead)

    def set_method(self, method: Choice | None, **options: Any) -> None:
        """Change the precoding method.

        Parameters
        ----------
        method : str, callable or None
            The precoding method, as for `precode`. None chooses "iht-bf" where it applies, and
            otherwise "relax-descent".
        **options
            Options of the new method. Those given earlier still hold wherever they apply.
        """
        with self._settings_lock:
            self._precoder.set_method(method, options)

    def set_options(self, **options: Any) -> None:
        """Change options of the precoding method.

        Parameters
        ----------
        **options
            Any options of `precode`. Those of another method are kept until it is chosen.
            `iterations` are those of "relax-descent". Give a baseline's to `set_method`.
        """
        with self._settings_lock:
            self._precoder.set_options(options)

    def set_snr_db(self, snr_db: float) -> None:
        """Change the SNR that qmmse, mmse, squid, ide2 and the objective "rate" assume.

        Parameters
        ----------
        snr_db : float
            The SNR in dB.
        """
        self.set_options(snr_db=snr_db)

    def set_amplitude(self, amplitude: float) -> None:
        """Change the scale of the output.

        Parameters
        ----------
        amplitude : float
            The factor by which the DAC levels are multiplied. A radio needs less than 1.
        """
        self._precoder.set_amplitude(amplitude)

    def _set(self, name: str, value: Any) -> None:
        if name in OPTIONS:
            self.set_options(**{name: value})
        else:
            super()._set(name, value)

    def _end_run(self) -> None:
        self._precoder.finish()
        self._packets.end_run()

    def _rewind(self) -> None:
        self._packets.begin_run(self._top_block())
        self._ended_senders = EndedSenders(self, self._top_block())
        self._mac.restart()
        self._reports.begin_run()
        self._gate = FeedbackGate(self._timeout, self.logger.warn)
        self._transmitter = FrameTransmitter(self._frame, self._precoder)
        self._plan = FramePlan(frame_number=-1, csi=None, grants=())
        self._indices = self._encoder.encode(self._plan).indices

    def _on_report(self, message: Any) -> None:
        report = self._reports.read(message)
        if report and self._mac.on_report(report):
            self._gate.note_feedback()

    def _on_sender_done(self, _: Any) -> None:
        self._ended_senders.note_done()
        # GNU Radio passes the end of a stream upstream only through full buffers. So if a user has
        # ended, frames must flow without its reports, or the flowgraph would never end.
        if self._ended_senders.include_a_user:
            self._gate.stop_waiting()

    def _is_done(self) -> bool:
        has_idled = 0 < self._end_when_idle <= self._mac.idle_frames
        return has_idled and not self._packets.has_unread_messages

    def _hint_at_endless_stream(self) -> None:
        if (
            self._ended_senders.are_the_packet_sources
            and self._end_when_idle == 0
            and self._mac.idle_frames == IDLE_FRAMES_BEFORE_HINT
        ):
            self.logger.info(
                "the sources of packets have ended, and all are sent. The stream goes on; "
                "end_when_idle=2 would end it."
            )

    def _work(self, inputs: list[Array], outputs: list[Array]) -> int:
        frame, out = self._frame, outputs[0]
        position = self._position() // self._symbol_samples
        frame_number, first = divmod(position, self._frame_length)
        if first == 0 and self._is_done():
            return WORK_DONE
        if not self._gate.admits(frame_number):
            return self._sleep_if_idle(0)
        # The plan is made only after the preamble has gone, so that it has the newest reports.
        is_preamble = first < self._preamble_length
        if not is_preamble and frame_number != self._mac.frame_number:
            self._plan_frame(frame_number)
        if frame.ofdm:
            out = out.reshape(-1, self._symbol_samples, frame.num_antennas)
        count = len(out)
        if not is_preamble:
            count = self._precoder.symbols_for_call(count, remaining=self._frame_length - first)
        indices = self._indices[first : first + count]
        count = self._transmitter.render(position, self._plan.csi, indices, out)
        return self._sleep_if_idle(count * self._symbol_samples)

    def _plan_frame(self, frame_number: int) -> None:
        self._packets.next_frame()
        with self._settings_lock:
            self._plan = plan = self._mac.next_plan(frame_number)
            if plan.precoded:
                self._precoder.select(selection_of(plan))
        self._hint_at_endless_stream()
        payloads, self._indices = self._encoder.encode(plan)
        statuses = self._mac.statuses
        if is_connected(self, STATUS):
            for status in statuses:
                self.message_port_pub(STATUS, status_to_pmt(status))
        if is_connected(self, SYMBOLS):
            orders = [status["order"] if status["scheduled"] else 0 for status in statuses]
            sent = SentSymbols(frame_number, payloads, orders)
            self.message_port_pub(SYMBOLS, symbols_to_pmt(sent))
