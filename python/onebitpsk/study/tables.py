"""A sweep's tables as text: CSV files, and the summary for a terminal."""

import csv
import io
from typing import Any

from .plots import SweepResult
from .results import TARGET_SER, Row, points_of

WIDEST_STEP = 10  # dB, across which an SNR is still interpolated for the terminal


def user_rows(points: list[Row], varied: str | None) -> list[Row]:
    shared = ("method", varied, "snr_db") if varied else ("method", "snr_db")
    return [
        {name: row[name] for name in shared} | {"user": user, "ser": ser, "ber": ber}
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

    names = dict.fromkeys(name for row in rows for name in row if not name.endswith("_per_user"))
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerows([names, *([cell(row.get(name)) for name in names] for row in rows)])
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


def _cells(result: SweepResult, row: Row) -> dict[str, str]:
    """Return a row of the summary as texts, by their headings."""
    points = points_of(result.points, row, result.varied)
    cells = {"method": row["method"]}
    if result.varied:
        cells[result.varied] = str(row[result.varied])
    if len(points) == 1:
        mark = "~" if points[0]["few_draws"] else ""
        cells |= {rate.upper(): f"{mark}{points[0][rate]:.2e}" for rate in ("ser", "ber")}
    cells["SNR for SER 1e-3"] = _needed_snr_text(row, points)
    if result.varied != "dac":
        cells["DAC"] = result._method_of(row).dac or "unknown"
    if "mean_power_db" in row:
        cells["power"] = f"{row['mean_power_db']:.1f} dB"
    cells["infeasible"] = f"{row['infeasible_share']:.2%}"
    cells["branches on"] = f"{row['branches_on_share']:.1%}"
    cells["us/symbol" if "evm" in row else "us/vector"] = f"{row['seconds_per_vector'] * 1e6:.1f}"
    if "evm" in row:
        leaks = (row[f"{place}_leakage_db"] for place in ("antenna", "user"))
        words = ("unknown" if leak is None else f"{leak:.1f} dB" for leak in leaks)
        cells |= {"EVM": f"{row['evm']:.1%}", "out of band: antennas, users": ", ".join(words)}
    if "aclr_db" in row:
        cells |= {"ACLR": f"{row['aclr_db']:.1f} dB", "PAPR": f"{row['papr_db']:.1f} dB"}
    return cells


def as_table(result: SweepResult) -> str:
    """Return the summary, for a terminal."""
    rows = [_cells(result, row) for row in result.summary]
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    table = [headings, *([row.get(heading, "") for heading in headings] for row in rows)]
    method_width, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    lines = [
        "  ".join([method.ljust(method_width), *map(str.rjust, cells, widths)])
        for method, *cells in table
    ]
    if any(cell.startswith("~") for row in rows for cell in row.values()):
        lines.append("~ rests on too few channel draws")
    return "\n".join(lines)
