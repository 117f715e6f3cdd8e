"""What measured CSI and a real receiver cost against perfect CSI."""

import math
import time
from typing import Any

import numpy as np
from gnuradio import analog, blocks, gr
from gnuradio.onebitpsk import Frame, Ofdm, frame_receiver, sweep
from gnuradio.onebitpsk.study.results import TARGET_SER, needed_snr

from .air import SINGLE_CARRIER, WIDEBAND, Air, draw_taps, run_loop
from .guards import at_most
from .link import run_link
from .page import Section, decibels, paragraph, table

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
    """The required SNR with sounded CSI, beside that with perfect CSI."""
    rows = []
    for kind, order, start in (("psk", 8, 9), ("qam", 16, 12)):
        for name, size in (("32 x 4", SMALL), ("128 x 16", "")):
            flags = f"{size} --method relax-descent --modulation {kind} --order {order}"
            flags += " --symbols 40960 --correlation 1"
            perfect = counted_need(flags, start)
            sounded = counted_need(f"{flags} --csi sounded", int(perfect + 1))
            rows.append([f"{order}-{kind.upper()}, {name}", *map(decibels, (perfect, sounded))])
    yield table(["Link", "Perfect CSI", "Sounded CSI"], rows)


def filters() -> Section:
    """The out-of-band emission, the PAPR and the required SNR with each DAC filter."""
    link = f"{SMALL} --order 16 --modulation qam --ofdm 256,120,16 --taps 4 --correlation 1"
    rows, needs = [], {}
    for design in (None, "ellip:order=6"):
        flags = f"{link} --symbols 97200" + f" --dac-filter {design}" * bool(design)
        needs[design] = [counted_need(f"{flags} --csi {csi}", 9) for csi in ("perfect", "sounded")]
    for design in (None, "hold", "butter:order=2", "cheby1:order=6", "ellip:order=6"):
        cells = ["", ""]
        if design:
            result = run_link(f"{link} --symbols 20000 --csi sounded --dac-filter {design}")
            cells = [f"{result[key]:.1f}" for key in ("aclr_db", "papr_db")]
        snrs = map(decibels, needs[design]) if design in needs else ("", "")
        rows.append([f"`{design}`" if design else "no filter", *cells, *snrs])
    yield table(["Design", "ACLR (dB)", "PAPR (dB)", "SNR, perfect CSI", "SNR, sounded CSI"], rows)


def _equivalent_snr(ser: float, curve: dict[float, float]) -> float:
    """Where a curve of error rates has this one; log(-log SER) is close to linear in dB."""
    slope, offset = np.polyfit(np.log(-np.log(list(curve.values()))), list(curve), 1)
    return float(slope * math.log(-math.log(ser)) + offset)


def _rate(air: Air, frame: Frame, snr_db: float) -> float:
    outcomes = [run_loop(air, frame, snr_db, seed=seed) for seed in range(3)]
    if missed := sum(outcome.missed for outcome in outcomes):
        at_most(f"frames missed with {air}", missed, 0)
    return float(np.mean([outcome.errors for outcome in outcomes]))


def _searching_cost() -> float:
    """CPU seconds for each second of the USRP example's samples."""
    top, noise = gr.top_block(), analog.fastnoise_source_c(analog.GR_GAUSSIAN, 0.01, 0, 65536)
    receiver = frame_receiver(0, Frame(4, 4), samples_per_symbol=8)
    receiver.logger.set_level("error")
    top.connect(noise, blocks.head(8, 10**7), receiver, blocks.null_sink(1))
    began = time.process_time()
    top.run()
    return (time.process_time() - began) / 10


def impairments() -> Section:
    """The loss in SNR that each impairment of a radio causes."""
    frame, rows = Frame(32, 8), {name: [name] for name in SINGLE_CARRIER}
    for hold in (4, 8):
        clean = {snr_db: _rate(Air(hold), frame, snr_db) for snr_db in (9.0, 10.0)}
        for name, air in SINGLE_CARRIER.items():
            lost = 10 - _equivalent_snr(_rate(air._replace(hold=hold), frame, 10), clean)
            rows[name].append(f"{round(lost, 1) + 0:.1f}")
        wrong = run_loop(Air(hold, wander_hz=50), frame, 25).errors
        at_most("payloads that slip with a wandering carrier", (wrong > 0.01).sum(), 0)
    yield table(["Impairment", "4 samples per symbol", "8 samples per symbol"], rows.values())

    frame, losses = Frame(32, 16, modulation="qam", ofdm=Ofdm(256, 120, 16)), []
    for air in Air(taps=4), WIDEBAND:
        stored: Any = {
            "channels": [draw_taps(air, seed) for seed in range(3)],
            "axes": "realization,tap,user,antenna",
        }
        points = sweep(
            4,
            32,
            16,
            "relax-descent",
            [8, 9],
            modulation="qam",
            ofdm=frame.ofdm,
            normalize="none",
            **stored,
        ).points
        perfect = {point["snr_db"]: point["ser"] for point in points}
        losses.append(10 - _equivalent_snr(_rate(air, frame, 10), perfect))
    searching = _searching_cost()
    yield paragraph(f"""
        OFDM with 16-QAM on four taps loses {losses[0]:.1f} dB against perfect CSI. It loses
        {losses[1]:.1f} dB with all of these at once: two samples of skew between the antennas,
        fractional delays, a clock offset of 20 ppm, a CFO of 0.025 cycles per sample, DC at -10 dB,
        and one receiver's gain 30 dB down. A receiver that searches 1 MS/s of noise for a frame
        takes {searching:.0%} of a core.""")
