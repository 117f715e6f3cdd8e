"""Outer-loop link adaptation: corrects one user's SINR thresholds from its acknowledgements."""

from ...framing.payload.code_rates import TARGET_FAILURE_RATE

STEP_UP_DB = 0.6
# With this ratio of the steps, the offset is steady where the target share of the payloads fails.
STEP_DOWN_DB = STEP_UP_DB * TARGET_FAILURE_RATE / (1 - TARGET_FAILURE_RATE)
MAX_OFFSET_DB = 12.0
FORGETTING = 0.04  # in each frame in which the user is not served for its failures


class OuterLoop:
    """`offset_db` is added to every threshold.

    It covers what the mean SINR does not show, such as bursts, and its scatter from frame to frame.
    It never falls below 0, as the thresholds are those of white noise. So a steady channel keeps
    its MCS, and is not tried at a higher one until a payload fails.
    """

    def __init__(self) -> None:
        self.offset_db = 0.0

    def count_success(self) -> None:
        self.offset_db = max(self.offset_db - STEP_DOWN_DB, 0)

    def count_failure(self) -> None:
        self.offset_db = min(self.offset_db + STEP_UP_DB, MAX_OFFSET_DB)

    def forget(self) -> None:
        self.offset_db *= 1 - FORGETTING
