"""Records two stations in a closed loop, and replays a recording to either of them.

It uses public names only, so it runs on any release that has the stations. To pin a release, add
its scenarios, and run this file there with the folder that is to get the recordings.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pmt
from gnuradio import blocks, gr, onebitpsk
from gnuradio.onebitpsk import Frame, Ofdm

USERS = 2
FULL_SCALE = 2000  # the integer that stands for 1 in a recording of received samples


class Scenario(NamedTuple):
    frame: Frame
    code: object
    method: str
    snr_db: float
    seed: int
    frames: int = 12
    doppler: float = 0.01  # in cycles per frame
    cfo: float = 0.002  # in cycles per sample
    options: dict | None = None  # further arguments of base_station
    burst_frame: int | None = None  # in which noise destroys the payload

    @property
    def frame_samples(self):
        return self.frame.length * (self.frame.ofdm.length if self.frame.ofdm else 1)


SCENARIOS_1_2_0 = {
    "qpsk": Scenario(Frame(16, 4, 400, 2), ["1/2", "5/6"], "qzf", 20, seed=1),
    "8psk": Scenario(Frame(16, 8, 300, 2), "auto", "relax-descent", 20, seed=2),
    "ofdm_qpsk": Scenario(Frame(16, 4, 400, 2, ofdm=Ofdm(32, 16, 4)), "2/3", "qzf", 20, seed=3),
    "ofdm_16qam": Scenario(
        Frame(16, 16, 400, 2, "qam", Ofdm(32, 16, 4)), ["3/4", "none"], "relax-descent", 25, seed=4
    ),
}
SCENARIOS_1_3_0 = {
    "plain_reports": Scenario(
        Frame(16, 4, 400, 2), "1/2", "qzf", 20, seed=5, frames=20, burst_frame=5
    ),
    "own_orders": Scenario(
        Frame(16, 4, 400, 2),
        ["2/3", "5/6"],
        "relax-descent",
        20,
        seed=6,
        options={"order": [8, 4], "scheduler": "all"},
    ),
    "ofdm_own_orders": Scenario(
        Frame(16, 16, 400, 2, "qam", Ofdm(32, 16, 4)),
        ["3/4", "1/2"],
        "relax-descent",
        25,
        seed=7,
        frames=14,
        options={"order": [4, 64], "scheduler": "all"},
        burst_frame=3,
    ),
    "two_blocks": Scenario(
        Frame(8, 16, 3400, 2, "qam"),
        "none",
        "relax-descent",
        40,
        seed=8,
        frames=6,
        doppler=0,
        options={"order": 16, "scheduler": "all"},
    ),
    "ofdm_auto": Scenario(
        Frame(16, 4, 400, 2, "qam", Ofdm(32, 16, 4)),
        "auto",
        "relax-descent",
        20,
        seed=9,
        options={"order": "auto"},
    ),
}
SCENARIOS = {"1.2.0": SCENARIOS_1_2_0, "1.3.0": SCENARIOS_1_3_0}


def packets_for(scenario, user):
    """An empty packet, short ones, and one that spans several frames."""
    rng = np.random.default_rng([scenario.seed, user])
    return [rng.bytes(size) for size in (0, 1, 40, 150, 7, 20)]


class Channel(gr.sync_block):
    """Moving multipath, a CFO and noise. The output is rounded as it is in a recording."""

    def __init__(self, scenario):
        antennas = scenario.frame.num_antennas
        super().__init__("channel", [(np.complex64, antennas)], [np.complex64] * USERS)
        self.scenario, self.rng = scenario, np.random.default_rng(scenario.seed)
        taps = 2 if scenario.frame.ofdm else 1
        self.taps = self.gaussian(taps, USERS, antennas) / np.sqrt(2 * antennas * taps)
        shifts = scenario.doppler * self.rng.uniform(-1, 1, antennas)
        self.frequencies = shifts / scenario.frame_samples + scenario.cfo
        self.past = np.zeros((taps - 1, antennas))

    def gaussian(self, *shape):
        return self.rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)

    def work(self, inputs, outputs):
        count = len(inputs[0])
        times = self.nitems_read(0) + np.arange(count)
        rotated = inputs[0] * np.exp(2j * np.pi * np.outer(times, self.frequencies))
        x = np.concatenate([self.past, rotated])
        self.past = x[count:]
        y = self.gaussian(count, USERS) * 10 ** (-self.scenario.snr_db / 20)
        frames, shares = np.divmod(times / self.scenario.frame_samples, 1)
        y[(frames == self.scenario.burst_frame) & (shares > 0.75)] *= 30
        for delay, matrix in enumerate(self.taps):
            y += x[len(self.past) - delay :][:count] @ matrix.T
        for output, samples in zip(outputs, y.T, strict=True):
            output[:] = np.round(samples * FULL_SCALE) / FULL_SCALE
        return count


class ReportPlayer(gr.sync_block):
    """Passes samples on, and answers each frame with the users' recorded reports."""

    def __init__(self, scenario, reports):
        item = (np.complex64, scenario.frame.num_antennas)
        super().__init__("report player", [item], [item])
        self.message_port_register_out(pmt.intern("report"))
        self.frame_samples, self.reports, self.answered = scenario.frame_samples, reports, 0

    def work(self, inputs, outputs):
        outputs[0][:] = inputs[0]
        frames_passed = (self.nitems_read(0) + len(inputs[0])) // self.frame_samples
        for reports in self.reports[self.answered : frames_passed]:
            for report in reports:
                self.message_port_pub(pmt.intern("report"), pmt.deserialize_str(report.tobytes()))
        self.answered = frames_passed
        return len(inputs[0])


class Flowgraph:
    """A base station, the channel and the users. With `reports`, those replace the users' own."""

    def __init__(self, scenario, reports=None, **options):
        frame, self.top = scenario.frame, gr.top_block()
        options |= scenario.options or {}
        self.base = onebitpsk.base_station(
            USERS, frame, scenario.code, scenario.method, wait_for_csi=True, **options
        )
        self.users = [onebitpsk.user_station(user, frame) for user in range(USERS)]
        self.channel, self.levels = Channel(scenario), blocks.vector_sink_c(frame.num_antennas)
        head = blocks.head(8 * frame.num_antennas, scenario.frames * scenario.frame_samples)
        if reports is None:
            self.top.connect(self.base, head)
            for station in self.users:
                self.top.msg_connect(station, "report", self.base, "report")
        else:
            self.player = ReportPlayer(scenario, reports)
            self.top.connect(self.base, self.player, head)
            self.top.msg_connect(self.player, "report", self.base, "report")
        self.top.connect(head, self.levels)
        self.top.connect(head, self.channel)
        self.received = [blocks.vector_sink_c() for _ in self.users]
        for user, station in enumerate(self.users):
            self.top.connect((self.channel, user), station)
            self.top.connect((self.channel, user), self.received[user])
            for packet in packets_for(scenario, user):
                self.base.send(user, packet)

    def log(self, block, port):
        self.top.msg_connect(block, port, log := blocks.message_debug(), "store")
        return log

    def transmitted(self):
        """The DAC levels, with I and Q in turn."""
        return np.array(self.levels.data(), np.complex64).view(np.float32).astype(np.int8)


def serialized(log):
    messages = (log.get_message(index) for index in range(log.num_messages()))
    return [np.frombuffer(pmt.serialize_str(message), np.uint8) for message in messages]


def record(scenario, path):
    graph = Flowgraph(scenario)
    logs = [graph.log(station, "report") for station in graph.users]
    graph.top.run()
    received = np.array([sink.data() for sink in graph.received]).view(float)
    arrays = {
        "transmitted": graph.transmitted(),
        "received": np.round(received * FULL_SCALE).astype(np.int16),
    }
    for user, log in enumerate(logs):
        assert graph.users[user].received_packets == len(packets_for(scenario, user))
        for frame, report in enumerate(serialized(log)):
            arrays[f"report_{frame}_{user}"] = report
    np.savez_compressed(path, **arrays)


if __name__ == "__main__":
    for name, scenario in SCENARIOS[onebitpsk.__version__].items():
        record(scenario, Path(sys.argv[1], f"{name}.npz"))
