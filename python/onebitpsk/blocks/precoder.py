"""The precoder as a block."""

import time
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..framing.frame import Frame, checked_frame, filler, modulation_of, preamble, preamble_length
from ..phy import checks
from ..phy.alphabets import make_modulation
from ..phy.ofdm import Ofdm, checked_grid
from ..phy.types import Complex, Messages
from ..precoders.driver import Precoder, make_precoder
from ..precoders.methods import CORNERS, OPTIONS, Choice, checked_options, default_method
from .runtime.base import Block, Port
from .runtime.frame_latch import FrameLatch
from .runtime.service_watch import ServiceWatch
from .wire.channel_spans import ChannelSpans
from .wire.csi_format import CSI, csi_to_pmt, read_csi
from .wire.csi_inbox import CsiInbox
from .wire.gain_format import GainTags

LONGEST_CALL = 0.2  # seconds; a call cannot be interrupted, so slow methods get fewer items
NAPS_BEFORE_NOTICE = 200  # about two seconds


class precoder(Block):
    """Input: vectors of num_users messages. Output: `amplitude` times num_antennas DAC levels.

    CSI comes as `csi` tags, which hold from their own item, or on the message port `csi`. Unusable
    CSI is counted in `rejected_csi`. Without CSI the output is zero, counted in `muted_symbols`;
    wait_for_csi=True holds the stream instead. `options` are those of precode. With QAM, a `gain`
    tag tells the detectors what each channel gives them.

    With an `ofdm` grid, `occupied` items make one symbol, which goes out with its prefix. CSI may
    then be taps or subcarriers.

    With `frame`, the input comes from frame_builder. The block then sends the sync word and the
    pilots, ignores tags, and takes up messages at the start of a frame. There, wait_for_csi=True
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
        super().__init__(*ports, batch_size, groups=(grid.occupied, grid.length) if grid else None)
        self._wait = checks.flag("wait_for_csi", wait_for_csi)
        self._timeout = checks.real("csi_timeout", csi_timeout, 1e-3, np.inf)
        kind = modulation or (frame.modulation if frame else "psk")
        self._shape, self._modulation = (users, antennas), make_modulation(order, kind)
        if frame and (frame.num_antennas, modulation_of(frame)) != (antennas, self._modulation):
            raise ValueError(
                f"frame must be for {antennas} antennas and {self._modulation.name}, got {frame}"
            )
        self._samples = grid.length if grid else 1  # of a symbol
        self.rejected_csi = self.muted_symbols = 0
        self._spans = ChannelSpans(CSI, None if grid else self._shape, self._read)
        self._options: dict[str, Any] = {"ofdm": grid}
        self._watch = ServiceWatch(self._shape, self._modulation, grid, self.logger.warn)
        self.set_method(method, **options)
        self.set_amplitude(amplitude)
        self._csi_inbox = CsiInbox(CSI, self._read)
        self._listen("csi", self._on_csi)

    def set_method(self, method: Choice | None, **options: Any) -> None:
        """Switch to `method`, or to the default. Options given earlier hold wherever they apply."""
        name = method or default_method(self._modulation, self._options | options)
        self._configure(method, checked_options(options, name))

    def set_options(self, **options: Any) -> None:
        """Change options. Those of other methods are kept for when these are chosen."""
        self._configure(self._method, checked_options(options))

    def set_snr_db(self, snr_db: float) -> None:
        """The SNR that qmmse, squid and ide2 assume."""
        self.set_options(snr_db=snr_db)

    def set_amplitude(self, amplitude: float) -> None:
        self._amplitude = np.float32(checks.real("amplitude", amplitude, 0, 1e9))

    def set_csi(self, channel: ArrayLike, axis: str | None = None) -> None:
        """Use this channel from the next item on. Its forms are those of csi_to_pmt."""
        if axis is None and np.ndim(channel) == 3:
            axis = "subcarrier"
        value = csi_to_pmt(channel, axis)
        read_csi(value, *self._shape, "channel", self._grid)
        self._csi_inbox.unread.append(value)

    def _set(self, name: str, value: Any) -> None:
        if name in OPTIONS:
            self.set_options(**{name: value})
        else:
            super()._set(name, value)

    def _configure(self, method: Choice | None, changes: dict[str, Any]) -> None:
        options = self._options | changes
        precoder = make_precoder(*self._shape, self._modulation, method, options)
        if self._frame and not precoder.dac.holds(CORNERS):
            raise ValueError(
                f"a frame's pilots are +-1 +-j, which the dac {precoder.dac.name} lacks"
            )
        self._precoder = precoder
        self._method, self._options = method, options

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
            self._latch.note_answer()
            if (channels := self._csi_inbox.newest(self)) is not None:
                self._spans.current = channels

    def _rewind(self) -> None:
        self._latch = FrameLatch(self._timeout if self._wait else 0, self.logger.warn)
        self._naps = 0
        self._gain_tags = GainTags()

    def _process(self, messages: Messages, out: Complex) -> int:
        self._take_up_csi()
        method = self._precoder
        messages = self._valid_start(messages[: method.vectors_within(LONGEST_CALL)])
        if self._frame is None:
            count = self._send_stream(method, messages, out)
        else:
            count = self._send_frame(method, messages, out, self._frame)
        if count == 0:
            # Messages are handled on this thread, so it has to return to see them.
            self._naps += 1
            time.sleep(min(2e-4 * self._naps, 0.01))
            return 0
        self._naps = 0
        return count

    def _valid_start(self, messages: Messages) -> Messages:
        """The messages before the first that is out of range, which fails once it is next."""
        order = self._modulation.order
        if messages.max() < order:
            return messages
        first_bad = int((messages >= order).reshape(len(messages), -1).any(axis=1).argmax())
        checks.messages(np.atleast_2d(messages[0]), order, self.nitems_read(0))
        return messages[:first_bad]

    def _send_stream(self, method: Precoder, messages: Messages, out: Complex) -> int:
        holding = self._wait and self._spans.current is None
        if holding and not self._usable_tag_ahead():
            if self._naps == NAPS_BEFORE_NOTICE:
                self.logger.warn("holding the stream until a csi tag or message comes.")
            return 0
        for span, channels in self._spans.cut(self, len(messages)):
            amplitude = self._send(method, channels, messages[span], out[span])
            if channels is not None and self._modulation.needs_gain:
                first, stop = (
                    (self._position() + i) * self._samples for i in (span.start, span.stop)
                )
                self._gain_tags.add(self, method, channels, amplitude, range(first, stop))
        return len(messages)

    def _usable_tag_ahead(self) -> bool:
        """A tag cannot serve earlier items, so holding these back for it would never end."""
        for _, tag in self._tags(CSI, 2**63):
            try:
                read_csi(tag.value, *self._shape, "", self._grid)
            except (TypeError, ValueError):
                continue
            return True
        return False

    def _send_frame(self, method: Precoder, messages: Messages, out: Complex, frame: Frame) -> int:
        index, start = divmod(self._position(), frame.length)
        if not self._latch.enter(index, self._spans.current):
            return 0
        if start < preamble_length(frame):
            count = min(len(messages), preamble_length(frame) - start)
            levels = preamble(frame, start * self._samples, (start + count) * self._samples)
            out[:count] = self._amplitude * levels.reshape(out[:count].shape)
            return count
        count = min(len(messages), frame.length - start)
        if index == 0:  # the first frame only sounds the channel
            out[:count] = 0
        else:
            self._send(method, self._latch.channels, messages[:count], out[:count])
        if (index == 0 or self._latch.channels is None) and not method.dac.has_zero:
            levels = filler(self._shape[1], start * self._samples, (start + count) * self._samples)
            out[:count] = self._amplitude * levels.reshape(out[:count].shape)
        return count

    def _send(
        self, method: Precoder, channels: Complex | None, messages: Messages, out: Complex
    ) -> float:
        """Returns the amplitude that it used."""
        if channels is None:
            if self.muted_symbols == 0:
                self.logger.warn("no CSI yet: muted until a csi tag or message comes.")
            self.muted_symbols += len(out)
            out[:] = 0
            return 0
        self._watch.look(method, channels, messages)
        lead = len(channels), -1
        method(
            channels, messages.reshape(lead + messages.shape[1:]), out.reshape(lead + out.shape[1:])
        )
        if (amplitude := self._amplitude) != 1:
            out.view(np.float32)[:] *= amplitude
        return float(amplitude)
