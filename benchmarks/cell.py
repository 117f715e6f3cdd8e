"""What the scheduler, link adaptation and retransmission deliver, and what the reports take."""

from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio.onebitpsk.framing.frame import frame_samples
from gnuradio.onebitpsk.framing.payload.code_rates import CODE_RATES
from gnuradio.onebitpsk.mac.link_adaptation.mcs_table import automatic_modulations, mcs_table
from gnuradio.onebitpsk.phy.types import Complex, Real
from gnuradio.onebitpsk.sim.config import ChannelFile, LinkConfig, LoopSettings, Stations
from gnuradio.onebitpsk.sim.run import run_link

from .guards import at_least, at_most
from .page import Section, table
from .radios import Bed, Log, Loop, wideband_frame

DROPS = Path(__file__).parents[1] / "examples/data/umi_32x4.npy"
FRAME = wideband_frame(pilot_repeats=2)
FRAMES = 30
LEAST_RATE = 0.1  # bits a symbol, from which a user counts as served
SETTINGS: dict[str, dict[str, Any]] = {
    "16-QAM to all, no retries": {"order": None, "scheduler": "all", "retries": 0},
    '`order="auto"`': {"order": "auto", "scheduler": "proportional-fair", "retries": 3},
}


def _ideal_rates(channel: Complex, snr_db: float) -> Real:
    """Return the best MCS of each user under zero-forcing with equal shares of the power."""
    inverses = np.linalg.inv(channel @ channel.conj().swapaxes(1, 2))
    costs = np.einsum("skk->k", inverses).real / FRAME.ofdm.fft_length
    sinrs = 10 ** (snr_db / 10) / costs / len(costs)
    entries = mcs_table(automatic_modulations(FRAME), CODE_RATES[:-1], FRAME.payload_length)
    rates = [[0, *(e.efficiency for e in entries if e.required_sinr <= sinr)][-1] for sinr in sinrs]
    return np.array(rates)


def _rates(channel: Complex, snr_db: float, settings: dict[str, Any]) -> Real:
    mode = Stations(
        LoopSettings(pilot_repeats=FRAME.pilot_repeats),
        station_order=settings["order"],
        scheduler=settings["scheduler"],
        retries=settings["retries"],
    )
    keywords = {"axes": "subcarrier,user,antenna", "normalize": "none"}
    file = ChannelFile(channel, keywords, holds_first=True)  # type: ignore[arg-type]
    symbols = FRAMES * FRAME.payload_length
    config = LinkConfig(
        mode, 4, 32, 16, "qam", "relax-descent", snr_db, file, FRAME.ofdm, symbols=symbols
    )
    goodputs = np.array(run_link(config).stats["goodput_per_user"])
    return goodputs * frame_samples(FRAME) / config.sample_rate / FRAME.payload_length


def goodput() -> Section:
    """The goodput in 3GPP cells, beside an ideal base station's."""
    drops = np.load(DROPS) @ np.array([1, 1j])
    rows = []
    for snr_db, least_share in (0, 0.7), (10, 0.75), (20, 0.8):
        columns = [[_rates(drop, snr_db, own) for drop in drops] for own in SETTINGS.values()]
        rates = np.array([*columns, [_ideal_rates(drop, snr_db) for drop in drops]])
        means, served = rates.mean(axis=(1, 2)), (rates > LEAST_RATE).mean(axis=(1, 2))
        at_least(f"auto at {snr_db} dB, over the ideal", means[1] / means[2], least_share)
        pairs = zip(means, served, strict=True)
        rows.append([snr_db, *(f"{mean:.2f} ({share:.0%})" for mean, share in pairs)])
    yield table(["SNR (dB)", *SETTINGS, "Ideal"], rows)


def adaptation() -> Section:
    """The goodput and the packet loss while the channel or the noise changes."""
    beds = {
        "Static": Bed(15),
        "4 km/h": Bed(15, kmh=4),
        "15 dB more noise in frames 25 to 44": Bed(15, step_db=15, step_frames=range(25, 45)),
        "Bursts at 0 dB, 3% of the time": Bed(15, burst_db=0),
    }
    frame, frames, rows = wideband_frame(16, pilot_repeats=2), 60, []
    for name, bed in beds.items():
        cells = []
        for settings in SETTINGS.values():
            results = [Loop(frame, bed, frames, seed, **settings).run() for seed in range(3)]
            loss = np.mean([result["packet_loss"] for result in results])
            mean_goodput = np.mean([result["goodput"] for result in results])
            cells.append(f"{mean_goodput / 1e6:.2f} ({loss:.1%})")
        at_most(f"{name}: lost", loss, 0.01)
        resent = np.mean([result["resent_payloads"] for result in results]) / frames
        rows.append([name, *cells, f"{resent:.0%}"])
    yield table(["Channel", *SETTINGS, "Retransmissions"], rows)


def _reports_of(bed: Bed, order: int | None) -> tuple[int, float]:
    """Return the bytes of the largest report once the link runs, and the mean SINR in them."""
    loop, log = Loop(FRAME, bed, 16, order=order, code="1/2", scheduler="all"), Log()
    for user in loop.users:
        loop.top.msg_connect(user, "report", log, "in")
    loop.run()
    reports = [(pmt.to_python(pmt.car(pdu)), len(pmt.serialize_str(pdu))) for pdu in log.messages]
    steady = [(fields["sinr_db"], size) for fields, size in reports if 8 <= fields["time"] < 24]
    return max(size for _, size in steady), float(np.mean([sinr_db for sinr_db, _ in steady]))


def reports() -> Section:
    """The size of plain and compact CSI reports, and what compression costs in SINR."""
    rows = []
    for bed in Bed(0), Bed(10), Bed(20), Bed(30), Bed(20, kmh=3):
        (plain, plain_db), (compact, compact_db) = (_reports_of(bed, order) for order in (None, 16))
        at_most(f"a compact report at {bed.snr_db} dB (bytes)", compact, 1000)
        lost_db = round(plain_db - compact_db, 2) + 0  # adding 0 drops the sign of -0.0
        rows.append([bed.snr_db, bed.kmh, f"{plain:,}", compact, f"{lost_db:.2f}"])
    yield table(["SNR (dB)", "km/h", "Plain", "Compact", "SINR lost (dB)"], rows)
