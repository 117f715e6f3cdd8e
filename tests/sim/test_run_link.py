"""The simulated links, from a configuration and without the command line."""

from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, onebitpsk
from gnuradio.onebitpsk.sim.config import (
    ChannelFile,
    LinkConfig,
    LoopSettings,
    PerfectCsi,
    SoundedCsi,
    Stations,
)
from gnuradio.onebitpsk.sim.run import run_link

from benchmarks.radios import Bed, Log, Loop
from support import cells, rayleigh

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
    assert stats["unserved_users"] == [0, 1]


def test_a_seed_of_128_bits_counts_in_full():
    first, again, other = (run_link(replace(LINK, seed=2**bits + 1)) for bits in (127, 127, 126))
    assert first.stats == again.stats != other.stats


def test_the_symbols_port_gives_what_a_frame_receiver_detects():
    frame = onebitpsk.Frame(16, 16, 300, 2, "qam", onebitpsk.Ofdm(64, 30, 8))
    loop, log = Loop(frame, Bed(30), 2, users=2), Log()
    split, sink = blocks.vector_to_streams(8, 2), blocks.vector_sink_b()
    loop.top.msg_connect(loop.base, "symbols", log, "in")
    loop.top.connect(loop.channel, split, blocks.null_sink(8))
    loop.top.connect((split, 1), onebitpsk.frame_receiver(1, frame), sink)
    loop.run()
    fields, payloads = zip(*map(pmt.to_python, log.messages[1:10]), strict=True)
    assert [(own["frame"], own["users"]) for own in fields] == [(n, 2) for n in range(1, 10)]
    assert fields[0]["orders"].tolist() == [16, 16]
    assert np.array_equal(np.concatenate(payloads)[1::2], sink.data()[: 9 * 300])


def on_file(channels, mode, keywords=None, **settings):
    file = ChannelFile(channels, keywords or {}, holds_first=mode.coherence is None)
    return run_link(replace(LINK, mode=mode, channel=file, **settings)).stats


def test_the_stations_run_on_a_3gpp_drop_by_subcarrier():
    keywords = {"axes": "realization,subcarrier,user,antenna", "normalize": "user"}
    link = {"users": 4, "antennas": 32, "ofdm": onebitpsk.Ofdm(256, 120, 16), "snr_db": 15}
    stats = on_file(cells("umi_32x4")[:1], Stations(packets=5, code="3/4"), keywords, **link)
    assert (stats["packets"], stats["packet_loss"]) == ([5] * 4, 0)


def test_the_stations_hold_a_files_first_channel_or_step_through_it():
    """The channel turns slowly, and user 1 fades away from the twelfth realisation on."""
    turns = np.exp(0.02j * np.arange(80)[:, None, None] * np.linspace(-1, 1, 16))
    track = rayleigh(0, 2, 16) * turns
    track[12:, 1] *= 0.01
    held, stepped = (
        on_file(track, Stations(packets=3, code="1/2", coherence=own), snr_db=15)
        for own in (None, 1)
    )
    assert held["packet_loss_per_user"] == [0, 0]
    assert stepped["packet_loss_per_user"][0] == 0
    assert stepped["packet_loss_per_user"][1] > 0.5
    with pytest.warns(UserWarning, match="first of the file's 80 channels"):
        run_link(replace(LINK, mode=Stations(packets=1), channel=ChannelFile(track)))


def test_with_bpsk_on_a_small_array_the_stronger_user_loses_nothing():
    rng = np.random.default_rng(0)
    channel = (rng.normal(size=(2, 4)) + 1j * rng.normal(size=(2, 4))) / 2**0.5
    link = {"antennas": 4, "order": 2, "snr_db": 5}
    stats = on_file(channel, Stations(packets=5, code="1/2"), {"normalize": "none"}, **link)
    assert stats["packet_loss_per_user"][1] == 0
