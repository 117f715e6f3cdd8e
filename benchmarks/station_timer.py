"""Records a closed loop, and times a station on it, for whoever asks on standard input.

It uses only public names, so that it also runs on a build of the last release. Each release records
its own loop, as the formats differ.
"""

import json
import sys
import time
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr, onebitpsk

REPORT = pmt.intern("report")
PACKET = np.random.default_rng(0).bytes(1500)
BATCH = 2**15
SNR_DB = 14
DOPPLER = 1.2e-6  # cycles per sample: 1 km/h at 2.45 GHz and 1.92 MS/s


class Link(NamedTuple):
    antennas: int
    users: int
    order: int
    is_ofdm: bool
    frames: int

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


class Replay(gr.sync_block):
    """A sink that answers each frame with recorded reports."""

    def __init__(self, link: Link, reports: list[list[Any]]) -> None:
        super().__init__("replay", [(np.complex64, link.antennas)], [])
        self._period = link.period
        self._reports = reports
        self._answered = 0
        self.message_port_register_out(REPORT)

    def stop(self) -> bool:
        self.seconds = time.thread_time()
        return True

    def work(self, inputs: list[Any], outputs: list[Any]) -> int:
        count = min(len(inputs[0]), BATCH)
        if self.nitems_read(0) + count >= (self._answered + 0.9) * self._period:
            if self._answered == len(self._reports):
                return -1
            for report in self._reports[self._answered]:
                self.message_port_pub(REPORT, report)
            self._answered += 1
        return count


def _loaded_base(link: Link, lead: str | None) -> Any:
    """Its queues last for the whole run, so the recorded acknowledgements fit every replay."""
    bits = link.frames * link.frame.payload_length * np.log2(link.order)
    count = int(bits / 8 / len(PACKET)) + 1
    options: Any = {"lead": lead, "wait_for_csi": True, "csi_timeout": 60, "queue_size": count}
    base = onebitpsk.base_station(link.users, link.frame, "1/2", **options)
    base.logger.set_level("error")  # it stops with packets left
    for user in range(link.users):
        for _ in range(count):
            base.send(user, PACKET)
    return base


@lru_cache(maxsize=2)
def _record(link: Link, lead: str | None) -> tuple[Any, list[list[Any]]]:
    """Return user 0's samples, and each frame's reports."""
    top, base, sink = gr.top_block(), _loaded_base(link, lead), blocks.vector_sink_c()
    head = blocks.head(8 * link.antennas, (link.frames + 1) * link.period)
    taps = 4 if link.is_ofdm else 1
    channel = onebitpsk.fading_channel(link.users, link.antennas, SNR_DB, taps, DOPPLER)
    split = blocks.vector_to_streams(8, link.users)
    top.connect(base, head, channel, split, sink)
    logs = [blocks.message_debug() for _ in range(link.users)]
    for user, log in enumerate(logs):
        station = onebitpsk.user_station(user, link.frame)
        top.connect((split, user), station)
        top.msg_connect(station, "report", base, "report")
        top.msg_connect(station, "report", log, "store")
    top.run()
    reports = [[log.get_message(index) for log in logs] for index in range(link.frames)]
    return np.array(sink.data())[: link.frames * link.period], reports


def _cpu_seconds(top: Any) -> float:
    began = time.process_time()
    top.run()
    return time.process_time() - began


def seconds_per_sample(link: Link, station: str, lead: str | None = "auto") -> float:
    samples, reports = _record(link, lead)
    top = gr.top_block()
    if station == "user":
        user = onebitpsk.user_station(0, link.frame)
        top.connect(blocks.vector_source_c(samples), user)
        seconds = _cpu_seconds(top)
        assert user.received_packets
        return seconds / len(samples)
    base, replay = _loaded_base(link, lead), Replay(link, reports)
    top.connect(base, replay)
    top.msg_connect(replay, "report", base, "report")
    seconds = _cpu_seconds(top) - replay.seconds
    assert all(base.sent_packets)
    return seconds / len(samples)


if __name__ == "__main__":
    np.ones(2**21)  # as in __main__.py
    for line in sys.stdin:
        case = json.loads(line)
        # GNU Radio logs to standard output, so the answer has a mark.
        print(f"seconds {seconds_per_sample(Link(*case.pop('link')), **case)}", flush=True)
