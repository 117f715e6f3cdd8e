"""From each user's packets to an endless stream of symbol indices."""

import contextlib
from typing import Any

import numpy as np

from ..framing.frame import Frame, checked_frame
from ..framing.payload.plain import PlainPayloadFormat
from ..mac.packet_queue import PacketQueue
from ..mac.segmentation import Segmenter
from ..phy import checks
from ..phy.types import SymbolIndices
from .runtime.base import Block, Port
from .runtime.buffers import frame_batch_indices
from .wire.csi_format import read_wideband
from .wire.packet_inputs import PacketInputs


class packet_sender(Block):
    """Puts each user's packets into uncoded payloads, for `frame_builder`.

    The message inputs `in0`, `in1`, ... take each user's packets, as PDUs of at most 65,534 bytes.
    The message input `csi` takes the same messages as the precoder's. A user's packets wait until
    there is CSI for that user.

    The output is an endless stream of vectors of K symbol indices.

    Parameters
    ----------
    num_users : int
        The number of users K, from 1 to 512.
    frame : Frame
        The frame layout, which must be the same at both ends of the link.
    queue_size : int
        The most packets that may wait for one user.
    batch_size : int or None
        The most stream items in one call of the block. None takes about a third of a frame.
    """

    def __init__(
        self, num_users: int, frame: Frame, queue_size: int = 1024, *, batch_size: int | None = None
    ) -> None:
        users = checks.users(num_users)
        self._size = users, checked_frame(frame).num_antennas
        follows_frame = batch_size is None
        if follows_frame:
            batch_size = frame_batch_indices(frame)
        super().__init__([], [Port(np.uint8, users)], batch_size, waits_for_room=follows_frame)
        self._formats = [PlainPayloadFormat(frame, user) for user in range(users)]
        self._segmenters = [Segmenter(PacketQueue(queue_size)) for _ in range(users)]
        self._has_csi = np.zeros(users, bool)
        self._listen("csi", self._on_csi)
        self._packets = PacketInputs(self, self._segmenters, self._why_packets_wait)
        for port, handler in self._packets.handlers().items():
            self._listen(port, handler)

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

    def _why_packets_wait(self, user: int) -> str | None:
        return None if self._has_csi[user] else "no CSI for it has come to `csi`"

    def _on_csi(self, message: Any) -> None:
        with contextlib.suppress(TypeError, ValueError):  # the precoder says what is wrong
            self._has_csi = read_wideband(message, *self._size, "").values.any(axis=(0, 2))

    def _end_run(self) -> None:
        self._packets.end_run()

    def _rewind(self) -> None:
        self._packets.begin_run(self._top_block())
        self._unsent: SymbolIndices = np.zeros((0, len(self._formats)), np.uint8)
        self._had_csi = np.zeros(len(self._formats), bool)  # when the last payload was made

    def _next_payloads(self) -> SymbolIndices:
        self._packets.next_frame()
        # Packets go only a frame after the CSI has come, when the precoder is sure to have it too.
        is_ready = self._had_csi & self._has_csi
        self._had_csi = self._has_csi
        payloads = []
        for user, payload_format in enumerate(self._formats):
            segment = self._segmenters[user].next_segment(payload_format.num_bytes, is_ready[user])
            payloads.append(payload_format.encode(segment))
        return np.stack(payloads, axis=1)

    def _process(self, out: SymbolIndices) -> int:
        if len(self._unsent) == 0:
            self._unsent = self._next_payloads()
        count = min(len(out), len(self._unsent))
        out[:count] = self._unsent[:count]
        self._unsent = self._unsent[count:]
        return count
