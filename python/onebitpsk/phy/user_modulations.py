"""A modulation for each user of a link."""

import reprlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .alphabets import make_modulation
from .modulation import Modulation, least_squares_gain, project_on_cones
from .types import Array, Complex, Real, SymbolIndices


@dataclass(frozen=True, eq=False)  # equal ones are shared, and identity is quick to hash
class UserModulations:
    """The users' constellations, scaled so that all have the same minimum distance.

    Equal gains then give all users the same margin against noise. The points have unit energy on
    average over the users, so with one modulation for all they are that modulation's own.

    The last axis of `indices`, and of every other argument and result, counts the users.
    """

    each: tuple[Modulation, ...]

    @cached_property
    def distinct(self) -> tuple[Modulation, ...]:
        """The modulations that occur, by rising order."""
        return tuple(sorted(set(self.each), key=lambda modulation: modulation.order))

    @property
    def name(self) -> str:
        return " and ".join(modulation.name for modulation in self.distinct)

    @cached_property
    def orders(self) -> Array:
        return np.array([modulation.order for modulation in self.each])

    @cached_property
    def needs_gain(self) -> bool:
        """Whether any user must know its gain to decide."""
        return any(modulation.needs_gain for modulation in self.distinct)

    @cached_property
    def half_distance(self) -> float:
        """Half the minimum distance, which all the scaled constellations share."""
        if len(self.distinct) == 1:
            return self.each[0].half_distance
        return float(np.mean([own.half_distance**-2 for own in self.each]) ** -0.5)

    @property
    def densest(self) -> Modulation:
        return self.distinct[-1]

    @cached_property
    def energies(self) -> Real:
        """(K,): the mean energy of each user's scaled points."""
        return np.array([self._scale(modulation) ** 2 for modulation in self.each])

    def select(self, is_chosen: Array) -> "UserModulations":
        """Return the modulations of the users for whom `is_chosen` is true."""
        return _shared(tuple(self.each[user] for user in np.flatnonzero(is_chosen)))

    # The tables hold all distinct constellations, one after the other.

    @cached_property
    def first_rows(self) -> Array:
        """(K,): where each user's constellation begins in the tables."""
        sizes = [modulation.order for modulation in self.distinct]
        return np.array([sum(sizes[: self.distinct.index(own)]) for own in self.each])

    @cached_property
    def point_table(self) -> Complex:
        return np.concatenate([self._scale(own) * own.points for own in self.distinct])

    @cached_property
    def cone_tables(self) -> tuple[Complex, Real]:
        axes = np.concatenate([own.cones[0] for own in self.distinct])
        angles = np.concatenate([own.cones[1] for own in self.distinct])
        return axes, angles

    @cached_property
    def normal_table(self) -> Complex:
        """(rows, edges). Regions with fewer edges than the others are padded with zeros."""
        edges = max(own.normals.shape[1] for own in self.distinct)
        padded = [
            np.pad(own.normals, ((0, 0), (0, edges - own.normals.shape[1])))
            for own in self.distinct
        ]
        return np.concatenate(padded)

    def points(self, indices: SymbolIndices) -> Complex:
        return self.point_table[self._rows(indices)]

    def normals(self, indices: SymbolIndices) -> Complex:
        """Return (..., K, edges): the inward unit normals of the points' decision regions."""
        return self.normal_table[self._rows(indices)]

    def constructive_part(self, offsets: Complex, indices: SymbolIndices) -> Complex:
        """Return the nearest offsets that take the points no closer to any edge."""
        rows = self._rows(indices)
        axes, angles = self.cone_tables
        return project_on_cones(offsets, axes[rows], angles[rows])

    def fit_gain(self, received: Complex, indices: SymbolIndices) -> Real:
        """Return the gains (..., 1, K) of each user's own constellation of unit energy."""
        inner_components = np.concatenate([own.inner_components for own in self.distinct])
        return least_squares_gain(received, inner_components[self._rows(indices)])

    def detect(self, received: Complex) -> SymbolIndices:
        """Return the nearest points of each user's own constellation of unit energy."""
        indices = np.empty(received.shape, np.uint8)
        for modulation in self.distinct:
            users = self.orders == modulation.order
            indices[..., users] = modulation.detect(received[..., users])
        return indices

    def _scale(self, modulation: Modulation) -> float:
        return self.half_distance / modulation.half_distance

    def _rows(self, indices: SymbolIndices) -> Array:
        return indices if len(self.distinct) == 1 else indices + self.first_rows


@lru_cache(maxsize=256)
def _shared(each: tuple[Modulation, ...]) -> UserModulations:
    """Equal links get the same object, which keeps its tables."""
    return UserModulations(each)


def from_each(modulations: Iterable[Modulation]) -> UserModulations:
    """Return one modulation for each user as UserModulations."""
    return _shared(tuple(modulations))


def for_users(modulation: Modulation | UserModulations, users: int) -> UserModulations:
    """Return one modulation for all users as UserModulations, which themselves pass unchanged."""
    return modulation if isinstance(modulation, UserModulations) else _shared((modulation,) * users)


def make_user_modulations(order: Any, kind: object, users: int) -> UserModulations:
    """Return the modulations for one `order`, or for a list with one for each user."""
    is_list = isinstance(order, list | tuple) or (isinstance(order, np.ndarray) and order.ndim > 0)
    if not is_list:
        return for_users(make_modulation(order, kind), users)
    if len(order) != users:
        raise ValueError(
            f"order has {len(order)} values, {reprlib.repr(order)}; give one, or one for each of "
            f"the {users} users"
        )
    return _shared(tuple(make_modulation(own, kind) for own in order))
