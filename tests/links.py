"""Channels of many kinds on any grid, and the SNR that a precoder needs on them.

A channel is (S, K, Nt). Where the grid is None, S is 1. Only `precode` comes from the package.
"""

import numpy as np
from gnuradio.onebitpsk import Ofdm, precode

from support import cells, edge_distances, needed_snr, qam_distances, qam_points, rayleigh

CELL_GRID = Ofdm(256, 120, 16)  # that of the stored 3GPP drops


def channel_of(kind, seed, users, antennas, grid):
    """Each user has unit power, except with "path loss"."""
    rng = np.random.default_rng([seed, 3])
    subcarriers = grid.subcarriers if grid else np.ones(1, int)
    taps = rayleigh(seed, 4, users, antennas).astype(complex)
    channel = np.fft.fft(taps, grid.fft_length if grid else 4, axis=0)[subcarriers]
    places = np.arange(antennas)
    match kind:
        case "rayleigh" | "path loss":
            pass
        case "cell":  # 32 x 4 on at most 120 subcarriers, or 128 x 16 flat
            stored = cells(f"umi_{antennas}x{users}")[seed]
            middle = np.searchsorted(CELL_GRID.subcarriers, subcarriers)
            channel = stored[middle] if stored.ndim == 3 else stored[None]
        case "correlated":
            channel = channel @ np.linalg.cholesky(0.9 ** abs(places - places[:, None])).T
        case "beams":  # line of sight, with the users in neighbouring beams
            turns = np.outer(range(users), places) / antennas + rng.random((users, 1))
            channel = np.exp(2j * np.pi * turns)[None].repeat(len(subcarriers), axis=0)
        case "visible":  # each user hears a quarter of the array
            offsets = places - rng.integers(antennas * 3 // 4 + 1, size=(users, 1))
            channel = channel * ((offsets >= 0) & (offsets < antennas // 4))
        case "tilt":  # 20 dB across the band
            channel = channel * np.logspace(0, 1, len(subcarriers))[:, None, None]
        case _:
            raise ValueError(kind)
    channel = channel / np.sqrt((abs(channel) ** 2).mean(axis=(0, 2), keepdims=True))
    return channel * np.logspace(0, 1.2, users)[:, None] if kind == "path loss" else channel


def transmit(channel, grid, order, points=1024, modulation="qam", **options):
    """Return the noiseless points and the indices that were sent, both (about `points`, K)."""
    subcarriers, users, antennas = channel.shape
    shape = -(-points // subcarriers), subcarriers, users
    sent = np.random.default_rng(4).integers(order, size=shape)
    options = {"method": "relax-descent", "modulation": modulation} | options
    if grid:
        x = precode(channel, sent, order, ofdm=grid, **options)
        spectrum = np.fft.fft(x, axis=1, norm="ortho")[:, grid.subcarriers]
    else:
        spectrum = precode(channel[0], sent[:, 0], order, **options)[:, None]
    received = spectrum.swapaxes(0, 1) @ channel.swapaxes(1, 2) / np.sqrt(2 * antennas)
    return received.swapaxes(0, 1).reshape(-1, users), sent.reshape(-1, users)


def user_distances(channel, grid, order, modulation="qam", **options):
    """Return for each user how far its points lie inside their edges, (points, edges)."""
    received, sent = transmit(channel, grid, order, modulation=modulation, **options)
    found = []
    for own, indices, points in zip(
        np.broadcast_to(order, sent.shape[1]), sent.T, received.T, strict=True
    ):
        if modulation == "psk":
            sides = edge_distances(np.eye(1) * 2**0.5, points[:, None], indices[:, None], own)[:, 0]
            found.append(sides[:, :1] if own == 2 else sides)
        elif own == 4:
            signs = np.sign(qam_points(indices, 4).view(float))
            found.append((np.ascontiguousarray(points).view(float) * signs).reshape(-1, 2))
        else:
            found.append(qam_distances(points[None, :, None], indices[None, :, None], own)[0, :, 0])
    return found


def need(channel, grid, order, **options):
    """Return the SNR in dB for a symbol error rate of 1e-3, with one order for all users."""
    return needed_snr(np.array(user_distances(channel, grid, order, **options)))


def loss(channel, grid, order, **options):
    """Return by how many dB that is more than zero-forcing with ideal DACs needs."""
    ideal = need(channel, grid, order, method="zf", modulation=options.get("modulation", "qam"))
    return need(channel, grid, order, **options) - ideal


def error_rate(channel, grid, order, **options):
    """Return the share of the symbols that are wrong before any noise."""
    found = user_distances(channel, grid, order, **options)
    return np.mean([(own <= 0).any(axis=-1) for own in found])
