"""Times the stations in a worker.

It also runs on a build of the last release. So it uses only public names, and the precoder's
driver, which that release has too. Each release records its own loop, as their decisions differ.
"""

import ctypes
import time
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr, onebitpsk
from gnuradio.onebitpsk.precoders import driver

from .timer import Seconds

REPORT = pmt.intern("report")
PACKET = np.random.default_rng(0).bytes(1500)
REPLAY_BATCH = 2**15
DRIVER_SAMPLES = 2000  # a radio's driver gives about so many in one call
SAMPLE_RATE = 1.92e6
SNR_DB = 20
DOPPLER = 1.2e-6  # cycles per sample: 1 km/h at 2.45 GHz and this sample rate


class Link(NamedTuple):
    antennas: int
    users: int
    order: int
    is_ofdm: bool
    frames: int
    is_adaptive: bool = False  # whether order and code are "auto"

    @property
    def frame(self) -> Any:
        if not self.is_ofdm:
            return onebitpsk.Frame(self.antennas, self.order)
        grid = onebitpsk.Ofdm(256, 120, 16)
        return onebitpsk.Frame(self.antennas, self.order, modulation="qam", ofdm=grid)

    @property
    def period(self) -> int:
        frame = self.frame
        return int(frame.length * (frame.ofdm.length if frame.ofdm else 1))

    @property
    def samples(self) -> int:
        return self.frames * self.period


class ThreadClock:
    """Notes the CPU time of a block's thread, which is the one that calls its `stop`."""

    def __init__(self, block: Any) -> None:
        self.seconds = 0.0
        stop = block.stop

        def timed_stop() -> bool:
            self.seconds = time.thread_time()
            return bool(stop())

        block.stop = timed_stop


class PrecoderClock:
    """Adds up the CPU time of every call of a precoder, with its set-up for each channel."""

    def __init__(self) -> None:
        self.seconds = 0.0
        for kind in driver.Precoder, driver.OfdmPrecoder:
            kind.__call__ = self._timed(kind.__call__)  # type: ignore[method-assign]

    def _timed(self, call: Any) -> Any:
        def timed_call(*arguments: Any) -> Any:
            began = time.thread_time()
            levels = call(*arguments)
            self.seconds += time.thread_time() - began
            return levels

        return timed_call


@cache
def _precoder_clock() -> PrecoderClock:
    return PrecoderClock()


class Replay(gr.sync_block):
    """A sink that answers each frame with recorded reports."""

    def __init__(self, link: Link, reports: list[list[Any]]) -> None:
        super().__init__("replay", [(np.complex64, link.antennas)], [])
        self._period = link.period
        self._reports = reports
        self._answered = 0
        self.message_port_register_out(REPORT)

    def start(self) -> bool:
        # Otherwise each call would map a stack and unmap it, which interrupts the station's core.
        ctypes.pythonapi.PyGILState_Ensure()
        return True

    def work(self, inputs: list[Any], outputs: list[Any]) -> int:
        count = min(len(inputs[0]), REPLAY_BATCH)
        if self.nitems_read(0) + count >= (self._answered + 0.9) * self._period:
            if self._answered == len(self._reports):
                return -1
            for report in self._reports[self._answered]:
                self.message_port_pub(REPORT, report)
            self._answered += 1
        return count


class DriverFedUser(onebitpsk.user_station):
    """It gets no more than DRIVER_SAMPLES in a call, even if it has fallen behind."""

    def general_work(self, input_items: list[Any], output_items: list[Any]) -> int:
        return super().general_work([input_items[0][:DRIVER_SAMPLES]], output_items)


def _loaded_base(link: Link, threads: int = 1) -> Any:
    """Its queues last for the whole run, so the recorded acknowledgements fit every replay."""
    bits_per_symbol = 8 if link.is_adaptive else np.log2(link.order)
    count = int(link.frames * link.frame.payload_length * bits_per_symbol / 8 / len(PACKET)) + 1
    options: Any = {"wait_for_csi": True, "csi_timeout": 60, "queue_size": count}
    options |= {"code": "auto", "order": "auto"} if link.is_adaptive else {"code": "1/2"}
    base = onebitpsk.base_station(link.users, link.frame, threads=threads, **options)
    base.logger.set_level("error")  # it stops with packets left
    for user in range(link.users):
        for _ in range(count):
            base.send(user, PACKET)
    return base


class ClosedLoop:
    """A base station, a channel and all users."""

    def __init__(self, link: Link) -> None:
        self.top = gr.top_block()
        self.base = _loaded_base(link)
        self.users = [onebitpsk.user_station(user, link.frame) for user in range(link.users)]
        self.split = blocks.vector_to_streams(8, link.users)
        head = blocks.head(8 * link.users, link.samples + link.period)
        taps = 4 if link.is_ofdm else 1
        channel = onebitpsk.fading_channel(link.users, link.antennas, SNR_DB, taps, DOPPLER)
        self.top.connect(self.base, channel, head, self.split)
        for port, user in enumerate(self.users):
            self.top.connect((self.split, port), user)
            self.top.msg_connect(user, "report", self.base, "report")


@cache
def _record(link: Link) -> tuple[Any, list[list[Any]]]:
    """Return user 0's samples, and each frame's reports."""
    loop, sink = ClosedLoop(link), blocks.vector_sink_c()
    loop.top.connect(loop.split, sink)
    logs = [blocks.message_debug() for _ in loop.users]
    for user, log in zip(loop.users, logs, strict=True):
        loop.top.msg_connect(user, "report", log, "store")
    loop.top.run()
    reports = [[log.get_message(index) for log in logs] for index in range(link.frames)]
    return np.array(sink.data())[: link.samples], reports


def time_base(link: Link, threads: int = 1) -> Seconds:
    """Replay the reports. The precoder's share is right only with one thread."""
    _, reports = _record(link)
    top, base, replay = gr.top_block(), _loaded_base(link, threads), Replay(link, reports)
    replay_clock = ThreadClock(replay)
    top.connect(base, replay)
    top.msg_connect(replay, "report", base, "report")
    precoder_clock = _precoder_clock()
    precoder_clock.seconds = 0
    began, cpu_began = time.perf_counter(), time.process_time()
    top.run()
    elapsed = time.perf_counter() - began
    whole = time.process_time() - cpu_began - replay_clock.seconds
    assert all(base.sent_packets)
    seconds = {"base": whole, "beyond": whole - precoder_clock.seconds, "elapsed": elapsed}
    return {name: value / link.samples for name, value in seconds.items()}


def time_user(link: Link) -> Seconds:
    """Replay the samples at the pace of a radio, so that the user's thread sleeps between calls."""
    samples, _ = _record(link)
    top, user = gr.top_block(), DriverFedUser(0, link.frame)
    user.logger.set_level("error")
    clock = ThreadClock(user)
    pace = blocks.throttle(8, SAMPLE_RATE)
    pace.set_output_multiple(DRIVER_SAMPLES)
    pace.set_max_noutput_items(DRIVER_SAMPLES)
    top.connect(blocks.vector_source_c(samples), pace, user)
    top.run()
    assert user.received_packets
    return {"user": clock.seconds / link.samples}


def time_each_alone(link: Link) -> Seconds:
    return time_base(link) | time_user(link)


def time_loop(link: Link) -> Seconds:
    """Time the threads of the base station and of the mean user, while all of them run."""
    loop = ClosedLoop(link)
    base, *users = (ThreadClock(station) for station in (loop.base, *loop.users))
    loop.top.run()
    assert all(user.received_packets for user in loop.users)
    samples = link.samples + link.period
    user_seconds = sum(user.seconds for user in users) / len(users)
    return {"base in loop": base.seconds / samples, "user in loop": user_seconds / samples}
