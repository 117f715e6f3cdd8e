"""The constants of a pass, and how they change from pass to pass."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...phy.types import Real


class Pass(NamedTuple):
    """Each antenna takes the step x = project(growth x - step gradient)."""

    step: float  # 1 would cancel all of the error that the antenna can reach
    growth: float  # above 1 it is the objective's concave term
    feedback: float  # the share of the last pass's error that is added to the target
    ci_step: float  # the share of the way that constructive interference moves to its optimum
    gain_push: float = 0.0  # where the gain is free: the share by which it is raised


NO_CHANGE = Pass(0, 0, 0, 0)


class Ramp(NamedTuple):
    """Any number of passes, which lie evenly between a first and a last one."""

    first: Pass
    last: Pass
    lone: float  # where between them a single pass lies, from 0 to 1
    # Each pass also gets this over the number of passes. So a few are bold, and many converge.
    boost: Pass = NO_CHANGE

    def table(self, count: int) -> Real:
        """Return a row for each of `count` passes, with the fields of Pass."""
        positions = np.array([self.lone]) if count == 1 else np.linspace(0, 1, count)
        first, last, boost = np.array([self.first, self.last, self.boost])
        table = first + positions[:, None] * (last - first) + boost / max(count, 1)
        ci_steps = table[:, Pass._fields.index("ci_step")]
        ci_steps.clip(0, 1, out=ci_steps)  # beyond 1, a point could leave its cone
        return table


class Schedule(NamedTuple):
    """How the descent goes, whatever the number of passes."""

    start_gain: float  # the descent starts from this many times zero-forcing, clipped
    start_ci_step: float  # that of the constructive interference before the start
    relaxing: Ramp
    rounding: Ramp
    rounding_regularisation: float  # R, against the mean diagonal of H H^H
    start_feedback: float = 0.0  # with OFDM: that of the first pass, for the start's error


class Passes(NamedTuple):
    """How many passes of each kind there are."""

    relaxing: int
    rounding: int

    def overridden(self, iterations: int | None, passes: int | None) -> "Passes":
        """Return them with the caller's options in their place, where those are given."""
        return Passes(self.relaxing if iterations is None else iterations, passes or self.rounding)


@lru_cache(maxsize=256)
def pass_table(schedule: Schedule, passes: Passes) -> Real:
    """Return a row for each relaxing and then each rounding pass, with the fields of Pass."""
    relaxing = schedule.relaxing.table(passes.relaxing)
    rounding = schedule.rounding.table(passes.rounding)
    table = np.concatenate([relaxing, rounding]).astype(np.float32)
    table[0, Pass._fields.index("feedback")] = schedule.start_feedback
    return table
