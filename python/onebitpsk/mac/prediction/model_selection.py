"""Scores the models by how well each would have predicted the reports that came."""

import math

import numpy as np

from ...phy.types import Complex, Real
from .doppler_models import NUM_JAKES_MODELS, NUM_MODELS, doppler_of, wiener_weights

SCORE_FORGETTING = 0.85  # from one report to the next: a memory of about seven
MIN_ERROR = 1e-5  # so that one lucky prediction cannot dominate a score
ERROR_SMOOTHING = 0.3  # of the typical error
# The channel has jumped if the best model's error exceeds the typical one by this factor and by
# this margin. The margin keeps a very clean channel from seeming to jump all the time.
JUMP_FACTOR = 5
JUMP_MARGIN = 0.02
UNPREDICTABLE_ERROR = 0.75
# Reports lie whole frames apart, so one that is up to this much nearer than the horizon will do.
HORIZON_TOLERANCE = 0.6


def _errors(correlations: Complex, gram: Real, ages: tuple[int, ...], skipped: int) -> Real:
    """Return each model's error in predicting a new report without the `skipped` newest ones.

    The error is 1 - |<prediction, report>|^2 / |prediction|^2: the squared sine of the angle
    between the two. Their lengths do not count, because the precoder needs only the direction.
    """
    weights = wiener_weights(ages[skipped:])
    used = slice(skipped, skipped + len(weights))
    powers = ((gram[used, used] @ weights) * weights).sum(axis=0)
    i_and_q = correlations[used].view(float).reshape(-1, 2).T
    in_phase, quadrature = np.square(i_and_q @ weights)
    return np.maximum(1 - (in_phase + quadrature) / (powers + 1e-30), MIN_ERROR)


class ModelSelection:
    """The models' scores: score = SCORE_FORGETTING score + ln(error). The lowest wins."""

    def __init__(self) -> None:
        self._scores = np.zeros(NUM_MODELS)
        self._typical_error = 1.0  # of the model that did best on each report
        self.num_scored = 0  # reports
        self.best = 0

    @property
    def is_unpredictable(self) -> bool:
        """Whether no model explains the reports, because they change too fast or are noise."""
        return self._typical_error > UNPREDICTABLE_ERROR

    @property
    def doppler(self) -> float:
        """The Doppler shift of the best Jakes model in cycles per frame, or NaN if unknown."""
        if self.num_scored < 2 or self.is_unpredictable:
            return math.nan
        return doppler_of(int(self._scores[:NUM_JAKES_MODELS].argmin()))

    def score(
        self, correlations: Complex, gram: Real, ages: tuple[int, ...], horizon: float
    ) -> bool:
        """Score all models on a new report. Return False, and score nothing, if it is a jump.

        `correlations` are its inner products with the stored reports, which are `ages` frames old.
        """
        errors = _errors(correlations, gram, ages, skipped=0)
        best_error = float(errors.min())
        jump_limit = JUMP_FACTOR * self._typical_error + JUMP_MARGIN
        self._typical_error += ERROR_SMOOTHING * (min(best_error, jump_limit) - self._typical_error)
        if not best_error <= jump_limit:
            return False
        if len(ages) < 2:  # from one report, all models predict the same direction
            return True

        # A model that predicts the next report well may be far off at the horizon that is really
        # used. So it is scored at that horizon, without the reports that are nearer.
        too_near = sum(age < horizon - HORIZON_TOLERANCE for age in ages)
        if skipped := min(too_near, len(ages) - 2):
            errors = _errors(correlations, gram, ages, skipped)
        self._scores = SCORE_FORGETTING * self._scores + np.log(errors)
        self.num_scored += 1
        self.best = int(self._scores.argmin())
        return True
