"""What release 1.1.0 promised. The files in v1_1_0 were made by it, and are never edited."""

import hashlib
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebitpsk

from flowgraphs import data, post, run, source, stored
from processes import execute, link, totals
from processes import onebitpsk as command

pytestmark = pytest.mark.slow

STORED = Path(__file__).parent / "v1_1_0"
KEYS = json.loads((STORED / "keys.json").read_text())
FRAME = onebitpsk.Frame(16, 16, 400, 2, "qam", onebitpsk.Ofdm(64, 40, 6))
PACKETS = [bytes(i * 7 % 256 for i in range(size)) for size in (0, 1, 50, 300, 20)]
TAPS_PDU = bytes.fromhex(
    "070907020008616e74656e6e617303000000010907020005757365727303000000010907020004746170730300"
    "000002060a0a0000000201003f800000000000000000000040000000"
)
REPORT_PDU = bytes.fromhex(
    "0709070200056e6f697365043fe00000000000000907020004746170730300000002090702000475736572030000"
    "0000060a0a0000000201003f800000000000000000000040000000"
)


@pytest.mark.parametrize("flags", KEYS["link"])
def test_link_prints_the_released_keys(flags):
    assert set(link(flags)) >= set(KEYS["link"][flags])


def test_wideband_csi_and_reports_keep_their_bytes():
    assert pmt.serialize_str(onebitpsk.csi_to_pmt([[[1]], [[2j]]], "tap")) == TAPS_PDU
    top, collector, log = gr.top_block(), onebitpsk.csi_collector(1, 1), blocks.message_debug()
    top.msg_connect(collector, "csi", log, "store")
    post(collector, "report", pmt.deserialize_str(REPORT_PDU))
    post(collector, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    run(top)
    assert pmt.serialize_str(log.get_message(0)) == TAPS_PDU


def test_the_packets_of_the_released_base_station_are_received():
    """packets.ci16 is what a user heard of it, through three taps, a carrier offset and noise."""
    samples = (np.fromfile(STORED / "packets.ci16", "<i2") / 2000).view(complex)
    top, logs = gr.top_block(), {name: blocks.message_debug() for name in ("report", "packet")}
    receiver, unpacker = onebitpsk.frame_receiver(0, FRAME), onebitpsk.packet_receiver(0, FRAME)
    top.connect(source(samples), receiver, unpacker)
    top.msg_connect(receiver, "report", logs["report"], "store")
    top.msg_connect(unpacker, "out", logs["packet"], "store")
    run(top)
    assert [bytes(content) for _, content in stored(logs["packet"])] == PACKETS
    assert set(receiver.status()) >= set(KEYS["status"])
    for name, log in logs.items():
        assert set(stored(log)[0][0]) >= set(KEYS[name])


def test_a_released_user_would_get_the_same_frames():
    """All but the precoded levels, which may get better."""
    top, sender = gr.top_block(), onebitpsk.packet_sender(1, FRAME)
    builder, precoder = (
        onebitpsk.frame_builder(1, FRAME),
        onebitpsk.precoder(1, 16, 16, frame=FRAME),
    )
    post(sender, "csi", onebitpsk.csi_to_pmt(np.ones((1, 16))))
    for packet in PACKETS:
        sender.send(0, packet)
    messages, levels = blocks.vector_sink_b(), blocks.vector_sink_c(16)
    top.connect(sender, blocks.head(1, 1600), builder, precoder, levels)
    top.connect(builder, messages)
    run(top)
    assert hashlib.sha256(bytes(messages.data())).hexdigest() == (
        "c930b48287fdae17dbaffc5d8b0d7252a4434585f8e06d40135352d6789d932f"
    )
    first = data(levels, 16)[: FRAME.length * 70].astype(np.complex64)
    assert hashlib.sha256(first.view(np.float32).astype(np.int8)).hexdigest() == (
        "fb9d17d91f4fea20937cd9d89e52e59fd10263cd9c3bde77f73408f899189500"
    )


def test_saved_ofdm_link_runs(tmp_path):
    command("grc", STORED / "ofdm_link.grc", "--compile", tmp_path)
    count, ser = totals(execute(sys.executable, tmp_path / "ofdm_link.py").stdout)
    assert count == 960_000
    assert ser < 8e-4


def test_finished_ofdm_sweep_opens_whole(tmp_path):
    link = {"modulation": "qam", "ofdm": onebitpsk.Ofdm(32, 20, 4), "taps": 3, "draws": 12}
    settings = 2, 16, 16, "relax-descent,qzf", "5:5:15"
    shutil.copy(STORED / "sweep/sweep.json", tmp_path)
    with pytest.warns(UserWarning, match=r"figures of release 1\.1\.0"):
        old = onebitpsk.sweep(*settings, tmp_path, **link)
    for path in (STORED / "sweep").glob("*.csv"):
        assert (tmp_path / path.name).read_text() == path.read_text()
    new = onebitpsk.sweep(*settings, **link)
    qzf = [[p["ser"] for p in result.points if p["method"] == "qzf"] for result in (old, new)]
    assert qzf[1] == pytest.approx(qzf[0], rel=0.01)
