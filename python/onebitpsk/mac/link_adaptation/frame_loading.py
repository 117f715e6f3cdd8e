"""Gives the scheduled users of one frame their MCSs and their shares of the power."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...phy.types import Real
from ...phy.user_modulations import from_each
from .allocation import MIN_SHARE, Allocation, Claim, allocate, choose_mcs
from .row_scaling import precoders_shares, row_powers_for, with_limited_share


class Loading(NamedTuple):
    allocations: list[Allocation]
    row_scales: Real | None  # (K,): the factors for the users' channels, if any is not 1


def load_with_own_shares(claims: Sequence[Claim], row_powers: Real, enhancements: Real) -> Loading:
    """Choose the shares together with the MCSs."""
    allocations = allocate(claims)
    shares = np.array([allocation.power_share for allocation in allocations])
    energies = from_each([allocation.entry.mcs.modulation for allocation in allocations]).energies
    # The mean power stays, for the methods that take snr_db.
    wanted = row_powers.mean() * row_powers_for(shares, enhancements, energies)
    return Loading(allocations, np.sqrt(wanted / row_powers))


def load_with_precoders_shares(
    claims: Sequence[Claim], row_powers: Real, enhancements: Real
) -> Loading:
    """Leave the shares to the precoder, except that of a probe. Each user has one modulation."""
    energies = from_each([claim.table[0].mcs.modulation for claim in claims]).energies
    wanted = row_powers
    for user, claim in enumerate(claims):
        if claim.max_lowest_share < 1 and len(claims) > 1:
            max_share = max(claim.max_lowest_share, MIN_SHARE / len(claims))
            wanted = with_limited_share(wanted, enhancements, energies, user, max_share)
    shares = precoders_shares(wanted, enhancements, energies).tolist()
    pairs = zip(claims, shares, strict=True)
    allocations = [Allocation(choose_mcs(claim, share), share) for claim, share in pairs]
    return Loading(allocations, None if wanted is row_powers else np.sqrt(wanted / row_powers))
