"""Error floors: symbols that are wrong before any noise, and what to tell of them.

Neither the cause nor the advice is guessed. Both come from trials of relax-descent on the same
channels, in each of which one thing is changed.

    trial.py    a small link that can be changed and run
    causes.py   changes that show why there is a floor
    cures.py    changes that a user can make
"""

import numpy as np

from ...phy.types import Complex
from ..driver import Precoder
from .causes import find_cause
from .cures import find_cures
from .trial import Trial

NOTABLE = 1e-4  # the share of wrong symbols from which a floor is told
# A trial is too short to count errors at that rate. So at least this many points count as errors:
# those that came nearest to an edge.
NEAREST_POINTS = 16
CAUSE_RATIO = 0.1  # without its cause, a floor has no more than this share of its errors
SAFE_MARGIN = 0.15  # after a cure, all points but one keep this share of their margin
CERTAIN_ERRORS = 100  # a trial does not miss so many by chance
EXPLAINED_SHARE = 0.2  # of the observed errors; a trial with fewer has not met their cause


def explain_floor(
    precoder: Precoder,
    csi: Complex,
    error_rate: float,
    outside_cause: str,
    true_channels: Complex | None = None,
) -> str:
    """Return the cause of a floor and its cures, as the end of a sentence that says "..., as".

    `precoder` has made `error_rate` on channels such as `csi`, a stack as it takes them. If those
    were not the true ones, `true_channels` are. `outside_cause` is what remains if a trial with
    random symbols on these channels is far from having such a floor.
    """
    trial = Trial.of(precoder, csi, csi if true_channels is None else true_channels)
    margins = trial.margins()
    if not margins.size:
        return "no user has a channel"
    trial_rate = float(np.mean(margins <= 0))
    is_other_method = precoder.name != "relax-descent"
    if is_other_method and trial_rate < NOTABLE:
        return (
            "the method does not make up for the DACs and the interference here. "
            "In a trial, the method relax-descent had no floor"
        )
    limit = np.sort(margins)[:NEAREST_POINTS].max(initial=0)
    is_conclusive = limit > 2 * SAFE_MARGIN or error_rate * margins.size > CERTAIN_ERRORS
    if is_conclusive and trial_rate < EXPLAINED_SHARE * error_rate and not is_other_method:
        return outside_cause

    def is_much_better(changed: Trial) -> bool:
        return bool(np.mean(changed.margins() <= limit) <= CAUSE_RATIO * np.mean(margins <= limit))

    def is_cured(changed: Trial) -> bool:
        return bool(np.sum(changed.margins() <= max(limit, SAFE_MARGIN)) <= 1)

    cause = find_cause(trial, is_much_better)
    cures = list(find_cures(trial, is_cured, trial_rate))
    setting = "In a trial with the method relax-descent" if is_other_method else "In a trial"
    if not cures:
        return f"{cause}. {setting}, no single change removed the floor"
    return f"{cause}. {setting}, each of these removed the floor: {'; '.join(cures)}"
