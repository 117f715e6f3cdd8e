"""What the two stations cost."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr, onebitpsk
from gnuradio.onebitpsk import Frame
from gnuradio.onebitpsk.blocks.runtime.base import Block, Port
from gnuradio.onebitpsk.cli.traffic import LEAD_IN, content
from gnuradio.onebitpsk.framing.frame import symbol_samples
from gnuradio.onebitpsk.phy.types import Array, Complex

from .kernel import linear_precoder
from .page import Section, at_most, paragraph, table
from .radios import Bed, Log, Loop, wideband_frame

FRAMES = 100


class Replay(Block):
    """A sink that answers each frame with recorded reports, and keeps the queues full."""

    def __init__(self, base: Any, frame: Frame, reports: list[list[Any]]) -> None:
        super().__init__([Port(np.complex64, frame.num_antennas)], [], 2**15)
        self._base, self._reports, self._answered = base, reports, 0
        self._period, self._packet = frame.length * symbol_samples(frame), content(0, 0)
        self.message_port_register_out(pmt.intern("out"))

    def stop(self) -> bool:
        self.seconds = time.thread_time()
        return super().stop()

    def _work(self, inputs: list[Array], outputs: list[Array]) -> int:
        if self._position() + len(inputs[0]) >= (self._answered + 0.9) * self._period:
            if self._answered == len(self._reports):
                return -1
            for user, report in enumerate(self._reports[self._answered]):
                self.message_port_pub(pmt.intern("out"), report)
                while self._base.send(user, self._packet):
                    pass
            self._answered += 1
        self.consume_each(len(inputs[0]))
        return 0


def _cpu_seconds(top: Any) -> float:
    began = time.process_time()
    top.run()
    return time.process_time() - began


def _timers(frame: Frame, users: int, frames: int) -> list[Callable[[], float]]:
    """Each gives CPU seconds a sample, on what was recorded in a loop with walking users."""
    loop = Loop(frame, Bed(14, kmh=1), frames - LEAD_IN, users=users, code="1/2")
    logs, sink = [Log() for _ in range(users)], blocks.vector_sink_c(users)
    loop.top.connect(loop.channel, sink)
    for station, log in zip(loop.base.listeners, logs, strict=True):
        loop.top.msg_connect(station, "report", log, "in")
    loop.run()
    reports = [list(own) for own in zip(*(log.messages[:frames] for log in logs), strict=False)]
    samples: Complex = np.array(sink.data())[::users][: frames * loop.period]

    def base(lead: str | None) -> float:
        options: Any = {"lead": lead, "wait_for_csi": True, "queue_size": 40}
        top, station = gr.top_block(), onebitpsk.base_station(users, frame, "1/2", **options)
        top.connect(station, replay := Replay(station, frame, reports))
        top.msg_connect(replay, "out", station, "report")
        return (_cpu_seconds(top) - replay.seconds) / len(samples)

    def user() -> float:
        top, station = gr.top_block(), onebitpsk.user_station(0, frame)
        top.connect(blocks.vector_source_c(samples), station)
        seconds = _cpu_seconds(top) / len(samples)
        assert station.received_packets
        return seconds

    return [lambda: base(None), lambda: base("auto"), user]


def cost() -> Section:
    links = {
        "OFDM, 4 x 2": (wideband_frame(4, order=4), 2, FRAMES),
        "OFDM, 32 x 4": (wideband_frame(), 4, FRAMES),
        "OFDM, 128 x 16": (wideband_frame(128), 16, 20),
        "One carrier, 4 x 2": (Frame(4, 4), 2, 2 * FRAMES),
        "One carrier, 32 x 4": (Frame(32, 8), 4, 2 * FRAMES),
        "One carrier, 128 x 16": (Frame(128, 8), 16, FRAMES),
    }
    rows = []
    for name, link in links.items():
        timers = [linear_precoder, *_timers(*link)]
        unit, *seconds = np.min([[call() for call in timers] for _ in range(4)], axis=0)
        rows.append([name, *(f"{own / unit:.2g} ({1e-6 / own:.2g})" for own in seconds)])
        limits = (1.5, 1.7, 1) if name == "OFDM, 32 x 4" else (math.inf,) * 3
        for own, limit in zip(seconds, limits, strict=True):
            at_most(f"{name}, station (units a sample)", own / unit, limit)
    yield paragraph("""
        The CPU time of all a station's threads, in [units](performance.md) a sample; and in
        brackets the MS/s that one core then holds. Every frame has new CSI and full queues at rate
        1/2, and the user decodes. No radio's driver is included, so leave a margin.""")
    yield table(["Link", "Base station", "With prediction", "User station"], rows)
