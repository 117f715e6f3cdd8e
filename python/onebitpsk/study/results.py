"""Turns a sweep's sums into rates with confidence intervals, and into rows of tables."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from ..phy.emissions import Emissions, channel_powers
from ..phy.libraries import numpy_mismatch_explained
from ..phy.ofdm import Ofdm
from ..phy.types import Array, Real
from ..precoders.methods import find
from .settings import Settings
from .sums import Sums

with numpy_mismatch_explained("SciPy"):
    from scipy.special import stdtrit

TARGET_SER = 1e-3
ENOUGH_DRAWS = 30
INFORMATION = "bits_per_symbol"
Row = dict[str, Any]


class Tables(NamedTuple):
    points: list[Row]  # the rows of results.csv, one for each method and SNR, and each user's rates
    summary: list[Row]  # the rows of summary.csv: one for each method


def intervals(total: Real, squares: Real, draws: int) -> tuple[Real, Real, Real, Array]:
    """The mean over draws, its 95% interval, and the number of draws that it in effect rests on.

    The interval is Student's, on the logarithm, since rates are positive and skewed. The effective
    number, (sum p)^2 / sum p^2, falls towards 1 when one bad draw makes the whole mean.
    """
    mean = total / draws
    effective = np.divide(total**2, squares, out=np.zeros_like(total), where=squares > 0)
    if draws == 1:
        return mean, np.zeros_like(mean), np.ones_like(mean), effective
    relative_variance = np.maximum(draws / np.maximum(effective, 1) - 1, 0) / (draws - 1)
    factor = np.exp(stdtrit(draws - 1, 0.975) * np.sqrt(relative_variance))
    # Where no draw showed any error, fewer than 3 in `draws` can be bad ones.
    high = np.where(mean > 0, mean * factor, 3 / draws)
    return mean, mean / factor, np.minimum(high, 1), effective


def _information(total: float, squares: float, settings: Settings) -> Row:
    draws, most = settings.draws, settings.modulation.bits
    mean, half = total / draws, math.inf
    if draws > 1:
        half = stdtrit(draws - 1, 0.975) * math.sqrt(
            max(squares / draws - mean**2, 0) / (draws - 1)
        )
    ends = {"": mean, "_low": mean - half, "_high": mean + half}
    return {f"bits_per_symbol{name}": float(np.clip(v, 0, most)) for name, v in ends.items()}


def _first_crossing(snr_db: Array, values: Real, target: float) -> float | None:
    """Where the values first rise to the target; None if that is not between two points."""
    reached = np.flatnonzero(values >= target)
    if not reached.size or reached[0] == 0:
        return None
    pair = slice(reached[0] - 1, reached[0] + 1)
    return float(np.interp(target, values[pair], snr_db[pair]))


def needed_snr(snr_db: Array, error_rates: Real, target: float = TARGET_SER) -> float | None:
    # log(-log p) is close to linear in dB, even where the curve is steep.
    depths = np.log(-np.log(np.clip(error_rates, 1e-300, 1 - 1e-12)))
    return _first_crossing(snr_db, depths, math.log(-math.log(target)))


def needed_snr_of_curve(points: list[Row], rate: str, target: float) -> float | None:
    snr_db, values = np.array([(point["snr_db"], point[rate]) for point in points]).T
    if rate == INFORMATION:
        return _first_crossing(snr_db, values, target)
    return needed_snr(snr_db, values, target)


def points_of(points: list[Row], row: Row, varied: str | None) -> list[Row]:
    """Return the points of the curve that a row of the summary stands for."""
    columns = ("method", varied) if varied else ("method",)
    return [point for point in points if all(point[name] == row[name] for name in columns)]


def mean_power_db(settings: Settings, sums: Sums, curve: int) -> float:
    """Return the power that a curve sent, against the full power. An old folder gives NaN."""
    with np.errstate(divide="ignore"):
        power_db = float(10 * np.log10(sums.power[curve] / settings.draws))
    return round(power_db, 4) + 0.0  # which gives 0.0 at full power, and not -0.0 or 1e-08


def _emissions(grid: Ofdm, sums: Sums, curve: int) -> Emissions:
    spectrum, powers = sums.filtered_spectrum[curve], sums.filtered_channel_powers[curve]
    if np.isnan(powers).any():
        warnings.warn(
            "this folder is from release 1.2.0, whose aclr_db is too low, most of all on small "
            "grids. Sweep into a new folder for the right value",
            stacklevel=1,
        )
        powers = channel_powers(grid, spectrum)
    return Emissions(spectrum, powers, sums.filtered_powers[curve])


def summarize(settings: Settings, sums: Sums) -> Tables:
    mean, low, high, effective = intervals(sums.rates, sums.squares, settings.draws)
    result = Tables([], [])
    for index, curve in enumerate(settings.curves):
        for point, snr_db in enumerate(settings.snr_db):
            row: Row = {"method": curve.label, "snr_db": snr_db}
            for kind, name in enumerate(("ser", "ber")):
                for suffix, values in (("", mean), ("_low", low), ("_high", high)):
                    row[name + suffix] = float(values[index, point, kind])
            support = float(effective[index, point, 0])
            row |= {"draws": settings.draws, "effective_draws": support}
            row["few_draws"] = support < ENOUGH_DRAWS
            if np.isfinite(totals := sums.information[index, point]).all():
                best = totals.argmax()
                row |= _information(
                    totals[best], sums.information_squares[index, point, best], settings
                )
            if np.isfinite(own := sums.users[index, point] / settings.draws).all():
                row["ser_per_user"], row["ber_per_user"] = own.tolist()
            result.points.append(row)
        infeasible, on = sums.shares[index] / settings.draws
        seconds, vectors = sums.effort[index]
        result.summary.append(
            {
                "method": curve.label,
                "needed_snr_db": needed_snr(np.array(settings.snr_db), mean[index, :, 0]),
                "infeasible_share": float(infeasible),
                "branches_on_share": float(on),
                "seconds_per_vector": float(seconds / vectors),
            }
        )
        if grid := settings.ofdm:
            inside = sums.spectra[index][:, grid.subcarriers].mean(axis=1)
            outside = np.delete(sums.spectra[index], grid.subcarriers, axis=1).mean(axis=1)
            # Channels that are known only in the band say nothing of the users outside it.
            leaks = [
                10 * math.log10(a / b) if a * b else None
                for a, b in zip(outside, inside, strict=True)
            ]
            result.summary[-1] |= {
                "evm": math.sqrt(sums.distortion[index] / settings.draws),
                "antenna_leakage_db": leaks[0],
                "user_leakage_db": leaks[1],
            }
            if settings.dac_filter:
                result.summary[-1] |= _emissions(grid, sums, index).figures()
        if np.isfinite(floor := sums.floors[index] / settings.draws):
            result.summary[-1]["noiseless_ser"] = float(floor)
        if not math.isnan(power_db := mean_power_db(settings, sums, index)):
            result.summary[-1]["mean_power_db"] = power_db
        if any("time_limit" in find(each.method).options for each in settings.curves):
            result.summary[-1]["timed_out_vectors"] = int(sums.timed_out[index])
    return result
