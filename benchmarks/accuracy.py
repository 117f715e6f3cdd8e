"""The SNR that each method needs for a symbol error rate of 1e-3."""

import math
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio.onebitpsk import sweep
from gnuradio.onebitpsk.phy.draws import random_messages
from gnuradio.onebitpsk.phy.psk import Psk
from gnuradio.onebitpsk.phy.qam import Qam
from gnuradio.onebitpsk.phy.types import Complex
from gnuradio.onebitpsk.precoders.driver import Precoder
from gnuradio.onebitpsk.precoders.methods import METHODS
from gnuradio.onebitpsk.study.drawing.figures import COLOURS, new_figure

from .channels import FAMILIES
from .families import family
from .kernel import CORES, HIGH, LEAST, implementation, least_seconds, rates_alone
from .losses import median_losses
from .page import DOCS, Section, decibels, rounded, table

SEED = 424242  # no constant was tuned on these draws
TWO_LEVEL = "relax-descent:antenna_selection=false"
FULL_SIZE_METHODS = [name for name in METHODS if name not in ("exhaustive", "branch-and-bound")]
LABELS = (*FULL_SIZE_METHODS, TWO_LEVEL)


def _sweep(antennas: int, order: int, methods: str, snr_db: str, **keywords: Any) -> Any:
    return sweep(16, antennas, order, methods, snr_db, seed=SEED, jobs=CORES, **keywords)


def needs(result: Any) -> dict[str, float]:
    return {row["method"]: row["needed_snr_db"] or math.inf for row in result.summary}


def rayleigh() -> Section:
    """The required SNR with PSK in Rayleigh fading, at three efforts."""
    rows = []
    for antennas, order, selection in [
        (128, 4, True),
        (128, 8, True),
        (128, 16, True),
        (64, 8, True),
        (128, 8, False),
    ]:
        labels = ["iht-bf", f"relax-descent:{LEAST}", "relax-descent", f"relax-descent:{HIGH}"]
        methods = ",".join(f"{label}:antenna_selection={selection}" for label in labels)
        paper, *ours = needs(_sweep(antennas, order, methods, "2:1:30", draws=4000)).values()
        bound = _sweep(antennas, order, "box-limit", "2:1:30", draws=1000, vectors_per_draw=1)
        name = f"{antennas} x 16, {Psk(order).name}{'' if selection else ', two-level'}"
        rows.append([name, *map(decibels, (paper, *ours, needs(bound)["box-limit"]))])
    yield table(["Link", "`iht-bf`", "Least effort", "Default", "High effort", "`box-limit`"], rows)


def optimum() -> Section:
    """The gap to the vectors of the greatest margin, on a small array."""
    drops = family("cells 32x4", 12, True, SEED)[:, 0, :, ::2]
    rows = []
    for name, order, dac, channels in [
        ("Rayleigh, QPSK", 4, "3-level", None),
        ("Rayleigh, QPSK, two-level", 4, "2-level", None),
        ("Rayleigh, 8-PSK", 8, "3-level", None),
        ("Rayleigh, 8-PSK, two-level", 8, "2-level", None),
        ("3GPP cell, QPSK", 4, "3-level", drops),
    ]:
        labels = "branch-and-bound:time_limit=60", "relax-descent", f"relax-descent:{HIGH}", "msm"
        link: dict[str, Any] = {"channels": channels, "draws": 200, "vectors_per_draw": 2}
        methods = [f"{label}:dac={dac}" for label in labels]
        result = sweep(4, 16, order, methods, "0:1:40", seed=SEED, jobs=CORES, **link)
        best, *others = needs(result).values()
        gaps = [decibels(other - best) for other in others]
        solver = result.summary[0]
        effort = f"{solver['seconds_per_vector']:.2f}", solver["timed_out_vectors"]
        rows.append([name, decibels(best), *gaps, *effort])
    gap_names = "Gap by default", "At high effort", "Gap of `msm`"
    yield table(["Link", "Optimum", *gap_names, "Seconds per vector", "Not proven"], rows)


def _draw_tradeoff(needs: dict[str, float], times: dict[str, float]) -> None:
    figure, (axes,) = new_figure()
    figure.set_size_inches(7, 4.4)
    floor = 2 * math.ceil(max(filter(math.isfinite, needs.values())) / 2) + 2
    styles = {"native": (COLOURS[1], "o"), "NumPy": (COLOURS[0], "s"), "not one-bit": ("grey", "D")}
    labelled, on_floor = set(), 0
    for label in sorted(times, key=lambda label: times[label]):
        method = label.split(":")[0]
        kind = implementation(method) if METHODS[method].one_bit else "not one-bit"
        place, (colour, marker) = (times[label] * 1e6, min(needs[label], floor)), styles[kind]
        axes.plot(*place, marker, color=colour, label=None if kind in labelled else kind)
        labelled.add(kind)
        on_floor += place[1] == floor
        rise = -13 if label in ("relax-descent", "mmse") else 7
        if place[1] == floor:  # these crowd together, so their names take turns on four lines
            rise = (-13, 7, -23, 17)[on_floor % 4]
        text = "relax-descent, two-level" if label == TWO_LEVEL else label
        offset = {"xytext": (0, rise), "textcoords": "offset points"}
        axes.annotate(text, place, ha="center", fontsize=8, **offset)
    ticks = range(2 * int(min(needs.values()) // 2), floor, 2)
    axes.set_yticks([*ticks, floor], [*map(str, ticks), "floor"])
    axes.set(xscale="log", xlabel="Time per vector (microseconds)", ylabel="SNR for SER 1e-3 (dB)")
    axes.margins(0.08, 0.12)
    axes.set_title("128 antennas, 16 users, 8-PSK, coherence 256", fontsize=10)
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8, loc="upper right")
    figure.savefig(DOCS / "images/tradeoff.png", dpi=130)


def tradeoff() -> Section:
    """The plots that compare all methods, by error rate and by time."""
    result = _sweep(128, 8, ",".join(LABELS), "0:1:24", draws=2000, vectors_per_draw=2)
    needed = needs(result)
    times = {name: 1 / rate for name, rate in rates_alone(LABELS, 256).items()}
    _draw_tradeoff(needed, times)

    shown = ("relax-descent", "iht-bf", "ide2", "c2po", "squid", "qzf", "box-limit")
    result.points[:] = [row for name in shown for row in result.points if row["method"] == name]
    result.plot().savefig(DOCS / "images/curves.png", dpi=110)

    yield (
        "![Required SNR against the time per vector, for all methods but the exact searches]"
        "(images/tradeoff.png)"
    )


def _microseconds(channels: Complex, order: int) -> float:
    sent = random_messages(np.random.default_rng(SEED), (len(channels), 256, 16), order)
    precoder = Precoder(16, 128, Psk(order), "relax-descent", {})
    return 1e6 * least_seconds(partial(precoder, channels, sent), 3) / sent[..., 0].size


def cells() -> Section:
    """The loss against ideal zero-forcing on a single carrier, on realistic channels."""
    modulations, rows = [Qam(4), Psk(8), Qam(16), Qam(64)], []
    for label, name in [
        ("Rayleigh, 128 x 16", "rayleigh 128x16"),
        ("3GPP cell, 128 x 16, equal powers", "cells 128x16"),
        ("The same with its path losses", "cells+ 128x16"),
        ("Rayleigh, 32 x 4", "rayleigh 32x4"),
        ("3GPP cell, 32 x 4, equal powers", "cells 32x4"),
        ("Line of sight in neighbouring beams, 128 x 4", "beams 128x4"),
        ("The same at 128 x 8", "beams 128x8"),
        ("Each user hears a quarter of the array, 128 x 16", "visible 128x16"),
        ("Cell-free, 128 x 16", "cell-free 128x16"),
    ]:
        rows.append([label, *median_losses(family(name, 12, True, SEED), modulations)])
    yield table(["Channel", "QPSK", "8-PSK", "16-QAM", "64-QAM"], rows)


def hard_channels() -> Section:
    """The required SNR where users are hard to separate."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "channels.npy")
        for name, draw in FAMILIES.items():
            channels, cells = draw(np.random.default_rng(SEED), 250), []
            np.save(path, channels)
            for order in 4, 8:
                methods = f"relax-descent,relax-descent:{HIGH},box-limit"
                result = _sweep(128, order, methods, "0:1:50", draws=250, channels=path)
                default, high, bound = needs(result).values()
                time = rounded(_microseconds(channels[:8], order))
                cells.append([*map(decibels, (default, high, bound)), time])
            rows.append([name, *map(" / ".join, zip(*cells, strict=True))])
    yield table(
        ["Channel", "Default", "High effort", "`box-limit`", "Microseconds per vector"], rows
    )
