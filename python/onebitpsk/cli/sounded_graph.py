"""The flowgraphs behind `onebitpsk link`, when the users measure the channel."""

import math
from typing import Any

from ..blocks.csi_collector import csi_collector
from ..blocks.fading_channel import fading_channel
from ..blocks.frame_builder import frame_builder
from ..blocks.frame_receiver import frame_receiver
from ..framing.frame import (
    Frame,
    header_length,
    modulation_of,
    payload_lead,
    pilot_samples,
    symbol_samples,
)
from ..phy import checks
from ..phy.draws import Stream, generator
from ..study.settings import parse_curve
from .arguments import channels_of
from .carriers import Carriers
from .link_graph import LinkGraph
from .sounded_file import replay_keywords
from .traffic import Traffic

# isort: split
from gnuradio import blocks


class SoundedGraph(LinkGraph):
    _receivers: list[Any]

    def _wire(self) -> Any:
        args = self._args
        layout = args.payload_length, args.pilot_repeats, args.modulation, args.ofdm
        frame = self._frame = Frame(args.antennas, args.order, *layout)
        self._period = frame.length * symbol_samples(frame)
        self._half = (frame.length - header_length(frame)) * symbol_samples(frame) // 2
        checks.integer("max_delay", args.max_delay, 0, self._half - 4)
        checks.real("max_carrier_offset", args.max_carrier_offset, 0, 0.5)
        return self._wire_loop(frame, -(-args.symbols // frame.payload_length))

    def _replay_keywords(self) -> dict[str, Any]:
        return replay_keywords(self._args)

    def _wire_loop(self, frame: Frame, frames: int) -> Any:
        args, connect = self._args, self._top.connect
        self.vectors = (frames + 1) * self._period
        # The counter's copy of the messages ends the run. The transmitter has a frame to spare,
        # which carries the last symbols through the users' delays.
        self._count_errors()
        connect(self._source(args.symbols), (self._counter, 0))
        fading, sender, channel = self._air(
            frame.length, frame=frame, wait_for_csi=True, csi_timeout=math.inf
        )
        builder = self._add(frame_builder, args.users, frame)
        connect(self._source((frames + 1) * frame.payload_length), builder, fading)
        lead = 1 + payload_lead(frame)
        collector = self._add(csi_collector, args.users, args.antennas, lead=lead)
        self._top.msg_connect(collector, "csi", sender, "csi")
        join, self._receivers = blocks.streams_to_vector(1, args.users), []
        for user in range(args.users):
            self._receivers.append(
                receiver := self._add(frame_receiver, user, frame, fill_gaps=True)
            )
            receiver._starts_with_stream = True  # so a user who finds no frame stalls nobody
            connect(receiver, (join, user))
        connect(join, (self._counter, 1))
        # Cut where the longest delay is covered, but no receiver can yet miss the spare frame.
        cut = blocks.head(8 * args.users, self.vectors + self._half)
        connect(channel, blocks.tag_gate(8 * args.users), cut)
        self._wire_users(cut, collector)
        return sender

    def _wire_users(self, air: Any, reported: Any) -> None:
        args, split = self._args, blocks.vector_to_streams(8, self._args.users)
        delays, offsets, phases = generator(args.seed, Stream.IMPAIRMENTS).random((args.users, 3)).T
        carriers = self._add(Carriers, (2 * offsets - 1) * args.max_carrier_offset, phases)
        self._top.connect(air, carriers, split)
        for user, receiver in enumerate(self._receivers):
            delay = blocks.delay(8, int(delays[user] * (args.max_delay + 1)))
            self._top.connect((split, user), delay, receiver)
            self._top.msg_connect(receiver, "report", reported, "report")

    def _frame_stats(self) -> dict[str, Any]:
        return {
            "frame_length": self._frame.length,
            "pilot_overhead": pilot_samples(self._frame) / self._period,
            "header_overhead": self._frame.overhead,
            "missed_frames": sum(receiver.missed_frames for receiver in self._receivers),
        }

    def _frame_text(self) -> str:
        return (
            "Pilot overhead {pilot_overhead:.1%}, whole header {header_overhead:.1%} of "
            "{frame_length} symbols a frame; {missed_frames} frames missed by a user"
        ).format(**self._frame_stats())

    def stats(self) -> dict[str, Any]:
        return super().stats() | self._frame_stats()

    def text(self) -> str:
        return f"{super().text()}\n{self._frame_text()}"


class StationGraph(SoundedGraph):
    def _wire_loop(self, frame: Frame, frames: int) -> Any:
        args, curve = self._args, parse_curve(self._args.method)
        amount: tuple[float, float] = math.inf, frames
        if args.packets is not None:
            amount = checks.integer("packets", args.packets, 1), math.inf
        options = {
            "snr_db": args.snr_db,
            **curve.options,
            "code": args.code,
            "method": curve.method,
        }
        base = self._base = self._add(Traffic, args.users, frame, *amount, **options)
        self._receivers = [self._watched(listener) for listener in base.listeners]
        rate = checks.real("sample_rate", args.sample_rate, 1, 1e12)
        doppler = checks.real("doppler_hz", args.doppler_hz, 0, 0.05 * rate) / rate
        air = args.users, args.antennas, args.snr_db, args.taps or 1, doppler, args.seed
        channel = self._add(fading_channel, *air, model=channels_of(args)[0] or "rayleigh")
        self._top.connect(self._filtered(base), channel)
        self._wire_users(channel, base)
        return base

    def _progress(self) -> float:
        self.vectors = self._base.frames * self._period
        return float(self._base.progress)

    def stats(self) -> dict[str, Any]:
        return dict(self._base.stats(self._args.sample_rate)) | self._frame_stats()

    def text(self) -> str:
        stats = self.stats()
        columns = stats["packets"], stats["packet_loss_per_user"], stats["goodput_per_user"]
        rows: list[Any] = [*zip(range(self._args.users), *columns, strict=True)]
        rows.append(("all", sum(columns[0]), stats["packet_loss"], sum(columns[2])))
        return "\n".join(
            [
                self._base.totals.table(modulation_of(self._frame).bits),
                f"\nuser {'packets':>12} {'lost':>10} {'goodput (b/s)':>15}",
                *("{:>4} {:>12} {:>10.2%} {:>15,.0f}".format(*row) for row in rows),
                f"\n{self._frame_text()}",
            ]
        )
