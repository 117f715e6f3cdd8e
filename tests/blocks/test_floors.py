"""An error floor is told once, by the block, by link and by a sweep."""

import re
import warnings

import numpy as np
import pytest
from gnuradio import blocks, onebitpsk

from flowgraphs import chain, csi_tag, source
from processes import onebitpsk as command
from support import messages, rayleigh

GRID = onebitpsk.Ofdm(64, 40, 6)


@pytest.mark.parametrize("coherence", [1, 200])
@pytest.mark.parametrize("grid", [None, GRID])
def test_the_block_tells_once_and_its_advice_works(capfd, grid, coherence):
    def log_with(dac):
        chain(
            onebitpsk.psk_source(2, 64, 2001),
            onebitpsk.multipath_fading(2, 8, 3 if grid else 1, coherence, ofdm=grid),
            onebitpsk.precoder(2, 8, 64, modulation="qam", ofdm=grid, dac=dac, gain_db=-3),
            blocks.null_sink(64),
        )
        return "".join(capfd.readouterr())

    log = log_with("2-level")
    assert log.count("wrong before any noise") == log.count("2-level DAC is too coarse") == 1
    assert "wrong before any noise" not in log_with(re.search(r"dac=(\d+-level)", log)[1])


def test_link_tells_of_a_floor_and_not_of_the_papers_link():
    flags = "--modulation", "qam", "--order", 64, "--users", 4, "--antennas", 12
    assert command("link", "--symbols", 3000, *flags).stderr.count("before any noise") == 1
    assert command("link", "--symbols", 3000, "--method", "relax-descent").stderr == ""


def test_a_sweep_names_the_method_and_the_cause():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = onebitpsk.sweep(4, 32, 8, "relax-descent,qmrt", 60, draws=50)
        onebitpsk.sweep(4, 32, 8, "relax-descent", 60, draws=50, csi_error=0.3)
    first, second = (str(warning.message) for warning in caught)
    assert re.search(r"without any noise, the SER is \de-\d+ with qmrt, as", first)
    assert "CSI is wrong" in second
    floors = [row["noiseless_ser"] for row in result.summary]
    assert floors == pytest.approx([point["ser"] for point in result.points], abs=0.005)


def test_a_sweep_names_two_users_side_by_side_and_is_cured_by_its_advice(tmp_path):
    channels = rayleigh(0, 6, 4, 32)
    channels[:, 2] = channels[:, 0] + 0.2 * channels[:, 2]
    np.save(tmp_path / "h.npy", channels)

    def floor(order, method="relax-descent:dac=2-level"):
        link = {"modulation": "qam", "channels": tmp_path / "h.npy", "draws": 60}
        return onebitpsk.sweep(4, 32, order, method, 60, **link).summary[0]["noiseless_ser"]

    with pytest.warns(UserWarning, match="users 0 and 2 have nearly the same channel") as caught:
        assert floor(64) > 1e-3
    advice = str(caught[0].message).split("removed the floor: ")[1]
    assert "iterations" not in advice
    assert floor(int(re.search(r"order=(\d+)", advice)[1])) < 1e-4
    assert floor(64, "relax-descent:" + re.search(r"dac=\d+-level", advice)[0]) < 1e-4


def test_the_block_blames_data_that_favour_the_corners(capfd):
    def log_with(indices):
        chain(
            blocks.vector_source_b(indices.ravel().tolist(), False, 8),
            onebitpsk.rayleigh_fading(8, 128, coherence=1000),
            onebitpsk.precoder(8, 128, 64, modulation="qam"),
            blocks.null_sink(8 * 128),
        )
        return "".join(capfd.readouterr())

    rng = np.random.default_rng(0)
    scrambled = rng.integers(64, size=(500, 8))
    regular = scrambled.copy()
    regular[::2] = rng.choice([0, 7, 56, 63], (250, 8))
    assert "Scramble the data" in log_with(regular)
    assert "before any noise" not in log_with(scrambled)


def test_the_objective_rate_follows_the_blocks_snr_and_tells_of_no_floor(capfd):
    channel, sent = rayleigh(3, 4, 32), messages(3, 16, 600, 4)
    block = onebitpsk.precoder(4, 32, 16, modulation="qam", objective="rate", snr_db=20)
    block.set_snr_db(-3)
    chain(
        source(sent.astype(np.uint8), [csi_tag(0, channel)]),
        block,
        sink := blocks.vector_sink_c(32),
    )
    expected = onebitpsk.precode(channel, sent, 16, modulation="qam", objective="rate", snr_db=-3)
    assert np.array_equal(np.reshape(sink.data(), (-1, 32)), expected)
    assert "before any noise" not in "".join(capfd.readouterr())
