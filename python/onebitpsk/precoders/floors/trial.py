"""A small link on which relax-descent is tried, with one thing changed at a time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...phy.draws import probe_indices
from ...phy.modulation import GAIN_VECTORS
from ...phy.ofdm import Ofdm
from ...phy.types import Array, Complex, Real
from ...phy.user_modulations import UserModulations
from ..driver import Precoder, make_precoder
from ..native import instruction_sets

EFFORT_OPTIONS = "iterations", "passes", "rescue_passes", "search_moves"
POINTS = 2**14  # about so many are precoded, of all users together
POINTS_WITHOUT_KERNEL = 2**10
MAX_CHANNELS = 32
TRIAL_FFT_LENGTH = 128  # a larger grid is thinned out, at the same occupancy
MAX_OFDM_SYMBOLS = 128


@dataclass(frozen=True)
class Trial:
    """The channels are (B, S, K, Nt). Without a grid, S is 1."""

    csi: Complex
    true_channels: Complex
    is_served: Array  # (B, K): the users who count; the others were dropped before any change
    modulations: UserModulations
    grid: Ofdm | None
    options: Mapping[str, Any]  # of relax-descent
    link_grid: Ofdm | None  # before it was thinned out

    @classmethod
    def of(cls, precoder: Precoder, csi: Complex, true_channels: Complex) -> "Trial":
        """Return the trial that stands for a precoder of any method, on a few of its channels."""
        given = precoder.given_options
        own = (*EFFORT_OPTIONS, "gain_db", "give_up_db") if precoder.name == "relax-descent" else ()
        options = {name: given[name] for name in own if name in given} | {"dac": precoder.dac.name}
        count = min(max(_points() // (GAIN_VECTORS * csi.shape[-2]), 1), MAX_CHANNELS)
        csi, true_channels = csi[:count], true_channels[:count]
        is_served = ~precoder.dropped_users(csi)
        link_grid: Ofdm | None = given.get("ofdm")
        grid = link_grid
        if grid is None:
            csi, true_channels = csi[:, None], true_channels[:, None]
        elif grid.fft_length > TRIAL_FFT_LENGTH:
            pairs = max(grid.occupied * TRIAL_FFT_LENGTH // grid.fft_length // 2, 1)
            kept = np.linspace(0, grid.occupied - 1, 2 * pairs).round().astype(int)
            csi, true_channels = csi[:, kept], true_channels[:, kept]
            grid = Ofdm(TRIAL_FFT_LENGTH, 2 * pairs, 0)
        return cls(csi, true_channels, is_served, precoder.modulations, grid, options, link_grid)

    @property
    def users(self) -> int:
        return self.csi.shape[-2]

    def with_options(self, **changes: Any) -> "Trial":
        return replace(self, options={**self.options, **changes})

    def with_default_effort(self) -> "Trial":
        kept = {name: value for name, value in self.options.items() if name not in EFFORT_OPTIONS}
        return replace(self, options=kept)

    def with_channels(self, channels: Complex) -> "Trial":
        """Return it on other channels, which the precoder knows exactly."""
        return replace(self, csi=channels, true_channels=channels)

    def with_users(self, is_kept: Array) -> "Trial":
        gain_db = self.options.get("gain_db", 0)
        return replace(
            self.with_options(gain_db=tuple(np.broadcast_to(gain_db, self.users)[is_kept])),
            csi=self.csi[:, :, is_kept],
            true_channels=self.true_channels[:, :, is_kept],
            is_served=self.is_served[:, is_kept],
            modulations=self.modulations.select(is_kept),
        )

    def margins(self) -> Real:
        """Return how far each noiseless point lies inside its region, against a nominal point."""
        count, subcarriers, users, antennas = self.csi.shape
        symbols = -(-max(_points() // (count * users), GAIN_VECTORS) // subcarriers)
        symbols = min(symbols, MAX_OFDM_SYMBOLS) if self.grid else symbols
        sent = probe_indices(count * symbols * subcarriers, self.modulations.orders)
        sent = sent.reshape(count, -1, users)

        options = {**self.options, "ofdm": self.grid}
        precoder = make_precoder(users, antennas, self.modulations, "relax-descent", options)
        if self.grid:
            x = precoder(self.csi, sent.reshape(count, symbols, subcarriers, users))
            received = precoder.receive(self.true_channels, x)
        else:
            received = precoder.receive(self.true_channels[:, 0], precoder(self.csi[:, 0], sent))
        received = received / self.modulations.fit_gain(received, sent)
        margins = [
            own.margins(received[..., user], sent[..., user])[self.is_served[:, user]]
            / own.half_distance
            for user, own in enumerate(self.modulations.each)
        ]
        return np.concatenate(margins, axis=None)


def _points() -> int:
    return POINTS if instruction_sets() else POINTS_WITHOUT_KERNEL
