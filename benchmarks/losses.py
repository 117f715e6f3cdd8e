"""How far relax-descent is behind zero-forcing with ideal DACs, channel by channel."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from gnuradio.onebitpsk import Ofdm
from gnuradio.onebitpsk.phy.draws import random_messages
from gnuradio.onebitpsk.phy.modulation import Modulation
from gnuradio.onebitpsk.phy.types import Complex, Real
from gnuradio.onebitpsk.precoders.driver import make_precoder
from gnuradio.onebitpsk.study.results import TARGET_SER
from scipy.fft import fft
from scipy.special import ndtr, ndtri

from .page import at_most, decibels

GRID = Ofdm(256, 120, 16)
POINTS = 1024  # about so many for each user
MARGINS = np.sinh(np.linspace(-1, 5, 1201)) / 20  # against those of zero-forcing
LOSSES = np.r_[-6:16:0.25, 16:61:2]  # dB


@cache
def _chances(modulation: Modulation) -> Real:
    """(losses, margins): that noise crosses an edge."""
    edges = np.count_nonzero(modulation.normals) / modulation.order
    return ndtr(ndtri(TARGET_SER / edges) * 10 ** (LOSSES[:, None] / 20) * MARGINS)


class Drop:
    """One channel (S, K, Nt), flat if S is 1, with its symbols."""

    def __init__(
        self, channel: Complex, modulation: Modulation, grid: Ofdm = GRID, **options: Any
    ) -> None:
        self.channel, self.modulation = channel.astype(np.complex64), modulation
        self.grid = grid if len(channel) > 1 else None
        self.options = options | {"ofdm": self.grid}
        shape = max(POINTS // len(channel), 4), *channel.shape[:2]
        self._sent = random_messages(np.random.default_rng(shape), shape, modulation.order)
        cost = np.einsum("skk->", np.linalg.inv(channel @ channel.conj().swapaxes(1, 2))).real
        samples = grid.fft_length if len(channel) > 1 else 1
        self._ideal = modulation.half_distance * np.sqrt(2 * channel.shape[-1] * samples / cost)
        sent = self._sent.reshape(-1, shape[-1])
        normals = modulation.normals[sent].conj().astype(np.complex64)
        self._edges = np.flatnonzero(normals)
        self._normals, self._inner_components = (
            normals,
            modulation.inner_components[sent].astype(np.complex64),
        )
        self._thresholds = (normals * modulation.points[sent, None]).real - modulation.half_distance

    def _received(self) -> Complex:
        channel, (_, users, antennas) = self.channel, self.channel.shape
        precoder = make_precoder(users, antennas, self.modulation, "relax-descent", self.options)
        if self.grid is None:
            return precoder(channel, self._sent.swapaxes(0, 1))[0] @ channel[0].T
        x = fft(precoder(channel[None], self._sent[None])[0], axis=1, norm="ortho")
        points = x.swapaxes(0, 1)[self.grid.subcarriers] @ channel.swapaxes(1, 2)
        return points.swapaxes(0, 1).reshape(-1, users)

    def rates(self) -> Real:
        """The union bound on the SER, at each of LOSSES above the SNR that zero-forcing needs."""
        received, inner_components = self._received(), self._inner_components
        gain = (received * inner_components.conj()).real.sum(axis=0) / (
            abs(inner_components) ** 2
        ).sum(axis=0)
        margins = (self._normals * received[..., None]).real - gain[:, None] * self._thresholds
        places = (np.arcsinh(20 / self._ideal * margins.take(self._edges)) + 1) * 200 + 0.5
        counts = np.bincount(places.clip(0, len(MARGINS) - 1).astype(int), minlength=len(MARGINS))
        return _chances(self.modulation) @ counts / received.size

    def loss(self) -> float:
        """In dB at an SER of 1e-3; infinite for an error floor."""
        return loss_of(self.rates())


def loss_of(rates: Real) -> float:
    if rates[-1] >= TARGET_SER:
        return np.inf
    depths = -np.log(np.minimum.accumulate(rates) + 1e-300)
    return float(np.interp(-np.log(TARGET_SER), depths, LOSSES))


def graded_losses(
    name: str,
    channels: Complex,
    modulations: Sequence[Modulation],
    limits: Sequence[float],
    grid: Ofdm = GRID,
) -> list[str]:
    """For each modulation the median loss, with the count of floors. The first ones have limits."""
    cells = []
    for index, modulation in enumerate(modulations):
        losses = np.array([Drop(channel, modulation, grid).loss() for channel in channels])
        median, floors = float(np.median(losses)), int(np.isinf(losses).sum())
        cells.append(decibels(median) + f" ({floors})" * bool(floors))
        if index < len(limits):
            at_most(f"{name}, {modulation.name}, loss (dB)", median, limits[index])
            at_most(f"{name}, {modulation.name}, floors", floors, 0)
    return cells
