"""A user's MAC layer: from the receiver's events to packets, CSI reports and status."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..framing.frame import Frame
from ..framing.payload.coded import CodedPayloadFormat, Coder, DecodedPayload
from ..framing.payload.phy_header import FRAME_NUMBERS
from ..framing.receiver.events import ReceivedFrame
from .link_monitor import FrameEvent, LinkMonitor, UserOutput, UserStatus
from .packet_format import Packet
from .reassembly import Continuity, Reassembler
from .report import Report
from .retransmission.receiver import ArqReceiver

# If FOREIGN_PAYLOADS payloads with an SINR above FOREIGN_SINR_DB have no PHY header, and none ever
# had one, they do not come from a base_station.
FOREIGN_PAYLOADS = 8
FOREIGN_SINR_DB = 15
# A base station of release 1.2.0 may have taken over, which cannot read compact reports. So after
# this many frame times without a PHY header, one report in PLAIN_REPORT_INTERVAL is plain.
FRAMES_BEFORE_PLAIN_REPORTS = 64
PLAIN_REPORT_INTERVAL = 8


class _Numbering(NamedTuple):
    """One frame, in the user's count and in the base station's."""

    time: int
    frame_number: int


class UserMac:
    """Decodes each payload, reassembles the packets, and adds the outcome to the next report."""

    def __init__(
        self,
        frame: Frame,
        user: int,
        samples_per_symbol: int,
        coder: Coder,
        warn: Callable[[str], None],
    ) -> None:
        self._frame = frame
        self._user = user
        self._samples_per_symbol = samples_per_symbol
        self._warn = warn
        self._format = CodedPayloadFormat(frame, user, coder)
        self._foreign_payloads = 0
        self._arq = ArqReceiver()
        self.reassembler = Reassembler()
        self.restart()

    def restart(self) -> None:
        """Begin a new stream of samples. The stream of packets and their counts go on."""
        self._monitor = LinkMonitor(self._frame, self._user, self._samples_per_symbol, self._warn)
        self._monitor.may_be_skipped = None  # the first PHY header will tell
        self._wants_compact_reports = False
        self._last_payload: DecodedPayload | None = None  # of the last frame time
        self._last_numbering: _Numbering | None = None  # from the last PHY header that was read
        self.status = self._with_header(self._monitor.status, order=0)

    def process(self, event: FrameEvent) -> list[UserOutput]:
        outputs: list[UserOutput] = []
        decoded = self._decode(event) if isinstance(event, ReceivedFrame) else None
        if decoded:
            outputs += self._reassemble(decoded, event.number)
        for output in self._monitor.process(event):
            if isinstance(output, Report):
                outputs.append(self._with_outcome(output, event.number))
            else:  # a status, which ends the frame time
                self._last_payload = decoded
                order = event.modulation.order if isinstance(event, ReceivedFrame) else 0
                self.status = self._with_header(self._monitor.status, order)
                outputs.append(self.status)
        return outputs

    def _decode(self, frame: ReceivedFrame) -> DecodedPayload | None:
        if frame.payload is None:
            return None
        decoded = self._format.decode(frame.modulation, frame.payload)
        if decoded is None and self._last_numbering is None and frame.sinr_db > FOREIGN_SINR_DB:
            self._foreign_payloads += 1
            if self._foreign_payloads == FOREIGN_PAYLOADS:
                self._warn(
                    f"user {self._user}: the payloads have a good SINR but no PHY header. They do "
                    "not come from a base_station, or its Frame differs; frame_receiver reads "
                    "plain payloads."
                )
        return decoded

    def _reassemble(self, decoded: DecodedPayload, time: int) -> list[Packet]:
        header = decoded.header
        frame_number = header.frame_number
        if self._last_numbering is None and self.reassembler.received_packets == 0:
            self.reassembler.has_joined_late = frame_number > time
        continuity = self._continuity(frame_number)
        self._last_numbering = _Numbering(time, frame_number)
        self._monitor.may_be_skipped = header.version > 1
        self._wants_compact_reports = header.wants_compact_reports
        if header.version == 1:
            return self.reassembler.add(decoded.blocks[0].data, continuity)
        whole_blocks = [block.data for block in decoded.blocks if block.crc_ok]
        segments = [segment for block in whole_blocks for segment in self._arq.add(block)]
        return [packet for segment in segments for packet in self.reassembler.add(*segment)]

    def _continuity(self, frame_number: int) -> Continuity:
        """In version 1 every frame carries a segment, so a frame without one is a gap."""
        if self._last_numbering is None:
            return Continuity.GAP
        frames = (frame_number - self._last_numbering.frame_number) % FRAME_NUMBERS
        return Continuity.CONTIGUOUS if frames == 1 else Continuity.GAP

    def _with_outcome(self, report: Report, time: int) -> Report:
        """Add the base station's number for this frame, and how the last payload fared."""
        if known := self._last_numbering:
            frame_number = (known.frame_number + time - known.time) % FRAME_NUMBERS
            is_in_doubt = time - known.time > FRAMES_BEFORE_PLAIN_REPORTS
            is_plain = is_in_doubt and time % PLAIN_REPORT_INTERVAL == 0
            is_compact = self._wants_compact_reports and not is_plain
            report = report._replace(frame_number=frame_number, is_compact=is_compact)
        whole_blocks = 0
        if payload := self._last_payload:
            whole_blocks = sum(block.crc_ok for block in payload.blocks)
            code_index = payload.header.code_rate.header_index
            report = report._replace(code_index=code_index, crc_ok=int(payload.crc_ok))
        if math.isfinite(self.status.sinr_db):
            report = report._replace(sinr_db=self.status.sinr_db)
        return report._replace(acknowledgement=self._arq.acknowledgement(whole_blocks))

    def _with_header(self, status: UserStatus, order: int) -> UserStatus:
        status = status._replace(order=order if status.served else 0, scheduled=status.served)
        if self._last_payload is None:
            return status._replace(code="")
        header = self._last_payload.header
        return status._replace(code=header.code_rate.name, csi_age=header.csi_age or math.nan)
