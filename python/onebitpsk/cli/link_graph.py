"""The flowgraph behind `onebitpsk link`."""

import math
import threading
from argparse import Namespace
from typing import Any

from tqdm import tqdm

from ..blocks.channel_replay import channel_replay
from ..blocks.csi_collector import csi_collector
from ..blocks.error_rate import error_rate
from ..blocks.frame_builder import frame_builder
from ..blocks.frame_receiver import frame_receiver
from ..blocks.mu_miso_channel import mu_miso_channel
from ..blocks.multipath_fading import multipath_fading
from ..blocks.ofdm_demodulator import ofdm_demodulator
from ..blocks.precoder import precoder
from ..blocks.psk_detector import psk_detector
from ..blocks.psk_source import psk_source
from ..channels.models import is_model
from ..framing.frame import Frame, header_length, payload_lead, pilot_samples, symbol_samples
from ..phy import checks
from ..phy.draws import Stream, generator
from ..study.settings import parse_curve
from .arguments import channels_of
from .carriers import Carriers
from .recording import Recording
from .sounded_file import replay_keywords

# isort: split
# After our blocks, whose import says what to do if GNU Radio is missing.
from gnuradio import blocks, gr

BATCH_VALUES = 2**21


class LinkGraph:
    def __init__(self, args: Namespace) -> None:
        self._args, self._top = args, gr.top_block("onebitpsk link")
        self._ours: list[Any] = []
        self._receivers: list[frame_receiver] = []
        self.frame: Frame | None = None
        self.vectors = checks.integer("symbols", args.symbols, 1)
        self.counter = self._add(error_rate, args.users, args.order, modulation=args.modulation)
        self.sender = self._wire_sounded() if args.csi == "sounded" else self._wire_perfect()
        self._recording = Recording(args) if args.record else None
        if self._recording:
            sink = blocks.file_sink(8 * args.antennas, str(self._recording.data_path))
            self._top.connect(self.sender, sink)
            self._close_file = sink.close

    def _add(self, kind: type, *arguments: Any, **keywords: Any) -> Any:
        if self._args.csi == "perfect":  # nothing waits for feedback, so delay does not matter
            widest = max(self._args.users, self._args.antennas, 128)
            keywords["batch_size"] = max(BATCH_VALUES // widest, 1)
        block = kind(*arguments, **keywords)
        block._logs_failure = False  # run_to_end reports it, in one line
        self._ours.append(block)
        return block

    def _source(self, symbols: int) -> Any:
        return self._add(psk_source, self._args.users, self._args.order, symbols, self._args.seed)

    def _air(self, coherence: int, **framing: Any) -> tuple[Any, Any, Any]:
        """Fading, precoder and channel, connected."""
        args, curve = self._args, parse_curve(self._args.method)
        size, random = (args.users, args.antennas), {"csi_error": args.csi_error, "seed": args.seed}
        (channels, reading), grid = channels_of(args), {"ofdm": args.ofdm}
        if channels is None or is_model(channels):
            model = {"model": channels or "rayleigh", "correlation": args.correlation}
            fading = self._add(
                multipath_fading, *size, args.taps or 1, coherence, **model, **grid, **random
            )
        else:
            reading = replay_keywords(args) if framing else reading | {"path": channels}
            sizes = {"num_users": args.users, "num_antennas": args.antennas}
            coherence = 2**40 if args.hold else coherence
            fading = self._add(
                channel_replay, coherence=coherence, **sizes, **reading, **grid, **random
            )
        options = {"snr_db": args.snr_db, "modulation": args.modulation, **curve.options, **framing}
        sender = self._add(precoder, *size, args.order, curve.method, **grid, **options)
        channel = self._add(mu_miso_channel, *size, args.snr_db, args.seed, **grid)
        self._top.connect(fading, sender, channel)
        return fading, sender, channel

    def _wire_perfect(self) -> Any:
        source = self._source(self._args.symbols)
        fading, sender, channel = self._air(self._args.coherence)
        detector = self._add(
            psk_detector, self._args.order, self._args.users, modulation=self._args.modulation
        )
        self._top.connect(source, fading)
        # A second source gives the same messages, and need not wait for a whole OFDM symbol.
        self._top.connect(self._source(self._args.symbols), (self.counter, 0))
        stages = [channel, detector, (self.counter, 1)]
        if grid := self._args.ofdm:
            stages.insert(1, self._add(ofdm_demodulator, grid, self._args.users))
            self.vectors = -(-self._args.symbols // grid.occupied) * grid.length
        self._top.connect(*stages)
        return sender

    def _wire_sounded(self) -> Any:
        args, connect = self._args, self._top.connect
        frame = self.frame = Frame(
            args.antennas,
            args.order,
            args.payload_length,
            args.pilot_repeats,
            args.modulation,
            args.ofdm,
        )
        samples = symbol_samples(frame)
        half = (frame.length - header_length(frame)) * samples // 2
        checks.integer("max_delay", args.max_delay, 0, half - 4)
        checks.real("max_carrier_offset", args.max_carrier_offset, 0, 0.5)
        frames = -(-args.symbols // frame.payload_length)
        self.vectors = (frames + 1) * frame.length * samples
        # The counter's copy of the messages ends the run. The transmitter has a frame to spare,
        # which carries the last symbols through the users' delays.
        connect(self._source(args.symbols), (self.counter, 0))
        fading, sender, channel = self._air(
            frame.length, frame=frame, wait_for_csi=True, csi_timeout=math.inf
        )
        builder = self._add(frame_builder, args.users, frame)
        connect(self._source((frames + 1) * frame.payload_length), builder, fading)
        split, join = (
            blocks.vector_to_streams(8, args.users),
            blocks.streams_to_vector(1, args.users),
        )
        # Cut where the longest delay is covered, but no receiver can yet miss the spare frame.
        cut = blocks.head(8 * args.users, self.vectors + half)
        delays, offsets, phases = generator(args.seed, Stream.IMPAIRMENTS).random((args.users, 3)).T
        carriers = self._add(Carriers, (2 * offsets - 1) * args.max_carrier_offset, phases)
        connect(channel, blocks.tag_gate(8 * args.users), cut, carriers, split)
        connect(join, (self.counter, 1))

        collector = self._add(
            csi_collector, args.users, args.antennas, lead=1 + payload_lead(frame)
        )
        self._top.msg_connect(collector, "csi", sender, "csi")
        for user, delay in enumerate((delays * (args.max_delay + 1)).astype(int).tolist()):
            receiver = self._add(frame_receiver, user, frame, fill_gaps=True)
            receiver._starts_with_stream = True  # so a user who finds no frame stalls nobody
            connect((split, user), blocks.delay(8, delay), receiver, (join, user))
            self._top.msg_connect(receiver, "report", collector, "report")
            self._receivers.append(receiver)
        return sender

    def run_to_end(self) -> None:
        """Run with a progress bar on a terminal, and raise what failed in any block."""
        waiter = threading.Thread(target=self._top.wait)
        goal = self._args.symbols
        try:
            with tqdm(total=goal, unit="symbol", unit_scale=True, leave=False, disable=None) as bar:
                self._top.start()
                waiter.start()
                while waiter.is_alive():
                    waiter.join(0.1)
                    bar.update(self.counter.symbols - bar.n)
        finally:
            self._top.stop()
            self._top.wait()
            if self._recording:
                self._close_file()
                self._recording.finish(self.vectors)
        for block in self._ours:
            if block.error is not None:
                raise RuntimeError(f"{block.name()} failed: {block.error}")

    def frame_stats(self) -> dict[str, Any]:
        if self.frame is None:
            return {}
        return {
            "frame_length": self.frame.length,
            "pilot_overhead": pilot_samples(self.frame)
            / (self.frame.length * symbol_samples(self.frame)),
            "header_overhead": self.frame.overhead,
            "missed_frames": sum(receiver.missed_frames for receiver in self._receivers),
        }
