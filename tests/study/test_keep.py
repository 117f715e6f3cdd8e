"""The arrays of keep=True are what the tables were made from."""

import numpy as np
import pytest
from gnuradio.onebitpsk import Ofdm, points, precode, sweep

from support import edge_distances, qam_distances


def test_the_arrays_obey_the_link_and_the_precoder_at_the_highest_snr():
    result = sweep(
        3, 8, 8, {"A": "qmmse", "B": "zf"}, [-10, 20], draws=70, csi_error=0.1, keep=True
    )
    kept = result.arrays["A"]
    channel, levels, sent = kept["channel"], kept["levels"], kept["indices"]
    assert levels.shape == (70, 4, 8)
    assert np.array_equal(sent, result.arrays["B"]["indices"])
    assert kept["received"] == pytest.approx(levels @ channel.swapaxes(1, 2) / 4, abs=1e-5)
    for draw in 0, 69:
        assert np.array_equal(
            levels[draw], precode(kept["csi"][draw], sent[draw], 8, "qmmse", snr_db=20)
        )
        distances = edge_distances(channel[draw], levels[draw], sent[draw], 8)
        assert kept["margin"][draw] == pytest.approx(distances.min(axis=-1), abs=1e-5)
    assert not np.allclose(kept["csi"], channel)
    assert (kept["margin"] <= 0).mean() == pytest.approx(result.summary[0]["noiseless_ser"])


def test_qam_in_several_batches_has_its_gain_and_its_margins():
    link = {"modulation": "qam", "draws": 2, "vectors_per_draw": 300, "vary": {"num_users": [1, 2]}}
    kept = sweep(2, 32, 16, "relax-descent", 10, **link, keep=True).arrays["relax-descent", 2]
    scaled = kept["received"] / kept["gain"]
    assert scaled.shape == (2, 300, 2)
    expected = qam_distances(scaled, kept["indices"], 16).min(axis=-1)
    assert kept["margin"] / kept["gain"] == pytest.approx(expected, abs=2e-3)  # fitted anew
    assert expected.min() > 0


@pytest.mark.parametrize("taps", [1, 3])
def test_with_ofdm_the_points_are_on_the_subcarriers(taps):
    grid = Ofdm(32, 20, 4)
    kept = sweep(2, 8, 4, "zf", 10, ofdm=grid, taps=taps, draws=2, keep=True).arrays["zf"]
    bins = np.fft.fft(kept["levels"], axis=2, norm="ortho")[:, :, grid.subcarriers]
    received = np.einsum("dskn,dtsn->dtsk", kept["channel"], bins) / 4
    assert kept["received"] == pytest.approx(received, abs=1e-4)
    assert received / kept["gain"] == pytest.approx(points(4)[kept["indices"]], abs=1e-3)


@pytest.mark.slow
def test_a_finished_folder_and_workers_give_the_same_arrays(tmp_path):
    first = sweep(2, 8, 4, "qzf", 5, tmp_path, draws=200, keep=True)
    again = sweep(2, 8, 4, "qzf", 5, tmp_path, draws=200, keep=True, jobs=2)
    assert again == first
    for name, values in first.arrays["qzf"].items():
        assert np.array_equal(again.arrays["qzf"][name], values)


def test_what_would_not_fit_is_refused_at_once(tmp_path):
    with pytest.raises(ValueError, match=r"would hold [\d,.]+ GB.*Divide draws"):
        sweep(draws=10**9, keep=True, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
