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


class SpatialCoupling:
    """The Gram matrices of the rows (subcarriers, K, Nt) of a channel.

    `lone_enhancements` has the noise enhancement of each user alone. It is above 1 if the user's
    subcarriers differ in power.
    """

    def __init__(self, rows: Complex) -> None:
        count, users, self.num_antennas = rows.shape
        gram = rows @ rows.conj().swapaxes(1, 2)
        self.row_powers: Real = np.einsum("skk->k", gram).real / count + 1e-100
        lengths = np.sqrt(self.row_powers)
        self._gram = gram / np.outer(lengths, lengths) + REGULARISATION * np.eye(users)
        self.lone_enhancements: Real = (1 / np.einsum("skk->sk", self._gram).real).mean(axis=0)
        self._inverses: dict[tuple[int, ...], Complex] = {}

    def enhancements(self, users: Sequence[int]) -> Real:
        """Return the noise enhancement of each of these users, if they are served together."""
        return np.einsum("skk->k", self._inverse(users)).real / len(self._gram)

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
        diagonal = np.einsum("skk->sk", inverse).real
        changes = np.zeros((num_users, num_users))
        changes[np.ix_(users, users)] = -(abs(inverse) ** 2 / diagonal[..., None]).mean(axis=0)

        if others := [user for user in range(num_users) if user not in users]:
            across = self._gram[:, users][..., others]
            weights = inverse @ across
            explained = (across.conj() * weights).sum(axis=1).real
            residuals = self._gram[:, others, others].real - explained
            residuals = np.maximum(residuals, REGULARISATION)
            changes[np.ix_(others, users)] = (abs(weights) ** 2 / residuals[:, None]).mean(axis=0).T
            changes[others, others] = (1 / residuals).mean(axis=0)
        changes[:, users] += diagonal.mean(axis=0)
        changes[users, users] = 0
        return changes

    def _inverse(self, users: Sequence[int]) -> Complex:
        key = tuple(users)
        if key not in self._inverses:
            self._inverses[key] = np.linalg.inv(self._gram[:, users][..., users])
        return self._inverses[key]


def coupling_of(channel: Complex) -> SpatialCoupling:
    """Return the coupling in a channel (subcarriers, K, Nt). A single carrier counts as one."""
    subcarriers, users, _ = channel.shape
    count = min(max(MAX_SAMPLED_ROWS // users, MIN_SUBCARRIERS), MAX_SUBCARRIERS)
    if count < subcarriers:
        channel = channel.take((2 * np.arange(count) + 1) * subcarriers // (2 * count), axis=0)
    return SpatialCoupling(channel.astype(complex))
