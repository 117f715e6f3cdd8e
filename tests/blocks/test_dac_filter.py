"""The DAC filter, measured with SciPy's own estimates."""

import numpy as np
import pytest
from gnuradio import blocks, onebitpsk
from gnuradio.onebitpsk.sim.config import ChannelModel, LinkConfig, PerfectCsi
from gnuradio.onebitpsk.sim.run import run_link
from scipy import signal

from benchmarks.radios import Bed, Loop, wideband_frame
from flowgraphs import chain, data, source
from processes import link
from support import messages, rayleigh

pytestmark = pytest.mark.slow

GRID = onebitpsk.Ofdm(256, 120, 16)
LINK = "--users 4 --antennas 32 --order 16 --modulation qam --ofdm 256,120,16 --taps 4 --seed 1"


def filtered(x, *design):
    block = onebitpsk.dac_filter(x.shape[1], GRID, *design)
    return data(chain(source(x), block, blocks.vector_sink_c(x.shape[1])), x.shape[1]), block


def test_a_station_keeps_out_of_the_adjacent_channels():
    loop, sink = Loop(wideband_frame(8, 4), Bed(20), 1, users=2), blocks.vector_sink_c(8)
    loop.top.connect(loop.stations.traffic, sink)
    loop.run()
    stream, ratios = data(sink, 8)[: 3 * loop.period], []
    for design in ("ellip:order=6", "hold"):
        fine = filtered(stream, design, 4)[0]
        bins, power = signal.welch(
            fine, 1024, "blackmanharris", 4096, detrend=False, return_onesided=False, axis=0
        )
        own, *beside = (power[abs(bins - middle) < 60].sum() for middle in (0, -133.3, 133.3))
        ratios.append(10 * np.log10(own / max(beside)))
    assert ratios[0] > 48
    assert ratios[1] < 14


@pytest.mark.parametrize(("design", "rate"), [("ellip", 1), ("butter:order=2", 4), ("cheby1", 3)])
def test_the_response_is_that_of_the_block(design, rate):
    out, block = filtered(np.eye(2048, 1, dtype=complex), design, rate)
    found = np.fft.fft(out[rate - 1 :: rate, 0])[8 * GRID.subcarriers]
    np.testing.assert_allclose(found, block.response, atol=1e-4)
    assert np.mean(abs(found) ** 2) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("csi", "loss"), [("perfect", 0.4), ("sounded", 0.7)])
def test_the_link_loses_little(csi, loss, tmp_path):
    flags = f"{LINK} --csi {csi} --symbols 48600"
    result = link(f"{flags} --snr-db 9 --dac-filter ellip:order=6 --plot {tmp_path}/air")
    assert result["ser"] < link(f"{flags} --snr-db {9 - loss}")["ser"]
    assert result["aclr_db"] > 48
    assert 5 < result["papr_db"] < 6.5
    assert (tmp_path / "air.png").exists()


def test_a_sweep_tells_the_same(tmp_path):
    study = 4, 32, 16, "relax-descent", "7:11"
    common = {"modulation": "qam", "ofdm": GRID, "taps": 4, "draws": 6}
    (plain,) = onebitpsk.sweep(*study, **common).summary
    for _ in ("made", "read back"):
        (own,) = onebitpsk.sweep(*study, tmp_path, dac_filter="ellip", **common).summary
        assert own["needed_snr_db"] == pytest.approx(plain["needed_snr_db"], abs=0.3)
        assert own["aclr_db"] > 48
    assert (tmp_path / "emissions.png").exists()


@pytest.mark.parametrize("design", ["bessel", "ellip:order=99", "butter:stop_db=3", "ellip:edge=9"])
def test_a_bad_design_is_refused(design):
    with pytest.raises(ValueError, match=r"design|order|stop_db|edge"):
        onebitpsk.dac_filter(4, GRID, design)


@pytest.mark.parametrize(
    ("grid", "design"),
    [
        (onebitpsk.Ofdm(64, 12, 8), "ellip"),
        (onebitpsk.Ofdm(64, 30, 8), "cheby1"),
        (onebitpsk.Ofdm(64, 52, 16), "ellip:order=10:stop_db=80"),
    ],
    ids=str,
)
def test_the_aclr_is_that_of_a_fine_periodogram_of_the_blocks_output(grid, design):
    size, width = grid.fft_length, grid.occupied
    channel = np.fft.fft(rayleigh(0, 4, 2, 8), size, axis=0)[grid.subcarriers]
    x = onebitpsk.precode(channel, messages(0, 4, 128, width, 2), 4, ofdm=grid)
    x = np.concatenate([x[:, size - grid.prefix_length :], x], axis=1).reshape(-1, 8)
    stages = source(x), onebitpsk.dac_filter(8, grid, design, 4), blocks.vector_sink_c(8)
    welch = 4 * size, "blackmanharris", 32 * 4 * size
    bins, power = signal.welch(
        data(chain(*stages), 8).T, *welch, detrend=False, return_onesided=False
    )
    own, *beside = (
        power[:, abs(bins - side * width / 0.9) <= width / 2 + 0.5].sum() for side in (0, -1, 1)
    )
    expected = pytest.approx(10 * np.log10(own / max(beside)), abs=1)

    settings = 2, 8, 4, "psk", "relax-descent", 10, ChannelModel(taps="4"), grid, design
    for symbols in 30, 300:
        result = run_link(LinkConfig(PerfectCsi(), *settings, symbols * width))
        assert result.emissions.figures()["aclr_db"] == expected
    swept = onebitpsk.sweep(2, 8, 4, "relax-descent", 10, ofdm=grid, taps=4, dac_filter=design)
    assert swept.summary[0]["aclr_db"] == expected
