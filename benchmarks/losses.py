"""How far relax-descent is behind zero-forcing with ideal DACs, channel by channel."""

from collections.abc import Callable, Sequence
from dataclasses import astuple
from functools import cache
from typing import Any

import numpy as np
from gnuradio.onebitpsk import Ofdm
from gnuradio.onebitpsk.phy.draws import random_messages
from gnuradio.onebitpsk.phy.modulation import Modulation
from gnuradio.onebitpsk.phy.types import Complex, Real
from gnuradio.onebitpsk.study.results import TARGET_SER
from scipy.fft import fft
from scipy.special import ndtr, ndtri

from . import timer
from .page import decibels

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
        self.options = options
        self.precode: Callable[..., Complex] = timer.precode  # or that of another release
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
        channel, users = self.channel, self.channel.shape[1]
        link = {"modulation": self.modulation.kind, "method": "relax-descent", **self.options}
        if self.grid is None:
            levels = self.precode(channel[0], self._sent[:, 0], self.modulation.order, **link)
            return levels @ channel[0].T
        levels = self.precode(
            channel, self._sent, self.modulation.order, astuple(self.grid), **link
        )
        x = fft(levels, axis=1, norm="ortho")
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


def median_losses(
    channels: Complex, modulations: Sequence[Modulation], grid: Ofdm = GRID
) -> list[str]:
    """For each modulation the median loss, with the count of any floors."""
    cells = []
    for modulation in modulations:
        losses = np.array([Drop(channel, modulation, grid).loss() for channel in channels])
        median, floors = decibels(float(np.median(losses))), np.isinf(losses).sum()
        cells.append(f"{median} ({floors})" if floors else median)
    return cells
