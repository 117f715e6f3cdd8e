"""What a sweep tells of symbols that are wrong before any noise."""

from collections.abc import Iterator

import numpy as np

from ..channels.chance import is_near_chance
from ..channels.pool import Pool
from ..phy.types import Complex
from ..precoders.driver import WHY_DROPPED
from ..precoders.floors import NOTABLE, explain_floor
from ..precoders.floors.trial import MAX_CHANNELS
from ..precoders.methods import ITERATIVE_BASELINES
from ..precoders.own import OwnFunction
from .settings import Curve, Settings
from .sums import Sums
from .tasks import draw_channels, make_tasks, on_subcarriers

MAX_SAMPLED_ENTRIES = 2**22
FILTER_AS_CAUSE = "the DAC filter's ringing outlasts the cyclic prefix"
RARE_DRAWS_AS_CAUSE = "a few channels are much harder than the first ones, which had no floor"
CHECK_CONVENTIONS = (
    "The function is near to guessing, so check its conventions: user k receives channel[k] @ x, "
    "without a conjugate, and its symbol is points[indices[..., k]]. A parameter `points` gets "
    "that constellation"
)
FIXED_GAIN = (
    "With QAM, each user keeps one gain for a channel, as a real receiver must. Papers that fit a "
    "gain to each vector show lower floors for methods whose gain varies, such as squid"
)


def dropped_users(settings: Settings, sums: Sums) -> Iterator[str]:
    for curve, counts in zip(settings.curves, sums.given_up, strict=True):
        if users := np.flatnonzero(counts > 0).tolist():
            yield (
                f"{curve.label} gave up user {', '.join(map(str, users[:10]))} in up to "
                f"{counts.max():.0f} of {settings.draws} draws: {WHY_DROPPED}"
            )


def error_floors(settings: Settings, pool: Pool | None, sums: Sums) -> Iterator[str]:
    """Yield one warning for each cause, with all the curves that have it.

    The objective "rate" leaves errors to the code on purpose.
    """
    floors = [
        (curve, error_rate)
        for curve, error_rate, dropped in zip(
            settings.curves, sums.floors / settings.draws, sums.given_up, strict=True
        )
        if error_rate >= NOTABLE
        and not dropped.any()
        and not settings.precoder(curve, 0.0).is_for_coded_link
    ]
    if not floors:
        return
    true_channels, csi = _first_draws(settings, pool)
    outside_cause = FILTER_AS_CAUSE if settings.dac_filter else RARE_DRAWS_AS_CAUSE
    curves_by_cause: dict[str, list[str]] = {}
    for curve, error_rate in floors:
        precoder = settings.precoder(curve, 0.0)
        cause = explain_floor(precoder, csi, error_rate, outside_cause, true_channels)
        cause = ". ".join([cause, *_hints(settings, curve, error_rate)])
        curves_by_cause.setdefault(cause, []).append(f"{error_rate:.0e} with {curve.label}")
    for cause, shares in curves_by_cause.items():
        text = f"an error floor: without any noise, the SER is {' and '.join(shares)}"
        yield f"{text}, as {cause}"


def _hints(settings: Settings, curve: Curve, error_rate: float) -> Iterator[str]:
    """Yield what may be the cause too, but what a trial of relax-descent cannot show."""
    is_own = isinstance(curve.method, OwnFunction)
    if is_own and is_near_chance(error_rate, settings.modulation):
        yield CHECK_CONVENTIONS
    elif settings.modulation.needs_gain and (is_own or curve.method in ITERATIVE_BASELINES):
        yield FIXED_GAIN


def _first_draws(settings: Settings, pool: Pool | None) -> tuple[Complex, Complex]:
    """Return the true channels and the CSI of the sweep's first draws, as a precoder takes them."""
    true_channels: list[Complex] = []
    csi: list[Complex] = []
    for task in make_tasks(settings, pool):
        truth, known = draw_channels(task)
        true_channels.extend(on_subcarriers(settings, truth) if settings.ofdm else truth)
        csi.extend(known)
        if len(csi) >= MAX_CHANNELS or len(csi) * known[0].size > MAX_SAMPLED_ENTRIES:
            break
    sampled_csi = np.array(csi[:MAX_CHANNELS])
    if settings.csi_error == 0:
        return sampled_csi, sampled_csi
    return np.array(true_channels[:MAX_CHANNELS]), sampled_csi
