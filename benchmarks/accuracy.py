"""The SNR that each method needs for a symbol error rate of 1e-3."""

import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio.onebitpsk import sweep
from gnuradio.onebitpsk.phy.draws import random_messages
from gnuradio.onebitpsk.phy.psk import Psk
from gnuradio.onebitpsk.precoders.driver import Precoder
from gnuradio.onebitpsk.precoders.methods import METHODS
from gnuradio.onebitpsk.study.plots import COLOURS, draw_curves, new_figure

from .channels import FAMILIES
from .kernel import CORES, implementation, rates_alone
from .page import DOCS, Section, at_most, decibels, paragraph, rounded, table

SEED = 424242  # no constant was tuned on these draws
TWO_LEVEL = "relax-descent:antenna_selection=false"
FULL_SIZE_METHODS = [name for name, method in METHODS.items() if method.check_size is None]
LABELS = (*FULL_SIZE_METHODS, TWO_LEVEL)


def _sweep(antennas: int, order: int, methods: str, snr_db: str, **keywords: Any) -> Any:
    return sweep(16, antennas, order, methods, snr_db, seed=SEED, jobs=CORES, **keywords)


def _needs(result: Any) -> dict[str, float]:
    return {row["method"]: row["needed_snr_db"] or math.inf for row in result.summary}


def rayleigh_targets() -> Section:
    yield "## Accuracy"
    yield paragraph("""
        The SNR in dB for a symbol error rate of 1e-3, from the exact error probability, on 4,000
        channel draws of four vectors each that no constant was tuned on. *Floor* means that the
        rate stays above 1e-3 up to 30 dB. `box-limit` has one vector for each of 1,000 draws.""")
    rows = []
    for antennas, order, selection, limit in [
        (128, 4, True, 4.4),
        (128, 8, True, 9.9),
        (128, 16, True, 16.25),
        (64, 8, True, 14.9),
        (128, 8, False, 10.5),
    ]:
        option = "" if selection else ":antenna_selection=false"
        methods = f"iht-bf{option},relax-descent{option}"
        paper, ours = _needs(_sweep(antennas, order, methods, "2:1:30", draws=4000)).values()
        bound = _sweep(antennas, order, "box-limit", "2:1:30", draws=1000, vectors_per_draw=1)
        name = f"{antennas} x 16, {Psk(order).name}{'' if selection else ', two-level'}"
        figures = map(decibels, (paper, _needs(bound)["box-limit"], ours))
        rows.append([name, *figures, at_most(ours, limit)])
    yield table(["Link", "`iht-bf`", "`box-limit`", "`relax-descent`", "Its target"], rows)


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
        rise = -13 if label == "relax-descent" else 7
        if place[1] == floor:  # these crowd together, so their names take turns on four lines
            rise = (-13, 7, -23, 17)[on_floor % 4]
        text = "relax-descent, two-level" if label == TWO_LEVEL else label
        offset = {"xytext": (0, rise), "textcoords": "offset points"}
        axes.annotate(text, place, ha="center", fontsize=8, **offset)
    ticks = range(2 * int(min(needs.values()) // 2), floor, 2)
    axes.set_yticks([*ticks, floor], [*map(str, ticks), "floor"])
    axes.set(xscale="log", xlabel="Time for a vector (us)", ylabel="SNR for SER 1e-3 (dB)")
    axes.margins(0.08, 0.12)
    axes.set_title("128 antennas, 16 users, 8-PSK, coherence 256", fontsize=10)
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8, loc="center right")
    figure.savefig(DOCS / "images/tradeoff.png", dpi=130)


def tradeoff() -> Section:
    result = _sweep(128, 8, ",".join(LABELS), "0:1:24", draws=2000, vectors_per_draw=2)
    needs = _needs(result)
    times = {name: 1 / rate for name, rate in rates_alone(LABELS, 256).items()}
    _draw_tradeoff(needs, times)

    figure, (axes,) = new_figure()
    shown = ("relax-descent", "iht-bf", "c2po", "squid", "qzf", "box-limit")
    points = [point for name in shown for point in result.points if point["method"] == name]
    draw_curves(axes, points, "128 antennas, 16 users, 8-PSK, Rayleigh")
    figure.savefig(DOCS / "images/curves.png", dpi=110)

    yield "## Needed SNR against time"
    yield "![Needed SNR against time for a vector](images/tradeoff.png)"
    yield paragraph("""
        2,000 draws of two vectors each, up to 24 dB; one thread. `squid`, `c2po` and the other
        baselines use two levels, so two-level `relax-descent` is their like. They are batched
        NumPy, so their times show what this package gives, not what a tuned kernel of theirs
        could. `exhaustive` cannot run at this size.""")
    yield table(
        ["Method", "Runs as", "SNR (dB)", "us a vector"],
        (
            [f"`{name}`", implementation(name.split(":")[0]), decibels(need), rounded(1e6 * time)]
            for name in sorted(LABELS, key=lambda name: needs[name])
            for need, time in [(needs[name], times[name])]
        ),
    )


def hard_channels() -> Section:
    yield "## Harder channels"
    yield paragraph("""
        The SNR in dB for 1e-3, up to 50 dB, on 1,000 vectors over 250 draws (8 for the canyon).
        `benchmarks/channels.py` defines the channels. `box-limit` maximises the least margin, not
        the error rate, so a method that favours the users who are cheap to serve can beat it.
        The time is that of `relax-descent` at coherence 256, set-up included.""")
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "channels.npy")
        for name, family in FAMILIES.items():
            channels = family(np.random.default_rng(SEED), 250)
            np.save(path, channels)
            condition = np.linalg.cond(channels)
            for order in (4, 8):
                methods = "iht-bf,box-limit,relax-descent"
                needs = _needs(_sweep(128, order, methods, "0:1:50", draws=250, channels=path))
                loss = needs["relax-descent"] - needs["box-limit"]
                link = [
                    f"{name}, {Psk(order).name}",
                    f"{min(condition):.0f}-{max(condition):.0f}",
                ]
                sent = random_messages(np.random.default_rng(SEED), (8, 256, 16), order)
                precoder = Precoder(16, 128, Psk(order), "relax-descent", {})
                precoder(channels[:8], sent)
                time = rounded(1e6 * precoder.seconds / precoder.vectors)
                figures = map(decibels, [*needs.values(), loss])
                rows.append([*link, *figures, at_most(loss, 1.5), time])
    header = ["Channel", "Condition number", "`iht-bf`", "`box-limit`", "`relax-descent`"]
    yield table([*header, "Its loss", "Target", "us a vector"], rows)
