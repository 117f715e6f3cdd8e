"""What `onebitpsk link` prints."""

import json
import math
from dataclasses import astuple
from typing import TYPE_CHECKING, Any

from ..phy.alphabets import make_modulation
from ..sim.config import LinkConfig

if TYPE_CHECKING:  # importing it needs GNU Radio
    from ..sim.run import LinkResult


def _figures(result: "LinkResult") -> dict[str, Any]:
    figures = result.stats | {"vectors_per_second": result.vectors / result.seconds}
    if result.emissions:
        figures |= result.emissions.figures()
    return figures


def as_json(config: LinkConfig, result: "LinkResult") -> str:
    names = "users", "antennas", "order", "modulation", "method", "csi", "seed"
    fields = {name: getattr(config, name) for name in names}
    fields["snr_db"] = config.snr_db if math.isfinite(config.snr_db) else None
    fields |= _figures(result)
    if config.ofdm:
        fields["ofdm"] = astuple(config.ofdm)
    return json.dumps(fields)


def _mcs_name(order: int, modulation: str, code: str) -> str:
    coding = "uncoded" if code == "none" else code
    return f"{make_modulation(order, modulation).name} {coding}"


def _packet_table(figures: dict[str, Any], modulation: str) -> str:
    packets, goodputs = figures["packets"], figures["goodput_per_user"]
    resent = figures["resent_payloads"]
    schemes = [
        _mcs_name(order, modulation, code)
        for order, code in zip(figures["order_per_user"], figures["code_per_user"], strict=True)
    ]
    losses = figures["packet_loss_per_user"]
    rows: list[tuple[Any, ...]] = [
        *zip(range(len(packets)), packets, losses, goodputs, resent, schemes, strict=True),
        ("all", sum(packets), figures["packet_loss"], sum(goodputs), sum(resent), ""),
    ]
    heading = f"user {'packets':>12} {'lost':>10} {'goodput (b/s)':>15} {'resent':>8}  last MCS"
    lines = ["{:>4} {:>12} {:>10.2%} {:>15,.0f} {:>8}  {}".format(*row).rstrip() for row in rows]
    notes = [f"User {user} was never served." for user in figures["unserved_users"]]
    return "\n".join([heading, *lines, *notes])


def as_text(config: LinkConfig, result: "LinkResult") -> str:
    figures = _figures(result)
    title = [
        config.method,
        f"{config.antennas} antennas",
        f"{config.users} users",
        make_modulation(config.order, config.modulation).name,
        *(["OFDM"] if config.ofdm else []),
        f"SNR {config.snr_db:g} dB",
        f"{config.csi} CSI",
    ]
    paragraphs = [", ".join(title), result.error_table]
    if "packets" in figures:
        paragraphs.append(_packet_table(figures, config.modulation))

    summary = []
    if "frame_length" in figures:
        summary.append(
            "Pilot overhead {pilot_overhead:.1%}, total overhead {header_overhead:.1%} of "
            "{frame_length} symbols per frame; {missed_frames} frames missed by a user"
        )
    if "aclr_db" in figures:
        summary.append("ACLR {aclr_db:.1f} dB, PAPR {papr_db:.1f} dB")
    summary.append("{vectors:,} vectors in {seconds:.2f} s: {vectors_per_second:,.0f} a second")
    totals = {"vectors": result.vectors, "seconds": result.seconds}
    return "\n\n".join([*paragraphs, "\n".join(summary).format(**figures, **totals)])
