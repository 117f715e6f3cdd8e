"""Flat channels as the plan and the descent see them: the served users' rows, at unit length."""

from typing import NamedTuple

import numpy as np

from ....phy.link import unit_power
from ....phy.types import Array, Complex, Real
from ..gains import TINY
from ..gram import regularised_gram
from ..served_users import is_strong_enough, quantile
from .settings import Settings

MAX_ROW_LENGTH = 1e6  # against the median user; one who is stronger only gets more than it needs


class FlatChannels(NamedTuple):
    """A dropped user has zeros throughout."""

    rows: Complex  # (B, K, Nt): A
    row_lengths: Real  # (B, K): of the true rows, against the median one
    inverse_gram: Complex  # (B, K, K): M = (A A^H)^-1. Received points r take the power r^H M r.
    is_correlated: Array  # (B,)
    is_regularised: Array  # (B,): if not, the rounding passes keep the relaxing ones' directions

    @property
    def noise_enhancement(self) -> Real:
        """(B, K): the factor by which the other users raise the power that each one needs."""
        return np.einsum("bkk->bk", self.inverse_gram).real

    def select(self, is_chosen: Array) -> "FlatChannels":
        fields: list[Array] = [field[is_chosen] for field in self]
        return FlatChannels(*fields)


def divide_or_zero(values: Real | Complex, divisors: Real) -> Array:
    return values / np.where(divisors > 0, divisors, np.inf)


def _invert(gram: Complex, is_served: Array, min_pivot: float) -> Complex:
    """Return the inverse by Gauss-Jordan elimination.

    A pivot is the share of a user's power that is orthogonal to all earlier users. A user with too
    small a pivot is struck from `is_served`, and gets a row and a column of zeros.
    """
    inverse = gram.copy()
    for k in range(gram.shape[-1]):
        pivot = inverse[:, k, k].real
        is_served[:, k] &= pivot > min_pivot
        reciprocal = is_served[:, k] / np.maximum(pivot, min_pivot)
        row = inverse[:, k] * reciprocal[:, None]
        column = inverse[:, :, k].copy()
        inverse -= column[:, :, None] * row[:, None]
        inverse[:, k] = row
        inverse[:, :, k] = -column * reciprocal[:, None]
        inverse[:, k, k] = reciprocal
    return inverse


def analyse(channels: Complex, settings: Settings) -> FlatChannels:
    """Drop the users who are too weak or too much like earlier ones, and classify each channel."""
    channels = unit_power(channels)
    lengths = np.linalg.norm(channels, axis=-1)
    is_served = is_strong_enough(lengths * (lengths > TINY), settings.give_up_db)
    rows = divide_or_zero(channels, (is_served * lengths)[..., None])
    gram = regularised_gram(rows, settings.regularisation)
    inverse_gram = _invert(gram, is_served, settings.min_orthogonal_share)
    median_length = quantile(lengths, is_served, 0.5) + TINY
    lengths = np.minimum(is_served * lengths / median_length, MAX_ROW_LENGTH)

    enhancement = np.einsum("bkk->bk", inverse_gram).real
    powers = divide_or_zero(enhancement, lengths**2)
    mean_enhancement = divide_or_zero((powers * enhancement).sum(axis=-1), powers.sum(axis=-1))
    is_correlated = mean_enhancement > settings.correlated_from
    shortest = np.where(is_served, lengths, np.inf).min(axis=-1)
    is_unequal = lengths.max(axis=-1) > settings.unequal_from * shortest
    rows = rows * is_served[..., None]
    return FlatChannels(rows, lengths, inverse_gram, is_correlated, is_correlated | is_unequal)
