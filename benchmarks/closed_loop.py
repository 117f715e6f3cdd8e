"""What measured CSI and a real receiver cost against perfect CSI."""

import math

import numpy as np
from gnuradio.onebitpsk.study.results import TARGET_SER, needed_snr

from .link import run_link
from .page import Section, at_most, decibels, paragraph, table

SMALL = "--users 4 --antennas 32"
SEEDS = range(4)


def counted_need(flags: str, snr_db: int) -> float:
    """The SNR for SER 1e-3, in steps of 1 dB up from `snr_db`, over one channel for each seed."""
    rates: dict[int, float] = {}
    while len(rates) < 2 or (min(rates.values()) > TARGET_SER and len(rates) < 12):
        runs = [run_link(f"{flags} --snr-db {snr_db} --seed {seed}")["ser"] for seed in SEEDS]
        rates[snr_db] = float(np.mean(runs))
        snr_db = min(rates) - 1 if max(rates.values()) <= TARGET_SER else max(rates) + 1
    snrs = sorted(rates)
    return needed_snr(np.array(snrs), np.array([rates[snr] for snr in snrs])) or math.inf


def loss() -> Section:
    yield "## Sounded CSI"
    yield paragraph("""
        The SNR in dB for 1e-3, from errors counted by `onebitpsk link`: four static channels of
        40,960 symbols each, four pilot repeats. Every user has an unknown phase. *Impaired* adds
        delays of up to 500 symbols and carrier offsets of up to 1e-3 cycles a symbol.""")
    rows = []
    for kind, order, start in (("psk", 8, 9), ("qam", 16, 12)):
        for name, size in (("32 x 4", SMALL), ("128 x 16", "")):
            flags = f"{size} --method relax-descent --modulation {kind} --order {order}"
            flags += " --symbols 40960 --correlation 1"
            perfect = counted_need(flags, start)
            cases = [("", "", 2)]
            if size:
                cases.append((", impaired", "--max-delay 500 --max-carrier-offset 1e-3", 3))
            for note, impairments, limit in cases:
                sounded = counted_need(f"{flags} --csi sounded {impairments}", int(perfect + 1))
                link = f"{order}-{kind.upper()}, {name}{note}"
                figures = map(decibels, (perfect, sounded, sounded - perfect))
                rows.append([link, *figures])
                at_most(f"{link}, loss (dB)", sounded - perfect, limit)
    yield table(["Link", "Perfect CSI", "Sounded", "Loss"], rows)


def tolerated_range() -> Section:
    yield "## What the closed loop tolerates"
    yield paragraph("""
        `relax-descent` at 32 x 4 and 12 dB, four seeds of 40,960 symbols. Each user's delay and
        offset are drawn uniformly up to the limit. The correlation is from frame to frame, and the
        precoder's CSI is one frame old.""")
    rows = []
    for impairment in [
        "",
        "--max-delay 1020",
        *(f"--max-carrier-offset {offset}" for offset in (0.001, 0.01, 0.02, 0.03, 0.05)),
        *(f"--correlation {correlation}" for correlation in (0.999, 0.99, 0.9)),
    ]:
        flags = f"{SMALL} --method relax-descent --csi sounded --snr-db 12 --symbols 40960"
        runs = [run_link(f"{flags} {impairment} --seed {seed}") for seed in SEEDS]
        ser, missed = np.mean([run["ser"] for run in runs]), sum(r["missed_frames"] for r in runs)
        rows.append([f"`{impairment}`" if impairment else "none", f"{ser:.1e}", missed])
    yield table(["Impairment", "SER", "Frames missed"], rows)
