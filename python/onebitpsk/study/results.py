"""Turns a sweep's sums into rates with confidence intervals, and into tables."""

import csv
import io
import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from ..phy.emissions import Emissions, channel_powers
from ..phy.libraries import numpy_mismatch_explained
from ..phy.ofdm import Ofdm
from ..phy.types import Array, Real
from .settings import Settings
from .tasks import Sums

with numpy_mismatch_explained("SciPy"):
    from scipy.special import stdtrit

TARGET_SER = 1e-3
ENOUGH_DRAWS = 30
WIDEST_STEP = 10  # dB, across which an SNR is still interpolated for the terminal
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


def needed_snr(snr_db: Array, ser: Real) -> float | None:
    """Where the curve first falls through the target; None if that is not between two points."""
    below = np.flatnonzero(ser <= TARGET_SER)
    if not below.size or below[0] == 0:
        return None
    pair = slice(below[0] - 1, below[0] + 1)
    # log(-log SER) is close to linear in dB, even where the curve is steep.
    depth = np.log(-np.log(np.clip(ser[pair], 1e-300, 1 - 1e-12)))
    return float(np.interp(math.log(-math.log(TARGET_SER)), depth, snr_db[pair]))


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
    return result


def user_rows(points: list[Row]) -> list[Row]:
    return [
        {"method": row["method"], "snr_db": row["snr_db"], "user": user, "ser": ser, "ber": ber}
        for row in points
        for user, (ser, ber) in enumerate(
            zip(row.get("ser_per_user", ()), row.get("ber_per_user", ()), strict=True)
        )
    ]


def as_csv(rows: list[Row]) -> str:
    def cell(value: Any) -> Any:
        if isinstance(value, bool):
            return int(value)
        return f"{value:.7g}" if isinstance(value, float) else value

    text, names = io.StringIO(), [name for name in rows[0] if not name.endswith("_per_user")]
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([names, *([cell(row[name]) for name in names] for row in rows)])
    return text.getvalue()


def _needed_snr_text(row: Row, points: list[Row]) -> str:
    """Describe a method's required SNR, from its row of the summary and its points."""
    reaching = [index for index, point in enumerate(points) if point["ser"] <= TARGET_SER]
    if not reaching:
        return "not reached"
    first = points[reaching[0]]
    if row["needed_snr_db"] is None:
        return f"below {first['snr_db']:g} dB"
    before = points[reaching[0] - 1]
    if first["snr_db"] - before["snr_db"] > WIDEST_STEP:
        return f"{before['snr_db']:g} to {first['snr_db']:g} dB"
    mark = "~" if first["few_draws"] else ""
    return f"{mark}{row['needed_snr_db']:.2f} dB"


def as_table(result: Tables) -> str:
    """The summary, for a terminal."""
    width = max(len("method"), *(len(row["method"]) for row in result.summary))
    is_ofdm = "evm" in result.summary[0]
    has_filter = "aclr_db" in result.summary[0]
    heading = f"{'method':{width}}  SNR for SER 1e-3  infeasible  branches on"
    heading += "  us/symbol     EVM  out of band: antennas, users" if is_ofdm else "  us/vector"
    if has_filter:
        heading += "     ACLR     PAPR"

    lines = [heading]
    for row in result.summary:
        points = [point for point in result.points if point["method"] == row["method"]]
        line = (
            f"{row['method']:{width}}  {_needed_snr_text(row, points):>16}  "
            f"{row['infeasible_share']:10.2%}  {row['branches_on_share']:11.1%}  "
            f"{row['seconds_per_vector'] * 1e6:9.1f}"
        )
        if is_ofdm:
            leaks = (row[f"{place}_leakage_db"] for place in ("antenna", "user"))
            words = ", ".join("unknown" if leak is None else f"{leak:.1f} dB" for leak in leaks)
            line += f"  {row['evm']:6.1%}  {words:>28}"
        if has_filter:
            line += f"  {row['aclr_db']:4.1f} dB  {row['papr_db']:4.1f} dB"
        lines.append(line)
    if any("~" in line for line in lines):
        lines.append("~ rests on too few channel draws")
    return "\n".join(lines)
