"""What release 1.2.0 promised. The files in v1_2_0 were made by it, and are never edited."""

import shutil

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebitpsk
from release.station_recordings import USERS, Flowgraph, packets_for
from release.stored import StoredRelease, contents

from flowgraphs import run, source
from processes import link

pytestmark = pytest.mark.slow

RELEASE = StoredRelease("1.2.0")
STORED, KEYS, SCENARIOS = RELEASE.folder, RELEASE.keys, RELEASE.scenarios


def payload_indices(frame, user, samples):
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(source(samples), onebitpsk.frame_receiver(user, frame), sink)
    run(top)
    return np.array(sink.data())


@pytest.mark.parametrize("flags", KEYS["link"])
def test_link_prints_the_released_keys(flags):
    assert set(link(flags)) >= set(KEYS["link"][flags])


@pytest.mark.parametrize("user", range(USERS))
@pytest.mark.parametrize("name", SCENARIOS)
def test_a_user_receives_the_released_base_station_and_reports_as_it_did(name, user):
    station, packets, reports = RELEASE.replay_to_user(name, user)
    assert packets == packets_for(SCENARIOS[name], user)
    assert set(station.status()) >= set(KEYS["user_status"])
    for (fields, vector), released in zip(reports, RELEASE.report_pdus(name, user), strict=True):
        old_fields, old_vector = pmt.to_python(released)
        old_fields["run"] = fields["run"]  # it is drawn anew at each start
        assert {key: fields[key] for key in old_fields} == pytest.approx(old_fields, rel=1e-3)
        assert vector == pytest.approx(old_vector, abs=1e-4)


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_base_station_answers_the_released_users_as_it_did(name):
    scenario = SCENARIOS[name]
    graph = Flowgraph(scenario, RELEASE.reports(name), csi_timeout=60)
    logs = [graph.log(station, "out") for station in graph.users]
    run(graph.top)
    assert graph.base.rejected_reports == 0
    assert set(graph.base.status(0)) >= set(KEYS["base_status"])
    for user, log in enumerate(logs):
        assert contents(log) == packets_for(scenario, user)
    if scenario.method == "qzf":
        # Another processor may round a level that lies at a threshold the other way.
        same = graph.transmitted() == RELEASE.recording(name)["transmitted"]
        assert same.mean() > 0.9999
        return
    # The levels of relax-descent may get better, but they must carry the same symbols.
    for user, sink in enumerate(graph.received):
        new = payload_indices(scenario.frame, user, np.array(sink.data()))
        old = payload_indices(scenario.frame, user, RELEASE.samples(name, user))
        assert len(old) == (scenario.frames - 1) * scenario.frame.payload_length
        assert (new == old).mean() > 0.999


def test_finished_sweep_with_a_dac_filter_opens_whole(tmp_path):
    settings = 2, 16, 16, "relax-descent,qzf", "5:5:15"
    keywords = {
        "modulation": "qam",
        "ofdm": onebitpsk.Ofdm(64, 30, 8),
        "taps": 3,
        "dac_filter": "ellip:order=6",
        "draws": 6,
    }
    shutil.copy(STORED / "sweep/sweep.json", tmp_path)
    with pytest.warns(UserWarning, match=r"release 1\.2\.0") as caught:
        old = onebitpsk.sweep(*settings, tmp_path, **keywords)
    assert any("aclr_db is too low" in str(each.message) for each in caught)
    for path in (STORED / "sweep").glob("*.csv"):
        assert (tmp_path / path.name).read_text() == path.read_text()
    new = onebitpsk.sweep(*settings, **keywords)
    assert new.summary[0]["aclr_db"] > old.summary[0]["aclr_db"] + 5
    for key in "ser", "bits_per_symbol":
        then, now = ([p[key] for p in r.points if p["method"] == "qzf"] for r in (old, new))
        assert now == pytest.approx(then, rel=0.01)
