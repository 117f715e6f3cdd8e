"""Methods against slow, literal versions of their definitions."""

import itertools

import numpy as np
import pytest
from gnuradio.onebitpsk import precode

from support import margin, messages, outside_file, paper_lambda, rayleigh


def literal_iht_bf(matrix, flip, selection):
    accumulator, x = np.zeros((2, matrix.shape[1]))
    for _ in range(12):
        accumulator += matrix.T @ (2.0 * (matrix @ x <= 0))
        x = np.where(accumulator >= 0, 1.0, -1.0) * (np.abs(accumulator) > 3 if selection else 1)
    for i in range(len(x) if flip else 0):
        levels = (0, 1, -1) if selection else (1, -1)
        x[i] = max(levels, key=lambda level: (matrix @ np.r_[x[:i], level, x[i + 1 :]]).min())
    return x.view(complex)


@pytest.mark.parametrize("backend", ["numpy", "native"])
@pytest.mark.parametrize("method", ["iht", "iht-bf"])
@pytest.mark.parametrize("order", [2, 4, 8, 32])
@pytest.mark.parametrize("selection", [True, False])
def test_iht_bf_is_the_papers(backend, method, order, selection):
    channel, sent = rayleigh(0, 5, 27), messages(0, order, 20, 5)
    channel[:, 3] = 0  # a dead antenna, where every level ties
    unit = channel / np.sqrt(np.mean(np.abs(channel) ** 2))
    expected = [
        literal_iht_bf(paper_lambda(unit, row, order), method == "iht-bf", selection)
        for row in sent
    ]
    x = precode(channel, sent, order, method, backend=backend, antenna_selection=selection)
    assert np.array_equal(x, expected)


@pytest.mark.parametrize(
    ("users", "antennas", "order"), [(2, 4, 4), (2, 5, 16), (3, 4, 2), (4, 3, 8)]
)
@pytest.mark.parametrize("levels", [(-1, 0, 1), (-1, 1)])
def test_exhaustive_has_the_brute_force_margin_and_box_limit_bounds_it(
    users, antennas, order, levels
):
    channels, sent = rayleigh(1, 8, users, antennas), messages(1, order, 8, users)
    candidates = np.array(list(itertools.product(levels, repeat=2 * antennas)), float).view(complex)
    best = np.array(
        [margin(h, candidates, row, order).max() for h, row in zip(channels, sent, strict=True)]
    )
    x = precode(channels, sent, order, "exhaustive", antenna_selection=0 in levels)
    assert margin(channels, x, sent, order) == pytest.approx(best, abs=1e-9)
    assert (
        margin(channels, precode(channels, sent, order, "box-limit"), sent, order) >= best - 1e-6
    ).all()


def test_linear_methods_follow_their_formulas():
    channel, sent = rayleigh(2, 4, 16).astype(complex) / 3, messages(2, 8, 30, 4)
    symbols, adjoint = np.exp(2j * np.pi * sent.T / 8), channel.conj().T
    for method, weights in {
        "qzf": np.linalg.pinv(channel),
        "qmrt": adjoint,
        "qmmse": adjoint @ np.linalg.inv(channel @ adjoint + 4 * 10**-0.3 * np.eye(4)),
    }.items():
        x = (weights @ symbols).T
        assert np.array_equal(
            precode(channel, sent, 8, method, snr_db=3), np.sign(x.real) + 1j * np.sign(x.imag)
        )
    x = (np.linalg.pinv(channel) @ symbols).T
    assert precode(channel, sent, 8, "zf") == pytest.approx(
        x * 32**0.5 / np.linalg.norm(x, axis=1)[:, None]
    )


@pytest.mark.parametrize("backend", ["numpy", "native"])
@pytest.mark.parametrize(("name", "order"), [("qpsk", 4), ("8psk", 8)])
def test_iht_bf_gives_the_known_answers(backend, name, order):
    known = np.load(outside_file("known_answers.npz"))
    x = precode(known["channel"], known[f"messages_{name}"], order, backend=backend)
    assert np.array_equal(x, known[f"iht_bf_{name}"])


@pytest.mark.parametrize("method", ["qzf", "qmmse", "qmrt", "squid", "c2po"])
def test_baselines_give_the_public_simulators_outputs(method):
    known = np.load(outside_file("known_answers.npz"))
    x, expected = (
        precode(known["channel"], known["messages_8psk"], 8, method, snr_db=10),
        known[f"{method}_8psk"],
    )
    same = np.mean([x.real == expected.real, x.imag == expected.imag])
    assert same >= (0.99 if method == "c2po" else 1)
