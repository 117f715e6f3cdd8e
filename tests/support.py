"""Inputs, and reference calculations that share no code with the package."""

from bisect import bisect_left
from pathlib import Path

import numpy as np
import pytest
import scipy
from scipy.special import ndtr

ROOT = Path(__file__).parents[1]
HAS_MILP = tuple(map(int, scipy.__version__.split(".")[:2])) >= (1, 10)
needs_milp = pytest.mark.skipif(not HAS_MILP, reason="branch-and-bound needs SciPy 1.10")


def outside_file(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the outside reference {name} is not beside this checkout")
    return path


def rayleigh(seed, *shape):
    rng = np.random.default_rng([seed, 1])
    return ((rng.normal(size=shape) + 1j * rng.normal(size=shape)) / 2**0.5).astype(np.complex64)


def cells(name):
    """3GPP drops with their path loss: (drops, K, Nt), or (drops, 120, K, Nt)."""
    stored = np.load(ROOT / f"examples/data/{name}.npy")
    return stored if np.iscomplexobj(stored) else stored @ np.array([1, 1j])


def messages(seed, order, *shape):
    return np.random.default_rng([seed, 2]).integers(order, size=shape).astype(np.uint8)


def received(channel, x):
    return (channel.astype(complex) @ x[..., None])[..., 0] / np.sqrt(2 * channel.shape[-1])


def edge_distances(channel, x, sent, order):
    """How far each noiseless point lies inside the two edges of its sector, (T, K, 2)."""
    turned = received(channel, x) * np.exp(-2j * np.pi * sent / order)
    angle, half = np.angle(turned), np.pi / order
    return np.abs(turned)[..., None] * np.sin(np.stack([half - angle, half + angle], axis=-1))


def margin(channel, x, sent, order):
    return edge_distances(channel, x, sent, order).min(axis=(-2, -1))


def needed_snr(distances):
    """The SNR at which the union bound on the SER is 1e-3; infinite if there is a floor."""
    snrs = np.arange(-15, 80, 0.05)

    def is_enough(snr_db):
        return ndtr(-distances * np.sqrt(2 * 10 ** (snr_db / 10))).sum(axis=-1).mean() < 1e-3

    return np.append(snrs, np.inf)[bisect_left(snrs, True, key=is_enough)]


def levels_used(x):
    return set(np.unique([x.real, x.imag]).tolist())


def paper_lambda(channel, sent, order):
    """Lambda = S^-1 H in real form, formed as the paper defines it."""
    rows = []
    for gains, message in zip(channel.astype(complex), sent.tolist(), strict=True):
        real_form = np.hstack([[[h.real, -h.imag], [h.imag, h.real]] for h in gains])
        if order == 2:
            rows.append((-1) ** message * real_form[:1])
        else:
            angles = np.pi * (2 * message + np.array([-1, 1])) / order
            rows.append(np.linalg.inv([np.cos(angles), np.sin(angles)]) @ real_form)
    return np.vstack(rows)


def qam_points(sent, order):
    side, sent = round(order**0.5), np.asarray(sent, int)
    grid = 2 * (sent % side) + 2j * (sent // side) - (side - 1) * (1 + 1j)
    return grid / np.sqrt(2 * (order - 1) / 3)


def qam_distances(points, sent, order):
    """For points (channels, T, K): how far each lies inside its four thresholds, with one gain for
    each channel and user."""
    wanted, got = (np.stack([z.real, z.imag], axis=-1) for z in (qam_points(sent, order), points))
    top, half = qam_points(order - 1, order).real, np.sqrt(1.5 / (order - 1))
    inner = wanted * (abs(wanted) < 0.999 * top)
    gain = (got * inner).sum((1, 3), keepdims=True) / (inner**2).sum((1, 3), keepdims=True)
    sides = [
        np.where(sign * wanted > 0.999 * top, np.inf, gain * half - sign * (got - gain * wanted))
        for sign in (1, -1)
    ]
    return np.concatenate(sides, axis=-1)


def alphabet(dac):
    size, kind = dac.split("-")
    if kind == "phase":
        return 2**0.5 * np.exp(1j * np.pi * (0.25 + 2 * np.arange(int(size)) / int(size)))
    levels = np.linspace(-1, 1, int(size))
    return (levels[:, None] + 1j * levels).ravel()


def is_legal(x, dac):
    return abs(np.unique(x)[:, None] - alphabet(dac)).min(axis=1).max() < 1e-6
