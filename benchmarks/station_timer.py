"""Times a station on a recorded loop, for whoever asks on standard input.

It uses only public names, so that it also runs on a build of the last release.
"""

import json
import pickle
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr, onebitpsk

REPORT = pmt.intern("report")
PACKET = np.random.default_rng(0).bytes(1500)
BATCH = 2**15


class Replay(gr.sync_block):
    """A sink that answers each frame with recorded reports, and keeps the queues full."""

    def __init__(self, base: Any, antennas: int, period: int, reports: list[list[bytes]]) -> None:
        super().__init__("replay", [(np.complex64, antennas)], [])
        self._base, self._period, self._answered = base, period, 0
        self._reports = [list(map(pmt.deserialize_str, of_frame)) for of_frame in reports]
        self.message_port_register_out(REPORT)

    def stop(self) -> bool:
        self.seconds = time.thread_time()
        return True

    def work(self, inputs: list[Any], outputs: list[Any]) -> int:
        count = min(len(inputs[0]), BATCH)
        if self.nitems_read(0) + count >= (self._answered + 0.9) * self._period:
            if self._answered == len(self._reports):
                return -1
            for user, report in enumerate(self._reports[self._answered]):
                self.message_port_pub(REPORT, report)
                while self._base.send(user, PACKET):
                    pass
            self._answered += 1
        return count


def _cpu_seconds(top: Any) -> float:
    began = time.process_time()
    top.run()
    return time.process_time() - began


def seconds_per_sample(path: str, station: str, lead: str | None = None) -> float:
    """`path` holds a frame, user 0's samples, and each frame's serialised reports."""
    (*layout, grid), samples, reports = pickle.loads(Path(path).read_bytes())
    antennas, order, payload_length, repeats, modulation = layout
    ofdm = onebitpsk.Ofdm(*grid) if grid else None
    frame = onebitpsk.Frame(antennas, order, payload_length, repeats, modulation, ofdm)
    top = gr.top_block()
    if station == "user":
        user = onebitpsk.user_station(0, frame)
        top.connect(blocks.vector_source_c(samples), user)
        seconds = _cpu_seconds(top)
        assert user.received_packets
        return seconds / len(samples)
    options: Any = {"lead": lead, "wait_for_csi": True, "queue_size": 40}
    base = onebitpsk.base_station(len(reports[0]), frame, "1/2", **options)
    replay = Replay(base, antennas, len(samples) // len(reports), reports)
    top.connect(base, replay)
    top.msg_connect(replay, "report", base, "report")
    seconds = _cpu_seconds(top) - replay.seconds
    assert all(base.sent_packets)
    return seconds / len(samples)


if __name__ == "__main__":
    np.ones(2**21)  # as in __main__.py
    for line in sys.stdin:
        # GNU Radio logs to standard output, so the answer has a mark.
        print(f"seconds {seconds_per_sample(**json.loads(line))}", flush=True)
