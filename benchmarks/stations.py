"""What the stations deliver, to users that stand and to users that move."""

import math
from typing import Any

import numpy as np
from gnuradio.onebitpsk import Frame
from gnuradio.onebitpsk.framing.frame import frame_samples
from gnuradio.onebitpsk.framing.payload.code_rates import CODE_RATES_BY_NAME

from .guards import at_most
from .page import Section, paragraph, table
from .radios import RATE, Bed, Loop, wideband_frame

SEEDS = range(2)
# These figures show what the physical layer bears, so nothing makes up for its losses.
ONCE_TO_ALL: dict[str, Any] = {"scheduler": "all", "retries": 0}
STEP = 1.1  # between the speeds that are tried


def _mean(frame: Frame, bed: Bed, frames: int, **options: Any) -> dict[str, float]:
    options |= {"code": "1/2", **ONCE_TO_ALL}
    results = [Loop(frame, bed, frames, seed, **options).run() for seed in SEEDS]
    if wrong := sum(result["wrong"] for result in results):
        at_most(f"packets delivered wrong in {bed}", wrong, 0)
    means = {
        key: np.mean([own[key] for own in results]) for key in ("ser", "packet_loss", "goodput")
    }
    return means | {"packets": sum(sum(own["packets"]) for own in results)}


def _row(name: str, frame: Frame, bed: Bed, frames: int) -> list[object]:
    found = _mean(frame, bed, frames)
    lost = f"{found['packet_loss']:.1%} of {found['packets']}"
    return [name, f"{bed.snr_db:g}", f"{found['ser']:.2g}", lost, f"{found['goodput'] / 1e6:.2f}"]


def packets() -> Section:
    """The packet loss and the goodput through the impairments of radios."""
    usual, quick = wideband_frame(), wideband_frame(pilot_repeats=2)
    cases: dict[str, tuple[Frame, Bed, int]] = {
        "B210": (usual, Bed(4, b210=True), 30),
        "B210, a tone at -20 dB": (usual, Bed(20, b210=True, tone_db=-20), 30),
        "B210, bursts at 0 dB, 3% of the time": (usual, Bed(20, b210=True, burst_db=0), 30),
        "B210, single carrier, 8-PSK at 480 kBd": (Frame(32, 8), Bed(6, b210=True), 100),
        "3 km/h": (quick, Bed(12.5, 3), 30),
        "3 km/h, B210, late": (quick, Bed(12, 3, True, True), 30),
        "5 km/h, late": (quick, Bed(15, 5, True), 60),
        "5 km/h, late, Rician K = 10 dB": (quick, Bed(15, 5, True, model="rician:k_db=10"), 30),
        "10 km/h, payloads of 2,400": (
            wideband_frame(pilot_repeats=2, payload_length=2400),
            Bed(20, 10),
            80,
        ),
    }
    rows = [_row(name, *case) for name, case in cases.items()]
    yield table(["Case", "SNR (dB)", "SER", "Packets lost", "Mb/s per user"], rows)


def auto() -> Section:
    """The goodput at each code rate, and with link adaptation."""
    rows = []
    for snr_db in (4, 6, 8, 10, 11, 12, 14, 20):
        results = (
            Loop(wideband_frame(), Bed(snr_db), 16, code=code, scheduler="all").run()
            for code in (*CODE_RATES_BY_NAME, "auto")
        )
        rates = [result["goodput"] / 1e6 for result in results]
        rows.append([snr_db, *(f"{rate:.2f}" for rate in rates)])
    yield table(["SNR (dB)", *CODE_RATES_BY_NAME, "auto"], rows)


def _greatest_speed(
    frame: Frame, bed: Bed, frames: int, limit: tuple[str, float], **options: Any
) -> float:
    """In km/h, by bisection up to a Doppler of 0.3 cycles a frame."""
    unit = RATE / (frame_samples(frame)) / 2.27  # km/h for a cycle a frame
    low, high = (0.015 if frame.ofdm else 0.003) * unit, 0.3 * unit
    while high > STEP * low:
        middle = math.sqrt(low * high)
        found = _mean(frame, bed._replace(kmh=middle), frames, **options)
        low, high = (middle, high) if found[limit[0]] <= limit[1] else (low, middle)
    return low


def speeds() -> Section:
    """The greatest speed of the users that each frame layout can follow."""
    rows = []
    for antennas, repeats, payload in (
        (32, 4, None),
        (32, 2, None),
        (32, 2, 2400),
        (32, 2, 1200),
        (128, 2, None),
    ):
        frame = wideband_frame(antennas, pilot_repeats=repeats, payload_length=payload)
        samples = frame_samples(frame)
        frames, limit = min(max(300_000 // samples, 8), 30), ("packet_loss", 0.02)
        prompt, late = (
            _greatest_speed(frame, Bed(20, is_late=lag), frames, limit) for lag in (False, True)
        )
        layout = (
            antennas,
            repeats,
            f"{frame.payload_length:,}",
            f"{samples:,}",
            f"{frame.overhead:.0%}",
        )
        rows.append(
            [*layout, *(f"{speed:.2g}" for speed in (prompt, late, prompt / 1.92, 4 * prompt))]
        )
    header = "Antennas", "Pilot repeats", "Payload", "Samples per frame", "Overhead", "1.92 MS/s"
    yield table([*header, "Late reports", "1 MS/s", "7.68 MS/s"], rows)

    frame = Frame(32, 8)
    limit = "ser", _mean(frame, Bed(10), 40, lead=None)["ser"]
    plain, predicted = (
        _greatest_speed(frame, Bed(13), 40, limit, lead=lead) for lead in (None, "auto")
    )
    yield paragraph(f"""
        On a single carrier at 32 x 4, with 8-PSK, the default frame and 125,000 symbols per second,
        motion costs 3 dB at {predicted * 125e3 / RATE:.2g} km/h. Without prediction it does so at
        {plain * 125e3 / RATE:.2g} km/h.""")
