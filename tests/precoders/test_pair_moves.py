"""The search that moves two DACs at once."""

from functools import partial
from itertools import product

import numpy as np
import pytest
from gnuradio.onebitpsk import precode
from gnuradio.onebitpsk.precoders.relax_descent.single_carrier.pairs import shortest_pairs

from links import channel_of, loss
from support import is_legal, messages, rayleigh


def test_each_antenna_gets_the_partners_that_cancel_it_best():
    rows, steps = rayleigh(0, 3, 11).astype(complex), 1j ** np.arange(4)
    pairs = shortest_pairs(rows, partners=2, window=5)
    lengths = np.linalg.norm((rows[:, pairs // 4] * steps[pairs % 4]).sum(axis=-1), axis=0)
    for antenna, found in enumerate(lengths.reshape(2, 11, 4).swapaxes(0, 1)):
        others = (antenna + np.arange(1, 6)) % 11
        shortest = [
            min(np.linalg.norm(rows[:, antenna] + step * rows[:, other]) for step in steps)
            for other in others
        ]
        assert found == pytest.approx(np.tile(sorted(shortest)[:2], (4, 1)).T)
    assert len({frozenset(pair) for pair in pairs.tolist()}) == len(pairs)


@pytest.mark.parametrize(
    ("kind", "size", "link", "most_db"),
    [
        ("cell", (4, 32), {"order": 64}, 7.8),
        ("cell", (16, 128), {"order": 64}, 8.3),
        ("cell", (16, 128), {"order": 16, "modulation": "psk"}, 3.0),
        ("correlated", (5, 56), {"order": 64}, 7.2),
        ("correlated", (5, 56), {"order": 64, "dac": "2-level"}, 8.6),
        ("path loss", (5, 56), {"order": 64}, 6.0),
    ],
)
def test_dense_constellations_lose_little_where_single_steps_are_too_coarse(
    kind, size, link, most_db
):
    losses = [loss(channel_of(kind, seed, *size, None), None, **link) for seed in range(5)]
    assert np.isfinite(losses).all()
    assert np.median(losses) < most_db


@pytest.mark.parametrize("dac", ["2-level", "3-level", "4-level", "9-level"])
@pytest.mark.parametrize(("modulation", "order"), [("psk", 32), ("qam", 64)])
def test_long_searches_keep_to_the_alphabet_whatever_the_batch_and_threads(dac, modulation, order):
    for users, antennas in product([2, 5, 9], [3, 10, 37]):
        channel = channel_of("correlated", 0, users, antennas, None)[0]
        sent = messages(0, order, 70, users)
        options = {"modulation": modulation, "dac": dac, "search_moves": 50, "rescue_passes": 1}
        run = partial(precode, channel, order=order, method="relax-descent", **options)
        x = run(sent)
        assert is_legal(x, dac)
        assert np.array_equal(x, run(sent, threads=2))
        assert np.array_equal(x[67], run(sent[67]))


@pytest.mark.parametrize(("modulation", "order"), [("psk", 32), ("qam", 64)])
def test_the_kernel_searches_as_well_as_numpy(modulation, order):
    channel = channel_of("correlated", 1, 5, 45, None)
    link = {"modulation": modulation, "points": 200, "rescue_passes": 0}
    unsearched, fast, plain = (
        loss(channel, None, order, search_moves=moves, backend=backend, **link)
        for moves, backend in ((0, "native"), (40, "native"), (40, "numpy"))
    )
    assert fast == pytest.approx(plain, abs=0.25)
    assert fast < unsearched - 1
