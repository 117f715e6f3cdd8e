"""What release 1.3.0 promised. The files in v1_3_0 were made by it, and are never edited."""

import shutil
import sys
import zlib

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebitpsk
from release.station_recordings import USERS, Flowgraph, packets_for
from release.stored import StoredRelease, contents

from flowgraphs import post, run, wait_until
from processes import execute, link

pytestmark = pytest.mark.slow

RELEASE = StoredRelease("1.3.0")
SCENARIOS = RELEASE.scenarios
COMPACT = [name for name, scenario in SCENARIOS.items() if scenario.options]
# Recorded acknowledgements fit only a base station that chooses the same MCSs.
FIXED_MCS = [name for name, scenario in SCENARIOS.items() if scenario.code != "auto"]
SESSION_ID_BYTES = 4


def reported_channel(fields, vector):
    """The values of a plain or a compact report, read as docs/frames.md says."""
    if "step" not in fields:
        return vector
    low, high = np.frombuffer(zlib.decompress(bytes(vector)), np.uint8).reshape(2, -1)
    numbers = low + 256 * high.astype(int)
    levels = np.where(numbers % 2, -(numbers + 1) // 2, numbers // 2)
    return (levels * fields["step"]).view(complex)


@pytest.mark.parametrize("flags", RELEASE.keys["link"])
def test_link_prints_the_released_keys(flags):
    assert set(link(flags)) >= set(RELEASE.keys["link"][flags])


@pytest.mark.parametrize("user", range(USERS))
@pytest.mark.parametrize("name", SCENARIOS)
def test_a_user_receives_the_released_base_station_and_acknowledges_as_it_did(name, user):
    station, packets, reports = RELEASE.replay_to_user(name, user)
    assert packets == packets_for(SCENARIOS[name], user)
    assert set(station.status()) >= set(RELEASE.keys["user_status"])
    assert ("step" in reports[-1][0]) == (name in COMPACT)
    for (fields, vector), released in zip(reports, RELEASE.report_pdus(name, user), strict=True):
        old_fields, old_vector = pmt.to_python(released)
        # The session ID and `run` are drawn anew at each start.
        old_ack = bytes(old_fields.pop("ack"))
        assert bytes(fields["ack"])[SESSION_ID_BYTES:] == old_ack[SESSION_ID_BYTES:]
        old_fields["run"] = fields["run"]
        assert {key: fields[key] for key in old_fields} == pytest.approx(old_fields, rel=1e-3)
        # I and Q may each round to the neighbouring level.
        tolerance = 1e-4 + 1.5 * old_fields.get("step", 0)
        old_channel = reported_channel(old_fields, old_vector)
        assert reported_channel(fields, vector) == pytest.approx(old_channel, abs=tolerance)


@pytest.mark.parametrize("name", FIXED_MCS)
def test_the_base_station_serves_and_retransmits_on_the_released_reports(name):
    scenario = SCENARIOS[name]
    graph = Flowgraph(scenario, RELEASE.reports(name), csi_timeout=60)
    logs = [graph.log(station, "out") for station in graph.users]
    run(graph.top)
    base = graph.base
    assert base.rejected_reports == 0
    assert set(base.status(0)) >= set(RELEASE.keys["base_status"])
    for user, log in enumerate(logs):
        assert contents(log) == packets_for(scenario, user)
    assert base.unacknowledged_packets == base.failed_packets == [0] * USERS
    assert any(base.resent_payloads) == (scenario.burst_frame is not None)


@pytest.mark.parametrize("name", COMPACT)
def test_a_released_compact_report_gives_the_channel_that_it_holds(name):
    report = RELEASE.report_pdus(name, user=0)[-1]
    collector = onebitpsk.csi_collector(1, SCENARIOS[name].frame.num_antennas)
    top, log = gr.top_block(), blocks.message_debug()
    top.msg_connect(collector, "csi", log, "store")
    top.start()
    try:
        post(collector, "report", report)
        wait_until(log.num_messages)
    finally:
        top.stop()
        top.wait()
    _, channel = pmt.to_python(log.get_message(0))
    assert channel == pytest.approx(reported_channel(*pmt.to_python(report)), abs=1e-6)


@pytest.mark.parametrize("name", ["sweep_ofdm", "sweep_own_function"])
def test_a_finished_sweep_opens_whole_for_the_script_that_made_it(name, tmp_path):
    stored = RELEASE.folder / name
    shutil.copy(stored / "sweep.json", tmp_path)
    result = execute(sys.executable, stored / "script.py.txt", tmp_path)
    assert "keeps the figures of release 1.3.0" in result.stderr
    tables = list(stored.glob("*.csv"))
    assert len(tables) == 3
    for path in tables:
        assert (tmp_path / path.name).read_text() == path.read_text()
