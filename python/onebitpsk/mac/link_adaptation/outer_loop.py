"""Outer-loop link adaptation: corrects one user's SINR thresholds from its acknowledgements."""

from ...framing.payload.code_rates import TARGET_FAILURE_RATE
from ...framing.plan import Mcs
from .lone_sinr import from_db
from .mcs_table import McsEntry, McsTable

STEP_UP_DB = 0.5
# With this ratio of the steps, an offset is steady where the target share of the payloads fails.
STEP_DOWN_DB = STEP_UP_DB * TARGET_FAILURE_RATE / (1 - TARGET_FAILURE_RATE)
MAX_STEPS_AT_ONCE = 3  # each failure in a row takes one step more than the last, up to these
# A payload with a wide margin says little of the threshold, so the steps shrink with the margin.
# A lone failure there comes from a burst, and a still wider margin would cost more than it saves.
# So the step up shrinks further than the step down.
WIDE_MARGIN_DB = 3.5
MIN_SHARE_OF_STEP_UP = 0.1
MIN_SHARE_OF_STEP_DOWN = 0.35
LONG_RUN = 40  # successes in a row, after each of which the step down grows by a whole one
MAX_OFFSET_DB = 12.0
FORGETTING = 0.04  # in each frame in which the user is not served for its failures
MAX_BITS = 8  # in a symbol


def _share_of_step(margin_db: float) -> float:
    return min(1 - margin_db / WIDE_MARGIN_DB, 1)


class OuterLoop:
    """An offset in dB for the thresholds of each order. No order has less than a lower one.

    The offsets cover what the mean SINR does not show: its scatter from frame to frame, errors that
    are not Gaussian, and those of tracking a dense constellation. None falls below 0, as the
    thresholds are those of white noise. So a steady channel keeps its MCS, and is not tried at a
    higher one until that fails.
    """

    def __init__(self) -> None:
        self._offsets_db = [0.0] * (MAX_BITS + 1)  # by the bits in a symbol
        self._failures_in_a_row = 0
        self._successes_in_a_row = 0

    def corrected(self, table: McsTable, margin_db: float) -> McsTable:
        """Return the table with its thresholds raised, and all but the lowest by a margin too."""
        if not (margin_db or any(self._offsets_db)):
            return table
        factors = [from_db(offset) for offset in self._offsets_db]
        margins = [1.0] + [from_db(margin_db)] * (len(table) - 1)
        return tuple(
            McsEntry(mcs, efficiency, required_sinr * factors[mcs.modulation.bits] * margin)
            for (mcs, efficiency, required_sinr), margin in zip(table, margins, strict=True)
        )

    def count_success(self, margin_db: float) -> None:
        """`margin_db` is by how much the predicted SINR exceeded the threshold in white noise."""
        self._failures_in_a_row = 0
        self._successes_in_a_row += 1
        steps = max(_share_of_step(margin_db), MIN_SHARE_OF_STEP_DOWN)
        steps += self._successes_in_a_row // LONG_RUN
        self._offsets_db = [max(offset - steps * STEP_DOWN_DB, 0) for offset in self._offsets_db]

    def count_failure(self, mcs: Mcs, margin_db: float) -> None:
        self._successes_in_a_row = 0
        self._failures_in_a_row += 1
        if self._failures_in_a_row == 1:
            steps = max(_share_of_step(margin_db), MIN_SHARE_OF_STEP_UP)
        else:
            steps = min(self._failures_in_a_row - 1, MAX_STEPS_AT_ONCE)
        bits = mcs.modulation.bits
        raised = min(self._offsets_db[bits] + steps * STEP_UP_DB, MAX_OFFSET_DB)
        self._offsets_db[bits:] = [max(offset, raised) for offset in self._offsets_db[bits:]]

    def forget(self) -> None:
        self._offsets_db = [offset * (1 - FORGETTING) for offset in self._offsets_db]
