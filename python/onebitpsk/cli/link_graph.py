"""The flowgraph behind `onebitpsk link`, when the precoder is told the channel."""

import threading
from argparse import Namespace
from typing import Any

from tqdm import tqdm

from ..blocks.channel_replay import channel_replay
from ..blocks.dac_filter import dac_filter
from ..blocks.error_rate import error_rate
from ..blocks.mu_miso_channel import mu_miso_channel
from ..blocks.multipath_fading import multipath_fading
from ..blocks.ofdm_demodulator import ofdm_demodulator
from ..blocks.precoder import precoder
from ..blocks.psk_detector import psk_detector
from ..blocks.psk_source import psk_source
from ..channels.models import is_model
from ..phy import checks
from ..phy.dac_filter import SIMULATED_RATE
from ..study.settings import parse_curve
from .arguments import channels_of
from .meter import Meter
from .recording import Recording

# isort: split
# After our blocks, whose import says what to do if GNU Radio is missing.
from gnuradio import blocks, gr

BATCH_VALUES = 2**21


class LinkGraph:
    meter: Meter | None = None

    def __init__(self, args: Namespace) -> None:
        self._args, self._top = args, gr.top_block("onebitpsk link")
        self._ours: list[Any] = []
        self.vectors = checks.integer("symbols", args.symbols, 1)
        self.sender = self._wire()
        self._recording = Recording(args) if args.record else None
        if self._recording:
            sink = blocks.file_sink(8 * args.antennas, str(self._recording.data_path))
            self._top.connect(self.sender, sink)
            self._close_file = sink.close

    def _add(self, kind: type, *arguments: Any, **keywords: Any) -> Any:
        if self._args.csi == "perfect":  # nothing waits for feedback, so delay does not matter
            widest = max(self._args.users, self._args.antennas, 128)
            keywords["batch_size"] = max(BATCH_VALUES // widest, 1)
        return self._watched(kind(*arguments, **keywords))

    def _watched(self, block: Any) -> Any:
        block._logs_failure = False  # run_to_end reports it, in one line
        self._ours.append(block)
        return block

    def _source(self, symbols: int) -> Any:
        return self._add(psk_source, self._args.users, self._args.order, symbols, self._args.seed)

    def _count_errors(self) -> None:
        args = self._args
        self._counter = self._add(error_rate, args.users, args.order, modulation=args.modulation)

    def _replay_keywords(self) -> dict[str, Any]:
        channels, reading = channels_of(self._args)
        return reading | {"path": channels}

    def _air(self, coherence: int, **framing: Any) -> tuple[Any, Any, Any]:
        """Fading, precoder and channel, connected."""
        args, curve = self._args, parse_curve(self._args.method)
        size, random = (args.users, args.antennas), {"csi_error": args.csi_error, "seed": args.seed}
        channels, grid = channels_of(args)[0], {"ofdm": args.ofdm}
        if channels is None or is_model(channels):
            model = {"model": channels or "rayleigh", "correlation": args.correlation}
            fading = self._add(
                multipath_fading, *size, args.taps or 1, coherence, **model, **grid, **random
            )
        else:
            reading = self._replay_keywords()
            sizes = {"num_users": args.users, "num_antennas": args.antennas}
            coherence = 2**40 if args.hold else coherence
            fading = self._add(
                channel_replay, coherence=coherence, **sizes, **reading, **grid, **random
            )
        options = {"snr_db": args.snr_db, "modulation": args.modulation, **curve.options, **framing}
        sender = self._add(precoder, *size, args.order, curve.method, **grid, **options)
        channel = self._add(mu_miso_channel, *size, args.snr_db, args.seed, **grid)
        self._top.connect(fading, sender)
        self._top.connect(self._filtered(sender), channel)
        if self.meter and not framing:
            fading._filter = args.ofdm, self._low_pass.response
        return fading, sender, channel

    def _filtered(self, sender: Any) -> Any:
        """The block that gives what the channel gets."""
        args = self._args
        if not args.dac_filter:
            return sender
        self._low_pass = dac_filter(args.antennas, args.ofdm, args.dac_filter, SIMULATED_RATE)
        self.meter = self._watched(Meter(args.antennas, args.ofdm))
        sampler = blocks.keep_one_in_n(8 * args.antennas, SIMULATED_RATE)
        self._top.connect(sender, self._watched(self._low_pass), sampler)
        self._top.connect(self._low_pass, self.meter)
        return sampler

    def _wire(self) -> Any:
        self._count_errors()
        source = self._source(self._args.symbols)
        fading, sender, channel = self._air(self._args.coherence)
        detector = self._add(
            psk_detector, self._args.order, self._args.users, modulation=self._args.modulation
        )
        self._top.connect(source, fading)
        # A second source gives the same messages, and need not wait for a whole OFDM symbol.
        self._top.connect(self._source(self._args.symbols), (self._counter, 0))
        stages = [channel, detector, (self._counter, 1)]
        if grid := self._args.ofdm:
            stages.insert(1, self._add(ofdm_demodulator, grid, self._args.users))
            self.vectors = -(-self._args.symbols // grid.occupied) * grid.length
        self._top.connect(*stages)
        return sender

    def _progress(self) -> float:
        return float(self._counter.symbols / self._args.symbols)

    def run_to_end(self) -> None:
        """Run with a progress bar on a terminal, and raise what failed in any block."""
        waiter, layout = threading.Thread(target=self._top.wait), "{l_bar}{bar}| {remaining} left"
        try:
            with tqdm(total=1, bar_format=layout, leave=False, disable=None) as bar:
                self._top.start()
                waiter.start()
                while waiter.is_alive():
                    waiter.join(0.1)
                    bar.update(min(self._progress(), 0.999) - bar.n)
        finally:
            self._top.stop()
            self._top.wait()
            if self._recording:
                self._close_file()
                self._recording.finish(self.vectors)
        for block in self._ours:
            if block.error is not None:
                raise RuntimeError(f"{block.name()} failed: {block.error}")

    def stats(self) -> dict[str, Any]:
        return self._counter.stats()

    def text(self) -> str:
        return f"{self._counter.table()}\n"
