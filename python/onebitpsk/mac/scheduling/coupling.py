"""How much more power users need when zero-forcing must keep them apart.

With rows A of unit mean power, user k's *noise enhancement* is the mean over the subcarriers of
entry k, k of M = (A A^H)^-1. It is about 1 for a lone user, and grows without bound as its channel
nears a mixture of the others'.
"""

from collections.abc import Sequence

import numpy as np

from ...phy.types import Complex, Real

REGULARISATION = 1e-5  # it limits the noise enhancement to about 50 dB
MAX_SUBCARRIERS = 24  # that stand for all
MIN_SUBCARRIERS = 4
MAX_SAMPLED_ROWS = 192


def _diagonals(matrices: Complex) -> Real:
    """Return (subcarriers, K), for Hermitian matrices (subcarriers, K, K)."""
    return matrices.diagonal(axis1=1, axis2=2).real


def _mean(values: Real) -> Real:
    """Return the mean over the subcarriers. On arrays so small, NumPy's own takes far longer."""
    return values.sum(axis=0) / len(values)


class SpatialCoupling:
    """The Gram matrices of the rows (subcarriers, K, Nt) of a channel.

    `lone_enhancements` has the noise enhancement of each user alone. It is above 1 if the user's
    subcarriers differ in power.
    """

    def __init__(self, rows: Complex) -> None:
        _, users, self.num_antennas = rows.shape
        gram = rows @ rows.conj().swapaxes(1, 2)
        self.row_powers: Real = _mean(_diagonals(gram)) + 1e-100
        lengths = np.sqrt(self.row_powers)
        self._gram = gram / (lengths[:, None] * lengths) + REGULARISATION * np.eye(users)
        self.lone_enhancements: Real = _mean(1 / _diagonals(self._gram))
        self._inverses: dict[tuple[int, ...], Complex] = {}

    def enhancements(self, users: Sequence[int]) -> Real:
        """Return the noise enhancement of each of these users, if they are served together."""
        return _mean(_diagonals(self._inverse(users)))

    def after_each_toggle(self, users: Sequence[int]) -> Real:
        """Return (K, K). Row j has the noise enhancements after user j has joined or left `users`.

        Those who are not served have zeros. With G = A A^H, a user j who joins has 1 / r, where
        r = G[j, j] - G[j, users] w and w = M G[users, j], and adds |w|^2 / r to the others'. A user
        j who leaves takes |M[k, j]|^2 / M[j, j] from that of user k.
        """
        num_users = self._gram.shape[-1]
        if not users:
            return np.diag(self.lone_enhancements)
        inverse = self._inverse(users)
        diagonal = _diagonals(inverse)
        served = np.array(users)
        toggled = np.zeros((num_users, num_users))
        toggled[:, served] = _mean(diagonal)
        toggled[served[:, None], served] -= _mean(abs(inverse) ** 2 / diagonal[..., None])
        toggled[served, served] = 0

        others = np.array([user for user in range(num_users) if user not in users])
        if others.size:
            across = self._gram[:, served[:, None], others]
            weights = inverse @ across
            explained = (across.conj() * weights).sum(axis=1).real
            residuals = _diagonals(self._gram)[:, others] - explained
            residuals = np.maximum(residuals, REGULARISATION)
            toggled[others[:, None], served] += _mean(abs(weights) ** 2 / residuals[:, None]).T
            toggled[others, others] = _mean(1 / residuals)
        return toggled

    def _inverse(self, users: Sequence[int]) -> Complex:
        key = tuple(users)
        if key not in self._inverses:
            served = np.array(users)
            self._inverses[key] = np.linalg.inv(self._gram[:, served[:, None], served])
        return self._inverses[key]


def coupling_of(channel: Complex) -> SpatialCoupling:
    """Return the coupling in a channel (subcarriers, K, Nt). A single carrier counts as one."""
    subcarriers, users, _ = channel.shape
    count = min(max(MAX_SAMPLED_ROWS // users, MIN_SUBCARRIERS), MAX_SUBCARRIERS)
    if count < subcarriers:
        channel = channel.take((2 * np.arange(count) + 1) * subcarriers // (2 * count), axis=0)
    return SpatialCoupling(channel.astype(complex))
