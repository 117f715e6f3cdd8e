"""Links the shares of the power with the lengths of the channel's rows, as a precoder sees them.

A precoder gives all users about the same margin. So the power that it spends on a user is in
proportion to

    energy of its points x noise enhancement / power of its row,

and scaling a row sets that user's share. The user does not mind, as it measures its gain anyway.
All arrays are (K,).
"""

import numpy as np

from ...phy.types import Real
from ...precoders.relax_descent.gains import GainRule, relative_gains

# relax-descent gives strong users a little more. This stands for its rules on all kinds of link.
TYPICAL_RULE = GainRule(min_share=0.2, strength_exponent=0.1)


def precoders_shares(row_powers: Real, enhancements: Real, energies: Real) -> Real:
    """Return an estimate of the shares that the precoder gives by its own rule."""
    required_power = enhancements / row_powers
    gains = relative_gains(required_power, enhancements, energies, TYPICAL_RULE)
    powers = gains**2 * required_power * energies
    return powers / powers.sum()


def row_powers_for(shares: Real, enhancements: Real, energies: Real) -> Real:
    """Return the rows' powers at which equal margins give these shares. Their mean is 1."""
    row_powers = energies * enhancements / shares
    return row_powers / row_powers.mean()


def with_limited_share(
    row_powers: Real, enhancements: Real, energies: Real, user: int, max_share: float
) -> Real:
    """Return the rows' powers, with that of `user` raised if it would take more than this share."""
    powers = energies * enhancements / row_powers
    allowed = np.delete(powers, user).sum() * max_share / (1 - max_share)
    limited = row_powers.copy()
    limited[user] *= max(powers[user] / allowed, 1)
    return limited
