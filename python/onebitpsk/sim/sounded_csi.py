"""The closed loop from single blocks, in which the users measure the channel.

psk_source -> frame_builder -> fading -> precoder -> mu_miso_channel -> receivers -> error_rate
                                            ^                                 |
                                            +--------- csi_collector <--------+
"""

import math
from typing import Any

from gnuradio import blocks, gr

from ..blocks.csi_collector import csi_collector
from ..blocks.error_rate import error_rate
from ..blocks.frame_builder import frame_builder
from ..blocks.frame_receiver import frame_receiver
from ..blocks.mu_miso_channel import mu_miso_channel
from ..blocks.precoder import precoder
from ..blocks.psk_source import psk_source
from ..framing.frame import frame_samples, sounding_to_payload
from .config import ChannelFile, LinkConfig, SoundedCsi
from .flowgraph import Flowgraph
from .parts import DacOutput, connect_users, fading_block, frame_stats, run_out_samples
from .sounded_file import prepared_for_sounding


class SoundedCsiLink:
    def __init__(self, graph: Flowgraph, config: LinkConfig, mode: SoundedCsi) -> None:
        self._graph = graph
        self._config = config
        self._frame = frame = config.frame(mode.loop)
        payloads = math.ceil(config.symbols / frame.payload_length)
        self.vectors = (1 + payloads) * frame_samples(frame)  # the first frame has no payload

        # One more payload than is counted provides the samples after the last frame.
        received = self._wire_transmitter(mode, (payloads + 1) * frame.payload_length)
        self._receivers = [
            graph.watch(frame_receiver(user, frame, fill_gaps=True, starts_with_stream=True))
            for user in range(config.users)
        ]
        # The CSI is used in the frame after the one that it was measured in.
        lead = 1 + sounding_to_payload(frame)
        collector = graph.watch(csi_collector(config.users, config.antennas, lead=lead))
        connect_users(graph, config, mode.loop, received, self._receivers, collector)
        graph.top.msg_connect(collector, "csi", self.transmitter, "csi")
        self._wire_error_count()

    @property
    def progress(self) -> float:
        return self._errors.symbols / self._config.symbols

    @property
    def muted_symbols(self) -> int:
        return int(self.transmitter.muted_symbols)

    def stats(self) -> dict[str, Any]:
        return self._errors.stats() | frame_stats(self._frame, self._receivers)

    def error_table(self) -> str:
        return self._errors.table()

    def _source(self, symbols: int) -> psk_source:
        config = self._config
        return self._graph.watch(psk_source(config.users, config.order, symbols, config.seed))

    def _wire_transmitter(self, mode: SoundedCsi, symbols: int) -> Any:
        """Return the block that gives what the users receive."""
        graph, config, frame = self._graph, self._config, self._frame
        size = config.users, config.antennas
        channel = config.channel
        if isinstance(channel, ChannelFile):
            channel = prepared_for_sounding(channel, size, config.ofdm, not channel.holds_first)
        builder = graph.watch(frame_builder(config.users, frame))
        fading = graph.watch(fading_block(config, channel, frame.length, mode.correlation))
        waiting: dict[str, Any] = {"wait_for_csi": True, "csi_timeout": math.inf}
        self.transmitter = graph.watch(
            precoder(
                config.users,
                config.antennas,
                config.order,
                frame=frame,
                **waiting,
                **config.precoder_keywords(),
            )
        )
        graph.top.connect(self._source(symbols), builder, fading, self.transmitter)

        dacs = DacOutput(graph, config, self.transmitter)
        self.meter = dacs.meter
        downlink = graph.watch(mu_miso_channel(*size, config.snr_db, config.seed, ofdm=config.ofdm))
        item_bytes = gr.sizeof_gr_complex * config.users
        end = blocks.head(item_bytes, self.vectors + run_out_samples(frame))
        graph.top.connect(dacs.output, downlink, blocks.tag_gate(item_bytes), end)
        return end

    def _wire_error_count(self) -> None:
        graph, config = self._graph, self._config
        self._errors = graph.watch(
            error_rate(config.users, config.order, modulation=config.modulation)
        )
        join = blocks.streams_to_vector(gr.sizeof_char, config.users)
        for user, receiver in enumerate(self._receivers):
            graph.top.connect(receiver, (join, user))
        graph.top.connect(self._source(config.symbols), (self._errors, 0))
        graph.top.connect(join, (self._errors, 1))
