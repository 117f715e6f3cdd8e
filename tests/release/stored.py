"""Reads what a release has stored in its folder here, and replays its recordings."""

import json
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, onebitpsk
from release.station_recordings import FULL_SCALE, SCENARIOS, USERS

from flowgraphs import run, source, stored


class StoredRelease:
    def __init__(self, version):
        self.folder = Path(__file__).with_name(f"v{version.replace('.', '_')}")
        self.keys = json.loads((self.folder / "keys.json").read_text())
        self.scenarios = SCENARIOS[version]

    def recording(self, name):
        return np.load(self.folder / f"{name}.npz")

    def reports(self, name):
        """For each frame, each user's serialised report."""
        recording, frames = self.recording(name), range(self.scenarios[name].frames)
        return [[recording[f"report_{frame}_{user}"] for user in range(USERS)] for frame in frames]

    def report_pdus(self, name, user):
        return [pmt.deserialize_str(reports[user].tobytes()) for reports in self.reports(name)]

    def samples(self, name, user):
        return (self.recording(name)["received"][user] / FULL_SCALE).view(complex)

    def replay_to_user(self, name, user):
        """Return a user station that has had the recorded samples, its packets and its reports."""
        top, station = gr.top_block(), onebitpsk.user_station(user, self.scenarios[name].frame)
        packets, reports = blocks.message_debug(), blocks.message_debug()
        top.connect(source(self.samples(name, user)), station)
        top.msg_connect(station, "out", packets, "store")
        top.msg_connect(station, "report", reports, "store")
        run(top)
        return station, contents(packets), stored(reports)


def contents(log):
    return [bytes(content) for _, content in stored(log)]
