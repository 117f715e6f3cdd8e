"""The two stations with traffic of their own, and the link that joins them by a channel.

base_station -> Traffic -> fading_channel or StoredChannel -> user_stations -> SymbolProbes
     ^                                                              |
     +--------------------------- reports --------------------------+
"""

import math
from typing import Any

import numpy as np

from ..blocks.base_station import base_station
from ..blocks.fading_channel import MAX_DOPPLER, fading_channel
from ..blocks.runtime.base import Block
from ..blocks.user_station import user_station
from ..framing.frame import Frame, frame_samples
from ..mac.packet_format import TYPICAL_PACKET_BYTES
from ..mac.settings import allowed_modulations
from ..phy import checks
from .config import ChannelFile, LinkConfig, Stations
from .flowgraph import Flowgraph
from .parts import DacOutput, connect_users, frame_stats
from .stored_channel import StoredChannel
from .symbol_errors import SymbolErrorCounter, SymbolProbe
from .traffic import Traffic


class LoadedStations:
    """A base station with full queues, its users, and the counts of what they receive.

    The caller connects `traffic`, which gives the DAC levels, through a channel to `users`, and
    their reports to `base`. Each user is offered `packets`, or packets for this many `frames`; the
    stream then ends by itself. `options` are those of base_station.
    """

    def __init__(
        self,
        top: Any,
        num_users: int,
        frame: Frame,
        *,
        packets: float = math.inf,
        frames: float = math.inf,
        samples_per_symbol: int = 1,
        **options: Any,
    ) -> None:
        self._frame = frame
        self.base = base_station(
            num_users, frame, wait_for_csi=True, csi_timeout=math.inf, **options
        )
        self.errors = SymbolErrorCounter(frame, num_users)
        allowed = allowed_modulations(options.get("order"), frame, num_users)
        payload_bits = frame.payload_length * max(own[-1].bits for own in allowed)
        self.traffic = Traffic(self.base, frame, self.errors, packets, frames, payload_bits)
        top.connect(self.base, self.traffic)
        top.msg_connect(self.base, "symbols", self.traffic, "symbols")
        self.users = [
            user_station(user, frame, samples_per_symbol=samples_per_symbol)
            for user in range(num_users)
        ]
        self._probes = [SymbolProbe(user, frame, self.errors) for user in range(num_users)]
        for station, probe in zip(self.users, self._probes, strict=True):
            top.connect(station, probe)
            top.msg_connect(station, "status", probe, "status")

    @property
    def blocks(self) -> list[Any]:
        return [self.base, self.traffic, *self.users, *self._probes]

    def stats(self, sample_rate: float) -> dict[str, Any]:
        """Return the counts of a run that has ended. Goodput is over a user's busy time."""
        sources = self.traffic.sources
        offered = [source.offered for source in sources]
        received = np.array([station.received_packets for station in self.users])
        busy_frames = np.array([source.busy_frames for source in sources])
        busy_seconds = busy_frames * frame_samples(self._frame) / sample_rate
        goodput = 8 * TYPICAL_PACKET_BYTES * received / busy_seconds
        statuses = [source.last_busy_status for source in sources]
        counts = self.errors.counts()
        return {
            **counts.stats(),
            "symbols_per_user": counts.symbols.tolist(),
            "unserved_users": [k for k, source in enumerate(sources) if not source.was_served],
            "packets": offered,
            "packet_loss": float(1 - received.sum() / sum(offered)),
            "goodput": float(goodput.mean()),
            "packet_loss_per_user": (1 - received / offered).tolist(),
            "goodput_per_user": goodput.tolist(),
            "resent_payloads": self.base.resent_payloads,
            "failed_packets": self.base.failed_packets,
            "order_per_user": [status["order"] for status in statuses],
            "code_per_user": [status["code"] for status in statuses],
        }


class StationLink:
    muted_symbols = 0  # stations count packets, and none is sent before there is CSI

    def __init__(self, graph: Flowgraph, config: LinkConfig, mode: Stations) -> None:
        self._frame = frame = config.frame(mode.loop)
        self._sample_rate = checks.real("sample_rate", config.sample_rate, 1, 1e12)
        amount: dict[str, Any] = {"frames": math.ceil(config.symbols / frame.payload_length)}
        if mode.packets is not None:
            amount = {"packets": checks.integer("packets", mode.packets, 1)}
        cell: dict[str, Any] = {
            "code": mode.code,
            "order": mode.station_order,
            "scheduler": mode.scheduler,
            "retries": mode.retries,
        }
        self._stations = stations = LoadedStations(
            graph.top, config.users, frame, **cell, **amount, **config.precoder_keywords()
        )
        for block in stations.blocks:
            graph.watch(block)

        self.transmitter = stations.traffic
        dacs = DacOutput(graph, config, self.transmitter)
        self.meter = dacs.meter
        channel = self._channel(config, mode)
        graph.top.connect(dacs.output, graph.watch(channel))
        connect_users(graph, config, mode.loop, channel, stations.users, stations.base)

    def _channel(self, config: LinkConfig, mode: Stations) -> Block:
        if isinstance(config.channel, ChannelFile):
            return StoredChannel(config, config.channel, self._frame, mode.coherence)
        rate = self._sample_rate
        doppler = checks.real("doppler_hz", mode.doppler_hz, 0, MAX_DOPPLER * rate) / rate
        return fading_channel(
            config.users,
            config.antennas,
            config.snr_db,
            config.channel.taps or 1,
            doppler,
            config.seed,
            model=config.channel.spec or "rayleigh",
        )

    @property
    def vectors(self) -> int:
        return self._stations.traffic.whole_frames * frame_samples(self._frame)

    @property
    def progress(self) -> float:
        return self._stations.traffic.progress

    def stats(self) -> dict[str, Any]:
        stations = self._stations
        return stations.stats(self._sample_rate) | frame_stats(self._frame, stations.users)

    def error_table(self) -> str:
        return self._stations.errors.counts().table()
