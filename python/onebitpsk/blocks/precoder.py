"""The precoder as a block."""

import contextlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..framing.frame import Frame, checked_frame, modulation_of
from ..framing.transmitter import FrameTransmitter
from ..phy import checks
from ..phy.alphabets import make_modulation
from ..phy.ofdm import Ofdm, checked_grid
from ..phy.types import Complex, SymbolIndices
from ..precoders.methods import OPTIONS, Choice
from ..precoders.stream import StreamPrecoder
from .runtime.base import ALL_ITEMS, Block, Port
from .runtime.buffers import frame_batch_samples
from .runtime.feedback_gate import FeedbackGate, checked_timeout
from .runtime.grouping import Grouping
from .runtime.sparing_log import SparingLog
from .wire.channel_spans import ChannelSpans
from .wire.csi_format import CSI, csi_to_pmt, read_csi
from .wire.csi_inbox import CsiInbox
from .wire.gain_format import GainTags

IDLE_CALLS_BEFORE_WARNING = 200  # about two seconds


class precoder(Block):
    """Turns the users' symbol indices into DAC levels, as `precode` does.

    The stream input takes vectors of K symbol indices, and the output gives vectors of Nt complex
    DAC levels. With QAM, the output's `gain` tags tell each user's gain to the detectors.

    CSI comes in the forms of `csi_from_pmt`. A stream tag `csi` holds from its own item on. A
    message on the port `csi` holds from the next item on.

    Parameters
    ----------
    num_users : int
        The number of users K, from 1 to 512.
    num_antennas : int
        The number of transmit antennas Nt, from 1 to 4,096.
    order : int
        The number of constellation points: a power of two from 2 to 256. QAM has 4, 16, 64 or 256.
    method : str, callable or None
        The precoding method, as for `precode`. None chooses "iht-bf" where it applies, and
        otherwise "relax-descent".
    amplitude : float
        The factor by which the DAC levels are multiplied. A radio needs less than 1.
    modulation : {"psk", "qam"} or None
        The family of the constellation. None takes that of `frame`, or PSK without a frame.
    ofdm : Ofdm or None
        The OFDM grid. One item for each occupied subcarrier then makes an OFDM symbol, which goes
        out with its cyclic prefix. A last symbol that is not full is sent only if its last item has
        the tag `tx_eob`.
    wait_for_csi : bool
        Whether to hold the stream until there is CSI. Otherwise zeros go out until then. With
        `frame`, each frame waits for the CSI of the frame before.
    frame : Frame or None
        The frame layout, if the input comes from a `frame_builder`. The block then sends the
        preambles and ignores `csi` tags. It takes the newest CSI message at the end of each
        preamble, and keeps it for that frame's payload.
    csi_timeout : float
        The longest time for which `wait_for_csi` holds a frame, in seconds.
    batch_size : int or None
        The most stream items in one call of the block, rounded to whole OFDM symbols. None chooses
        it for speed, or with `frame` takes about a third of a frame. A small value shortens the
        delay.
    **options
        The options of the method, such as `dac` or `threads`. See `precode`.

    Attributes
    ----------
    rejected_csi : int
        The number of CSI tags and messages that could not be used. The last good CSI then stays in
        force, and the log gives the cause.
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
        self._size = users, antennas
        self._frame = None if frame is None else checked_frame(frame)
        if frame is None:
            self._modulation = make_modulation(order, modulation or "psk")
        else:
            self._modulation = make_modulation(order, modulation or frame.modulation)
            self._check_frame(frame, ofdm)
            ofdm = frame.ofdm
        self._grid = grid = ofdm and checked_grid(ofdm, users, antennas)

        follows_frame = frame is not None and batch_size is None
        if frame is not None and follows_frame:
            batch_size = frame_batch_samples(frame)
        # In a frame it is frame_builder that pads, because it must keep count of the items.
        grouping = Grouping(grid.occupied, grid.length, pads_bursts=not frame) if grid else None
        ports = [Port(np.uint8, users)], [Port(np.complex64, antennas)]
        super().__init__(*ports, batch_size, grouping=grouping, waits_for_room=follows_frame)

        self._timeout = checked_timeout(wait_for_csi, csi_timeout)
        self._precoder = StreamPrecoder(
            self._size,
            self._modulation,
            grid,
            self.logger.warn,
            sends_frames=frame is not None,
        )
        self.set_method(method, **options)
        self.set_amplitude(amplitude)
        self.rejected_csi = 0
        self._rejections = SparingLog(self.logger.warn)
        self._csi = ChannelSpans(None if grid else self._size, self._read_csi)
        self._csi_inbox = CsiInbox(self, self._read_csi)
        self._listen("csi", self._on_csi)

    def set_csi(self, channel: ArrayLike, axis: str | None = None) -> None:
        """Give the precoder a channel, as a message on its port `csi` does.

        Parameters
        ----------
        channel : array_like, shape (K, Nt) or (n, K, Nt)
            The complex channel matrix, or with OFDM one for each of n taps or subcarriers.
        axis : {"tap", "subcarrier"} or None
            What the first of three axes counts. None takes it for subcarriers.
        """
        if axis is None and np.ndim(channel) == 3:
            axis = "subcarrier"
        value = csi_to_pmt(channel, axis)
        read_csi(value, *self._size, "channel", self._grid)  # to raise an error here and now
        self._csi_inbox.unread.append(value)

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
        self._precoder.set_method(method, options)

    def set_options(self, **options: Any) -> None:
        """Change options of the precoding method.

        Parameters
        ----------
        **options
            Any options of `precode`. Those of another method are kept until it is chosen.
            `iterations` are those of "relax-descent". Give a baseline's to `set_method`.
        """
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

    @property
    def muted_symbols(self) -> int:
        """The number of symbols that went out as zeros for lack of CSI."""
        return self._precoder.muted_symbols

    @muted_symbols.setter
    def muted_symbols(self, count: int) -> None:
        self._precoder.muted_symbols = count

    @property
    def unsent_items(self) -> int:
        """The number of input items that still wait for the rest of their OFDM symbol."""
        return self._grouping.waiting_items if self._grouping else 0

    def _end_run(self) -> None:
        self._precoder.finish()
        # Only here does a Python block learn that its input has ended, too late to send anything.
        if self._grid and self.unsent_items and self.detail().done():
            self.logger.warn(
                f"the input ended within an OFDM symbol, and its last {self.unsent_items} items "
                f"were not sent. Pad the input to a multiple of {self._grid.occupied} items, give "
                "its last item the tag tx_eob, or send packets."
            )

    def _check_frame(self, frame: Frame, ofdm: Ofdm | None) -> None:
        if ofdm not in (None, frame.ofdm):
            raise ValueError(f"frame must have the grid {ofdm}, got {frame}")
        antennas = self._size[1]
        if frame.num_antennas != antennas or modulation_of(frame) != self._modulation:
            raise ValueError(
                f"frame must be for {antennas} antennas and {self._modulation.name}, got {frame}"
            )

    def _set(self, name: str, value: Any) -> None:
        if name in OPTIONS:
            self.set_options(**{name: value})
        else:
            super()._set(name, value)

    def _rewind(self) -> None:
        self._gain_tags = GainTags()
        self._gate = FeedbackGate(self._timeout, self.logger.warn)
        if self._frame:
            self._transmitter = FrameTransmitter(self._frame, self._precoder)

    def _read_csi(self, value: Any, what: str) -> Complex | None:
        """Return a tag's or a message's channel as a stack of one, or None if it is unusable."""
        try:
            return read_csi(value, *self._size, what, self._grid)[None]
        except (TypeError, ValueError) as problem:
            self.rejected_csi += 1
            has_csi = self._csi.current is not None
            outcome = "Keeping the previous matrix" if has_csi else "No usable CSI yet"
            self._rejections.warn(f"{problem}. {outcome}.")
            return None

    def _on_csi(self, message: Any) -> None:
        self._csi_inbox.unread.append(message)
        self._csi_inbox.drain_queue()
        self._use_newest_csi()
        self._csi_inbox.drain_queue()  # what came meanwhile is read with the next items

    def _use_newest_csi(self) -> None:
        if not self._csi_inbox.unread:
            return
        # Even an unusable message shows that the users have seen the last frame.
        self._gate.note_feedback()
        if (csi := self._csi_inbox.take_newest()) is not None:
            self._csi.current = csi

    def _process(self, indices: SymbolIndices, out: Complex) -> int:
        self._use_newest_csi()
        indices = self._until_out_of_range(indices[: self._precoder.max_symbols])
        if self._frame:
            count = self._send_framed(self._frame, indices, out)
        else:
            count = 0 if self._must_wait_for_csi() else self._send_unframed(indices, out)
        return self._sleep_if_idle(count)

    def _send_framed(self, frame: Frame, indices: SymbolIndices, out: Complex) -> int:
        position = self._position()
        if not self._gate.admits(position // frame.length):
            return 0
        return self._transmitter.render(position, self._csi.current, indices, out)

    def _send_unframed(self, indices: SymbolIndices, out: Complex) -> int:
        samples = self._grid.length if self._grid else 1  # of a symbol
        for span, csi in self._csi.cut(self._tags(CSI, len(indices)), len(indices)):
            settings = self._precoder.precode(csi, indices[span], out[span])
            if csi is not None and self._modulation.needs_gain:
                first = self._position()
                items = range((first + span.start) * samples, (first + span.stop) * samples)
                self._gain_tags.add(self, settings, csi, items)
        return len(indices)

    def _until_out_of_range(self, indices: SymbolIndices) -> SymbolIndices:
        """Return the symbols before the first with an index out of range. Fail if that is next."""
        order = self._modulation.order
        if indices.max() < order:
            return indices
        is_bad = (indices >= order).reshape(len(indices), -1).any(axis=1)
        checks.messages(np.atleast_2d(indices[0]), order, self.nitems_read(0))
        return indices[: is_bad.argmax()]

    def _must_wait_for_csi(self) -> bool:
        if self._timeout is None or self._csi.current is not None:
            return False
        # A tag cannot serve the items before it, so holding those back for it would never end.
        for _, tag in self._tags(CSI, ALL_ITEMS):
            with contextlib.suppress(TypeError, ValueError):
                read_csi(tag.value, *self._size, "", self._grid)
                return False
        if self._idle_calls == IDLE_CALLS_BEFORE_WARNING:
            self.logger.warn("holding the stream until a csi tag or message comes.")
        return True
