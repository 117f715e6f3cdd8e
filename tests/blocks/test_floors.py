"""An error floor is told once, by the block, by link and by a sweep."""

import warnings

import pytest
from gnuradio import blocks, onebitpsk

from flowgraphs import chain
from processes import onebitpsk as command

GRID = onebitpsk.Ofdm(64, 40, 6)


@pytest.mark.parametrize("coherence", [1, 200])
@pytest.mark.parametrize("grid", [None, GRID])
@pytest.mark.parametrize(("dac", "told"), [("2-level", 1), ("32-level", 0)])
def test_the_block_tells_once_and_its_advice_works(capfd, grid, coherence, dac, told):
    chain(
        onebitpsk.psk_source(2, 64, 2001),
        onebitpsk.multipath_fading(2, 8, 3 if grid else 1, coherence, ofdm=grid),
        onebitpsk.precoder(2, 8, 64, modulation="qam", ofdm=grid, dac=dac, gain_db=-3),
        blocks.null_sink(64),
    )
    log = "".join(capfd.readouterr())
    assert log.count("wrong before any noise") == log.count("more DAC levels") == told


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
    assert "with qmrt are wrong before any noise" in first
    assert "CSI is wrong" in second
    floors = [row["noiseless_ser"] for row in result.summary]
    assert floors == pytest.approx([point["ser"] for point in result.points], abs=0.005)
