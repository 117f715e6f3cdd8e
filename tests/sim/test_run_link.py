"""The simulated links, from a configuration and without the command line."""

from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, onebitpsk
from gnuradio.onebitpsk.sim.config import LinkConfig, LoopSettings, PerfectCsi, SoundedCsi, Stations
from gnuradio.onebitpsk.sim.run import run_link

from benchmarks.radios import Bed, Log, Loop

LINK = LinkConfig(PerfectCsi(), 2, 16, 8, "psk", "relax-descent", 7, symbols=20_000)
IMPAIRED = LoopSettings(max_delay=100, max_carrier_offset=0.01)


@pytest.mark.parametrize(
    "mode", [PerfectCsi(), SoundedCsi(IMPAIRED), Stations(IMPAIRED, doppler_hz=3)], ids=str
)
def test_a_seed_fixes_every_count(mode):
    first, again, other = (run_link(replace(LINK, mode=mode, seed=seed)) for seed in (1, 1, 2))
    assert 1e-3 < first.stats["ser"] < 0.1
    assert (first.stats, first.vectors) == (again.stats, again.vectors)
    assert first.stats["symbol_errors"] != other.stats["symbol_errors"]


def test_perfect_csi_includes_the_dac_filter():
    link = replace(LINK, order=16, modulation="qam", ofdm=onebitpsk.Ofdm(64, 30, 8), snr_db=25)
    assert run_link(replace(link, dac_filter="ellip")).stats["ser"] < 1e-3


def test_a_user_that_is_never_served_loses_all_and_the_run_ends():
    stats = run_link(replace(LINK, mode=Stations(packets=50), snr_db=-30)).stats
    assert (stats["packets"], stats["packet_loss"], stats["goodput"]) == ([50, 50], 1, 0)
    assert stats["ser"] == pytest.approx(7 / 8, abs=0.01)


def test_the_symbols_port_gives_what_a_frame_receiver_detects():
    frame = onebitpsk.Frame(16, 16, 300, 2, "qam", onebitpsk.Ofdm(64, 30, 8))
    loop, log = Loop(frame, Bed(30), 2, users=2), Log()
    split, sink = blocks.vector_to_streams(8, 2), blocks.vector_sink_b()
    loop.top.msg_connect(loop.base, "symbols", log, "in")
    loop.top.connect(loop.channel, split, blocks.null_sink(8))
    loop.top.connect((split, 1), onebitpsk.frame_receiver(1, frame), sink)
    loop.run()
    fields, payloads = zip(*map(pmt.to_python, log.messages[1:10]), strict=True)
    assert fields == tuple({"frame": number, "users": 2} for number in range(1, 10))
    assert np.array_equal(np.concatenate(payloads)[1::2], sink.data()[: 9 * 300])
