"""What release 1.0.0 promised. The files in v1_0_0 were made by it, and are never edited."""

import hashlib
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, onebitpsk

from flowgraphs import chain, data, post, run, source
from processes import execute, link, totals
from processes import onebitpsk as command

pytestmark = pytest.mark.slow

STORED = Path(__file__).parent / "v1_0_0"
CSI_PDU = bytes.fromhex(
    "070907020008616e74656e6e61730300000002090702000575736572730300000001"
    "060a0a0000000201003f800000000000000000000040000000"
)
REPORT_PDU = bytes.fromhex(
    "070907020004757365720300000001060a0a0000000201003f800000000000000000000040000000"
)


def test_link_prints_the_released_keys_and_counts():
    result = link("--users 4 --antennas 32 --symbols 20000 --snr-db 10")
    keys = {"users", "antennas", "order", "method", "csi", "seed", "snr_db", "symbols", "ser"}
    keys |= {"ber", "ser_per_user", "ber_per_user", "symbol_errors", "bit_errors"}
    assert set(result) >= keys | {"vectors_per_second"}
    # Another instruction set may round a few vectors differently.
    assert result["symbol_errors"] == pytest.approx([658, 701, 666, 669], abs=2)
    assert result["bit_errors"] == pytest.approx([659, 701, 668, 672], abs=2)
    sounded = link("--users 2 --antennas 16 --order 4 --symbols 3000 --csi sounded")
    names = ("frame_length", "pilot_overhead", "header_overhead", "missed_frames")
    assert [sounded[name] for name in names] == [2400, 64 / 2400, 352 / 2400, 0]


def test_csi_and_report_pdus_keep_their_bytes():
    assert pmt.serialize_str(onebitpsk.csi_to_pmt([[1, 2j]])) == CSI_PDU
    assert onebitpsk.csi_from_pmt(pmt.deserialize_str(CSI_PDU), 1, 2).tolist() == [[1, 2j]]

    top, collector, log = gr.top_block(), onebitpsk.csi_collector(2, 2), blocks.message_debug()
    top.msg_connect(collector, "csi", log, "store")
    for _ in range(2):
        post(collector, "report", pmt.deserialize_str(REPORT_PDU))
    post(collector, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    run(top)
    assert onebitpsk.csi_from_pmt(log.get_message(0), 2, 2).tolist() == [[0, 0], [1, 2j]]


def test_frame_keeps_its_samples_and_is_received():
    frame, channel = onebitpsk.Frame(6, 4, 32, 1), np.exp(1j * np.arange(12) ** 2).reshape(2, 6)
    precoder = onebitpsk.precoder(2, 6, 4, frame=frame)
    post(precoder, "csi", onebitpsk.csi_to_pmt(channel))
    stages = onebitpsk.psk_source(2, 4, 64), onebitpsk.frame_builder(2, frame), precoder
    x = data(chain(*stages, blocks.vector_sink_c(6)), 6).astype(np.complex64)
    assert hashlib.sha256(x.view(np.float32).astype(np.int8)).hexdigest() == (
        "471e43a87d820c9fa1b80c5e5b27661676785d97b43e98032466999d1ec25abd"
    )
    heard = chain(
        source(x @ channel[0]), onebitpsk.frame_receiver(0, frame), blocks.vector_sink_b()
    )
    sent = chain(onebitpsk.psk_source(2, 4, 64), blocks.vector_sink_b(2))
    assert np.array_equal(heard.data(), data(sent, 2)[:, 0])


def test_recording_keeps_its_data_and_fields(tmp_path):
    link(f"--users 2 --antennas 4 --order 4 --symbols 16 --record {tmp_path}/tx")
    old, new = (json.loads((folder / "tx.sigmf-meta").read_text()) for folder in (STORED, tmp_path))
    for meta in (old, new):
        del meta["global"]["core:recorder"], meta["global"]["core:version"]
    assert new == old
    assert (tmp_path / "tx.sigmf-data").read_bytes() == (STORED / "tx.sigmf-data").read_bytes()


@pytest.mark.parametrize(
    ("name", "symbols", "most"), [("paper_link", 1_600_000, 2.4e-3), ("closed_loop", 409_600, 1e-4)]
)
def test_saved_flowgraph_compiles_and_runs(tmp_path, name, symbols, most):
    command("grc", STORED / f"{name}.grc", "--compile", tmp_path)
    count, ser = totals(execute(sys.executable, tmp_path / f"{name}.py").stdout)
    assert count == symbols
    assert ser < most


def test_program_that_the_release_generated_runs():
    count, ser = totals(execute(sys.executable, STORED / "four_users.py.txt").stdout)
    assert count == 400_000
    assert 3e-4 < ser < 3e-3


def test_finished_sweep_opens_whole_and_a_half_done_one_is_not_continued(tmp_path):
    settings = (2, 8, 4, "iht-bf,qmmse", "0:5:10")
    shutil.copy(STORED / "sweep/sweep.json", tmp_path)
    with pytest.warns(UserWarning, match=r"figures of release 1\.0\.0"):
        stored = onebitpsk.sweep(*settings, tmp_path, draws=200)
    for name in ("results.csv", "summary.csv"):
        assert (tmp_path / name).read_text() == (STORED / "sweep" / name).read_text()
    anew = onebitpsk.sweep(*settings, draws=200)
    assert [p["ser"] for p in anew.points] == pytest.approx([p["ser"] for p in stored.points])

    record = json.loads((tmp_path / "sweep.json").read_text())
    (tmp_path / "sweep.json").write_text(json.dumps(record | {"tasks_done": 2}))
    with pytest.raises(ValueError, match=r"other versions: onebitpsk 1\.0\.0"):
        onebitpsk.sweep(*settings, tmp_path, draws=200)


def test_the_imports_of_the_released_precoder_example_work():
    from gnuradio.onebitpsk.phy.psk import constellation  # noqa: PLC0415
    from gnuradio.onebitpsk.precoders.levels import one_bit  # noqa: PLC0415

    assert one_bit(constellation(8)[[[1, 3]]]).tolist() == [[1 + 1j, -1 + 1j]]
