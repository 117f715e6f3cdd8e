"""What the plan must know of a wideband channel, on which a user has one gain throughout."""

from typing import NamedTuple

import numpy as np

from ...phy.modulation import Modulation
from ...phy.types import Real
from ..plan import TINY, audible, loading_for, quantile, resolution_for
from .band import Band, loaded_gram, unit_rows

ABSENT = 1e12  # a loading that takes a row out
LEAST_LOADING, LEAST_RESOLUTION = 1e-5, 1e-4  # for single precision
FADE = 10  # no subcarrier gets more than this many times the power that is enough
ENOUGH_FOR = 0.95  # for this share of its user's subcarriers
PROBED_ROWS = 192


class Survey(NamedTuple):
    """All are (S, K), for rows of unit length."""

    goals: Real  # what a gain of 1 is received as; less in a deep fade, and 0 if given up
    crowding: Real  # by how much the other users raise the cost of that
    loading: Real

    @property
    def costs(self) -> Real:
        return self.goals**2 * self.crowding


def survey(band: Band, modulation: Modulation, give_up_db: float) -> Survey:
    size = band.channel.shape[1], band.channel.shape[2]
    lengths = band.lengths / (band.lengths.max() or 1)
    present = audible(np.sqrt((lengths**2).mean(axis=0)), give_up_db) & (lengths > TINY)
    least = max(loading_for(size), LEAST_LOADING)
    resolution = max(resolution_for(size[1], modulation), LEAST_RESOLUTION)
    while True:
        crowding = np.fmin(band.crowding(np.where(present, least, ABSENT)), 1 / least)
        usual = quantile(crowding.T, present.T, 0.5)[:, 0]
        if usual.max() * resolution < 1:
            break
        present[:, np.flatnonzero(usual > 0.5 * usual.max())[-1]] = False

    goals = present / np.maximum(lengths, TINY)
    costs = (goals**2 * crowding).T
    present &= (costs < quantile(costs, present.T, 0.5) * 10 ** (give_up_db / 10)).T
    most = FADE * quantile(costs, present.T, ENOUGH_FOR)
    goals *= present * np.sqrt(np.minimum(most / (costs + TINY), 1)).T
    return Survey(goals, crowding, np.where(present, least, ABSENT))


def spatial_load(band: Band, found: Survey) -> tuple[Real, float]:
    """The power that zero-forcing asks of each antenna, and how much their sum varies in time.

    It varies most in line of sight, where all antennas peak at once. A few subcarriers, picked by
    their shares of the power, stand for all.
    """
    running = found.costs.sum(axis=1).cumsum()
    count = min(max(PROBED_ROWS // found.goals.shape[1], 4), 24, len(running))
    some = np.searchsorted(running, (np.arange(count) + 0.5) / count * running[-1])
    rows = unit_rows(band.channel[some], band.lengths[some])
    goals = found.goals[some] / np.sqrt(found.costs[some].sum(axis=1, keepdims=True) + TINY)
    weights = goals[..., None] * np.linalg.inv(loaded_gram(rows, found.loading[some]))
    beams = (weights @ rows).reshape(-1, rows.shape[-1]).astype(np.complex64)
    powers = (abs(beams) ** 2).sum(axis=0)
    gram = beams @ beams.conj().T if len(beams) < len(powers) else beams.conj().T @ beams
    return powers, float(np.linalg.norm(gram) / (powers.sum() + TINY))
