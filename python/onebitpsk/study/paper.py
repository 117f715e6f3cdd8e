"""The three result figures and the multiplication counts of Park and Hong's paper."""

import warnings
from pathlib import Path
from typing import Any

from ..phy.draws import Stream, complex_normal, generator, random_messages
from ..phy.link import unit_power
from ..phy.psk import Psk
from ..precoders.iht_bf import THRESHOLD, hard_thresholding
from ..precoders.sectors import edge_normals
from .drawing.figures import new_figure, save_figure
from .folder import write_whole
from .results import Row
from .sweep import sweep
from .tables import as_csv, as_table

USERS, ANTENNAS = 16, 128
EXHAUSTIVE = "exhaustive:antenna_selection=false,exhaustive"
# For each figure, its panels: users, antennas, order, methods, SNRs, vectors for each channel.
FIGURES = {
    "antenna_selection": [(2, 8, 4, EXHAUSTIVE, "0:1:18", 1), (2, 8, 8, EXHAUSTIVE, "0:1:26", 1)],
    "qpsk": [(USERS, ANTENNAS, 4, "iht-bf,symbol-scaling,qzf", "-4:1:14", 4)],
    "8psk": [
        (USERS, ANTENNAS, 8, "iht-bf,symbol-scaling,qzf,iht-bf:max_iterations=6", "0:2:30", 4)
    ],
}


def mean_updates(order: int, limit: int, draws: int, seed: int) -> float:
    """The mean number of IHT updates for a vector at the paper's size."""
    channel_rng, message_rng = generator(seed, Stream.CHANNEL), generator(seed, Stream.MESSAGES)
    total = 0.0
    for _ in range(draws):
        channel = unit_power(complex_normal(channel_rng, (1, USERS, ANTENNAS)))
        normals = edge_normals(random_messages(message_rng, (1, 8, USERS), order), order)
        total += hard_thresholding(channel, normals, THRESHOLD, limit)[1].mean()
    return total / draws


def multiplication_counts(draws: int, seed: int) -> list[Row]:
    """Real multiplications for one vector, by the paper's four formulas."""
    size = USERS * ANTENNAS

    def row(
        method: str, count: float, printed: int | None = None, updates: float | None = None
    ) -> Row:
        return {
            "method": method,
            "mean_updates": updates,
            "multiplications": count,
            "paper": printed,
        }

    rows = [
        row("exhaustive, two levels", 4 * size * 2.0 ** (2 * ANTENNAS)),
        row("exhaustive, antenna selection", 4 * size * 3.0 ** (2 * ANTENNAS)),
        row("symbol-scaling", 4 * ANTENNAS**2 + 24 * size - 2 * USERS, 114_656),
    ]
    for order, limit, printed in ((4, 12, 36_044), (8, 6, 106_496), (8, 12, 212_992)):
        updates = mean_updates(order, limit, draws, seed)
        name = f"iht-bf, {Psk(order).name}, at most {limit} iterations"
        rows.append(row(name, round(8 * (updates + 1) * size), printed, round(updates, 2)))
    return rows


def reproduce(out: Path, draws: int | None, seed: int, **running: Any) -> str:
    """Write the figures and the table to `out`, each sweep in a subfolder. Returns a report."""
    report = []
    for name, panels in FIGURES.items():
        figure, axes = new_figure(len(panels))
        for panel, (users, antennas, order, methods, snrs, vectors) in zip(
            axes, panels, strict=True
        ):
            folder = out / f"{antennas}x{users}_{Psk(order).name.lower().replace('-', '')}"
            sampling: dict[str, Any] = {"draws": draws, "vectors_per_draw": vectors, "seed": seed}
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "an error floor")  # the figures are about those
                result = sweep(users, antennas, order, methods, snrs, folder, **sampling, **running)
            result.plot(ax=panel)
            report += [result.title, as_table(result), ""]
        save_figure(figure, out / name)

    rows = multiplication_counts(1000 if draws is None else min(draws, 1000), seed)
    write_whole(out / "multiplications.csv", as_csv(rows))
    report.append(
        f"{'real multiplications at 128 x 16':38} {'updates':>8} {'here':>12} {'paper':>8}"
    )
    report += [
        f"{row['method']:38} {row['mean_updates'] or '':>8} {row['multiplications']:12.6g} "
        f"{row['paper'] or '':>8}"
        for row in rows
    ]
    return "\n".join(report)
