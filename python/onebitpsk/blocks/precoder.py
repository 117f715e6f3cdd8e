"""The precoder as a block."""

import contextlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..framing.frame import Frame, checked_frame, modulation_of
from ..phy import checks
from ..phy.alphabets import make_modulation
from ..phy.ofdm import Ofdm, checked_grid
from ..phy.types import Complex, Messages
from ..precoders.methods import Choice
from .runtime.base import Port
from .runtime.frame_sender import FrameSender
from .runtime.pacing import sample_batch
from .runtime.stream_sender import StreamSender
from .runtime.transmitter import Transmitter, TransmittingBlock
from .wire.channel_spans import ChannelSpans
from .wire.csi_format import CSI, csi_to_pmt, read_csi
from .wire.csi_inbox import CsiInbox

NAPS_BEFORE_NOTICE = 200  # about two seconds


class precoder(TransmittingBlock):
    """Input: vectors of num_users messages. Output: `amplitude` times num_antennas DAC levels.

    CSI comes as `csi` tags, which hold from their own item, or on the message port `csi`. Unusable
    CSI is counted in `rejected_csi`. Without CSI the output is zero, counted in `muted_symbols`;
    wait_for_csi=True holds the stream instead. `options` are those of precode. With QAM, a `gain`
    tag tells the detectors what each channel gives them.

    With an `ofdm` grid, `occupied` items make one symbol, which goes out with its prefix. CSI may
    then be taps or subcarriers. A last symbol that is not full needs the tag `tx_eob` on its last
    item; otherwise its items are counted in `unsent_items`.

    With `frame`, the input comes from frame_builder. The block then sends the sync word and the
    pilots, ignores tags, and takes up messages just before each reference. There, wait_for_csi=True
    waits up to `csi_timeout` seconds for the CSI of each frame before it starts the next.
    """

    def __init__(
        self,
        num_users: int,
        num_antennas: int,
        order: int,
        method: Choice | None = None,
        amplitude: float = 1.0,
        *,
        modulation: str | None = None,
        ofdm: Ofdm | None = None,
        wait_for_csi: bool = False,
        frame: Frame | None = None,
        csi_timeout: float = 2.0,
        batch_size: int | None = None,
        **options: Any,
    ) -> None:
        users, antennas = checks.users(num_users), checks.antennas(num_antennas)
        self._frame = None if frame is None else checked_frame(frame)
        if frame and ofdm not in (None, frame.ofdm):
            raise ValueError(f"frame must have the grid {ofdm}, got {frame}")
        ofdm = frame.ofdm if frame else ofdm
        self._grid = grid = ofdm and checked_grid(ofdm, users, antennas)
        ports = [Port(np.uint8, users)], [Port(np.complex64, antennas)]
        is_fresh = bool(frame) and batch_size is None
        batch = sample_batch(frame) if frame and is_fresh else batch_size
        groups = (grid.occupied, grid.length) if grid else None
        super().__init__(*ports, batch, groups=groups, is_fresh=is_fresh)
        if self._grouping and frame:  # frame_builder pads, as it has to keep count
            self._grouping.pads = False
        self._wait = checks.flag("wait_for_csi", wait_for_csi)
        self._timeout = checks.real("csi_timeout", csi_timeout, 1e-3, np.inf)
        kind = modulation or (frame.modulation if frame else "psk")
        self._shape, self._modulation = (users, antennas), make_modulation(order, kind)
        if frame and (frame.num_antennas, modulation_of(frame)) != (antennas, self._modulation):
            raise ValueError(
                f"frame must be for {antennas} antennas and {self._modulation.name}, got {frame}"
            )
        self.rejected_csi = 0
        self._spans = ChannelSpans(CSI, None if grid else self._shape, self._read)
        self._transmitter = Transmitter(
            self._shape, self._modulation, grid, self._frame, self.logger.warn
        )
        self.set_method(method, **options)
        self.set_amplitude(amplitude)
        self._csi_inbox = CsiInbox(CSI, self._read)
        self._listen("csi", self._on_csi)

    def set_csi(self, channel: ArrayLike, axis: str | None = None) -> None:
        """Use this channel from the next item on. Its forms are those of csi_to_pmt."""
        if axis is None and np.ndim(channel) == 3:
            axis = "subcarrier"
        value = csi_to_pmt(channel, axis)
        read_csi(value, *self._shape, "channel", self._grid)
        self._csi_inbox.unread.append(value)

    @property
    def unsent_items(self) -> int:
        """Those that wait for the rest of their OFDM symbol, or stayed behind at the end."""
        return self._grouping.held if self._grouping else 0

    def stop(self) -> bool:
        # Only here does a Python block learn that its input has ended, too late to send anything.
        if self._grid and self.unsent_items and self.detail().done():
            self.logger.warn(
                f"the input ended within an OFDM symbol, and its last {self.unsent_items} items "
                f"were not sent. Pad the input to a multiple of {self._grid.occupied} items, give "
                "its last item the tag tx_eob, or send packets."
            )
        return super().stop()

    def _read(self, value: Any, what: str) -> Complex | None:
        try:
            return read_csi(value, *self._shape, what, self._grid)[None]
        except (TypeError, ValueError) as problem:
            self.rejected_csi += 1
            kept = (
                "No usable CSI yet"
                if self._spans.current is None
                else "Keeping the previous matrix"
            )
            self._warn_sparingly(self.rejected_csi, f"{problem}. {kept}.")
            return None

    def _on_csi(self, message: Any) -> None:
        self._csi_inbox.unread.append(message)
        self._csi_inbox.empty_queue(self)
        self._take_up_csi()
        self._csi_inbox.empty_queue(self)  # what came meanwhile is read with the next items

    def _take_up_csi(self) -> None:
        if self._csi_inbox.unread:
            if self._frames:
                self._frames.note_answer()
            if (channels := self._csi_inbox.newest(self)) is not None:
                self._spans.current = channels

    def _rewind(self) -> None:
        timeout = self._timeout if self._wait else 0
        self._frames = self._frame and FrameSender(self._transmitter, self._frame, timeout)
        self._stream = StreamSender(self._transmitter, self._spans)

    def _process(self, messages: Messages, out: Complex) -> int:
        self._take_up_csi()
        most = self._transmitter.most_symbols
        messages = self._valid_start(messages[:most])
        if self._frames:
            count = self._frames.send(self._position(), self._spans.current, messages, out)
        else:
            count = 0 if self._must_hold() else self._stream.send(self, messages, out)
        return self._nap_unless(count)

    def _valid_start(self, messages: Messages) -> Messages:
        """The messages before the first that is out of range, which fails once it is next."""
        order = self._modulation.order
        if messages.max() < order:
            return messages
        first_bad = int((messages >= order).reshape(len(messages), -1).any(axis=1).argmax())
        checks.messages(np.atleast_2d(messages[0]), order, self.nitems_read(0))
        return messages[:first_bad]

    def _must_hold(self) -> bool:
        if not self._wait or self._spans.current is not None:
            return False
        # A tag cannot serve earlier items, so holding these back for it would never end.
        for _, tag in self._tags(CSI, 2**63):
            with contextlib.suppress(TypeError, ValueError):
                read_csi(tag.value, *self._shape, "", self._grid)
                return False
        if self._naps == NAPS_BEFORE_NOTICE:
            self.logger.warn("holding the stream until a csi tag or message comes.")
        return True
