"""Everything that the descent on a flat channel needs to know, before it sees the channel."""

from dataclasses import dataclass
from functools import lru_cache

from ....phy.dac import Dac
from ....phy.user_modulations import UserModulations
from ...gain_offsets import gain_offsets
from ..served_users import load_regularisation, min_orthogonal_share
from .effort import Effort, Options, make_effort

PARTNERS = 4
MAX_PARTNER_WINDOW = 128


@dataclass(frozen=True, eq=False)  # `make_settings` shares them, and identity is quick to hash
class Settings:
    modulations: UserModulations
    antennas: int
    dac: Dac
    efforts: tuple[Effort, Effort]  # for uncorrelated users, and for spatially correlated ones
    gain_offsets: tuple[float, ...]  # of the users
    is_gain_fixed: bool  # if not, each vector finds its own
    is_whitened: bool  # if not, the relaxing passes weigh the errors as the rounding ones do
    give_up_db: float
    regularisation: float  # of the relaxing passes
    min_orthogonal_share: float
    correlated_from: float  # the mean noise enhancement from which users count as correlated
    # Each antenna forms pairs with `partners` of the `partner_window` antennas that follow it.
    partners: int
    partner_window: int
    # The rounding passes are regularised for correlated users, and for amplitudes this far apart.
    unequal_from: float = 1.75

    # A free gain changes from pass to pass by no factor beyond these two.
    min_gain_change: float = 0.5
    max_gain_change: float = 2.0
    tenure: int = 4  # a move is tabu for this many turns,
    tenure_spread: int = 4  # plus fewer than these


@lru_cache(maxsize=64)
def make_settings(
    modulations: UserModulations, antennas: int, dac: Dac, options: Options
) -> Settings:
    users = len(modulations.each)
    partner_window = min((antennas - 1) // 2, MAX_PARTNER_WINDOW)
    return Settings(
        modulations,
        antennas,
        dac,
        efforts=(
            make_effort(modulations, antennas, dac, options, is_correlated=False),
            make_effort(modulations, antennas, dac, options, is_correlated=True),
        ),
        gain_offsets=tuple(gain_offsets(options.gain_db, users).tolist()),
        is_gain_fixed=modulations.needs_gain,
        is_whitened=True,
        give_up_db=options.give_up_db,
        regularisation=load_regularisation(users, antennas),
        min_orthogonal_share=min_orthogonal_share(antennas, modulations.half_distance),
        correlated_from=1.25 if modulations.needs_gain else 1.5,
        partners=min(PARTNERS, partner_window),
        partner_window=partner_window,
    )
