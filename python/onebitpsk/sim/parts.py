"""The pieces of flowgraph that several kinds of link share."""

from collections.abc import Sequence
from typing import Any

from gnuradio import blocks, gr

from ..blocks.channel_replay import channel_replay
from ..blocks.dac_filter import dac_filter
from ..blocks.multipath_fading import multipath_fading
from ..blocks.runtime.base import Block
from ..framing.frame import Frame, frame_samples, payload_samples, sounding_samples
from ..phy import checks
from ..phy.dac_filter import SIMULATED_RATE
from ..phy.draws import Stream, generator
from ..phy.types import Complex
from .carriers import CarrierOffsets
from .config import ChannelFile, ChannelModel, LinkConfig, LoopSettings
from .flowgraph import Flowgraph
from .meter import EmissionsMeter

FOR_EVER = 2**40  # as a coherence time
DELAY_MARGIN = 4  # samples


def fading_block(
    config: LinkConfig,
    channel: ChannelModel | ChannelFile,
    coherence: int,
    correlation: float,
    **keywords: Any,
) -> Block:
    """Return the block that tags the stream with channels. `keywords` go to it as they are."""
    users, antennas = config.users, config.antennas
    keywords |= {"ofdm": config.ofdm, "seed": config.seed}
    if isinstance(channel, ChannelFile):
        if channel.realization is not None:
            channel = channel.with_channels(channel.read((users, antennas), config.ofdm))
        coherence = FOR_EVER if channel.holds_first else coherence
        return channel_replay(
            channel.path, users, antennas, coherence, **channel.keywords, **keywords
        )
    taps, model = channel.taps or 1, channel.spec or "rayleigh"
    return multipath_fading(
        users, antennas, taps, coherence, correlation=correlation, model=model, **keywords
    )


class DacOutput:
    """What follows the DACs: nothing, or the DAC filter with a meter behind it.

    `output` is the block that gives what the channel gets, at the DACs' own rate.
    """

    def __init__(self, graph: Flowgraph, config: LinkConfig, transmitter: Any) -> None:
        self.output = transmitter
        self.meter: EmissionsMeter | None = None
        self.response: Complex | None = None  # on the occupied subcarriers
        if not (config.dac_filter and config.ofdm):
            return
        low_pass = dac_filter(config.antennas, config.ofdm, config.dac_filter, SIMULATED_RATE)
        self.response = low_pass.response
        self.meter = EmissionsMeter(config.antennas, config.ofdm, config.dac_filter)
        self.output = blocks.keep_one_in_n(gr.sizeof_gr_complex * config.antennas, SIMULATED_RATE)
        graph.top.connect(transmitter, graph.watch(low_pass), self.output)
        graph.top.connect(transmitter, graph.watch(self.meter.before))
        graph.top.connect(low_pass, graph.watch(self.meter.after))


def run_out_samples(frame: Frame) -> int:
    """Return for how long a stream goes on after its last frame: half a payload.

    That carries the last symbols through any user's delay, and is too short for a receiver to count
    one more frame as missed.
    """
    return payload_samples(frame) // 2


def connect_users(
    graph: Flowgraph,
    config: LinkConfig,
    loop: LoopSettings,
    channel: Any,
    receivers: Sequence[Block],
    report_sink: Block,
) -> None:
    """Give each receiver its stream with a random delay, CFO and phase, and return its reports."""
    longest = run_out_samples(config.frame(loop)) - DELAY_MARGIN
    checks.integer("max_delay", loop.max_delay, 0, longest)
    checks.real("max_carrier_offset", loop.max_carrier_offset, 0, 0.5)
    uniform = generator(config.seed, Stream.IMPAIRMENTS).random((config.users, 3))
    delays = uniform[:, 0] * (loop.max_delay + 1)
    offsets = (2 * uniform[:, 1] - 1) * loop.max_carrier_offset
    carriers = graph.watch(CarrierOffsets(offsets, phases=uniform[:, 2]))
    split = blocks.vector_to_streams(gr.sizeof_gr_complex, config.users)
    graph.top.connect(channel, carriers, split)
    for user, receiver in enumerate(receivers):
        delay = blocks.delay(gr.sizeof_gr_complex, int(delays[user]))
        graph.top.connect((split, user), delay, receiver)
        graph.top.msg_connect(receiver, "report", report_sink, "report")


def frame_stats(frame: Frame, receivers: Sequence[Any]) -> dict[str, Any]:
    return {
        "frame_length": frame.length,
        "pilot_overhead": sounding_samples(frame) / frame_samples(frame),
        "header_overhead": frame.overhead,  # the preamble and the demodulation reference
        "missed_frames": sum(receiver.missed_frames for receiver in receivers),
    }
