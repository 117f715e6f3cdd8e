"""The warnings about a finished sweep: whatever makes a figure wrong, or a comparison unfair."""

from collections.abc import Iterator

from ..precoders.baselines.branch_and_bound import timed_out_text
from ..precoders.driver import overload
from ..precoders.methods import find
from ..precoders.own import OwnFunction
from .floor_warnings import dropped_users, error_floors
from .request import Request
from .results import mean_power_db
from .settings import Curve, Settings
from .sums import Sums

LOW_POWER_DB = -2.5  # three levels with a quarter of the DACs off have -1.2 dB
HIGH_POWER_DB = 0.5
# With fewer points on a channel, and more wrong symbols, bits_per_symbol can be off by over 0.1.
MIN_POINTS_FOR_INFORMATION = 4
HIGH_FLOOR = 0.02


def _power(curve: Curve, power_db: float) -> Iterator[str]:
    is_own = isinstance(curve.method, OwnFunction)
    scale = "Full power is I and Q of +-1 at every antenna. " if is_own else ""
    advice = f"{scale}To compare all methods at the same mean power, use power='mean'"
    if power_db < LOW_POWER_DB and (is_own or find(curve.method).backs_off):
        yield (
            f"{curve.label} sends {-power_db:.1f} dB less than the full mean power, and so needs "
            f"that much more SNR. {advice}"
        )
    if power_db > HIGH_POWER_DB and is_own:
        yield f"{curve.label} sends more power than DACs can, by {power_db:.1f} dB. {advice}"


def _of_curve(settings: Settings, sums: Sums, position: int) -> Iterator[str]:
    curve = settings.curves[position]
    if sums.unrepeatable[position] > 0:
        yield (
            f"{curve.label} gives different levels for the same input, as it draws random numbers "
            "or keeps a state. So its figures depend on jobs and on where a sweep is resumed. To "
            "avoid that, seed a generator within it from its arguments"
        )
    yield from _power(curve, mean_power_db(settings, sums, position))
    if (count := sums.timed_out[position]) > 0:
        _, vectors = sums.effort[position]
        yield f"{curve.label} {timed_out_text(count, vectors)}"
    dac = settings.precoder(curve, 0.0).dac
    if curve.method == "c2po" and dac.kind == "level" and dac.size > 2:
        yield (
            f"{curve.label} gains next to nothing from the dac {dac.name}, as its iteration pushes "
            "nearly all amplitudes to full scale. The methods msm and relax-descent use every level"
        )


def _information(settings: Settings, sums: Sums) -> Iterator[str]:
    if settings.ofdm or settings.vectors_per_draw >= MIN_POINTS_FOR_INFORMATION:
        return
    floors = zip(settings.curves, sums.floors / settings.draws, strict=True)
    if labels := [curve.label for curve, floor in floors if floor > HIGH_FLOOR]:
        yield (
            f"bits_per_symbol of {', '.join(labels)} may be too low, as so few vectors do not "
            "show each user's distortion. The error rates are not affected. Use "
            f"vectors_per_draw={MIN_POINTS_FOR_INFORMATION} or more"
        )


def caveats(request: Request, sums: Sums) -> Iterator[str]:
    settings = request.settings
    if not overload(settings.users, settings.antennas):  # which was told before the work
        yield from dropped_users(settings, sums)
        yield from error_floors(settings, request.pool, sums)
    for position in range(len(settings.curves)):
        yield from _of_curve(settings, sums, position)
    yield from _information(settings, sums)
