"""Run the link as a GNU Radio flowgraph, and count each user's errors."""

import contextlib
import json
import math
import os
import sys
import time
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from dataclasses import astuple
from pathlib import Path
from typing import Any

from ..channels.models import is_model
from ..framing.frame import Frame
from ..packets.coded import CODES
from ..phy.alphabets import make_modulation
from ..precoders.methods import METHODS, default_method
from .arguments import DEFAULT, FILE_FLAGS, add_link, channels_of, count

# The flags of one kind of CSI, with their defaults.
MODE_FLAGS: dict[str, dict[str, Any]] = {
    "perfect": {"coherence": None, "correlation": 0.0},
    "sounded": {
        "correlation": 1.0,
        "payload_length": None,
        "pilot_repeats": Frame.pilot_repeats,
        "max_delay": 0,
        "max_carrier_offset": 0.0,
    },
}
STATION_FLAGS = {"packets": None, "code": "auto", "doppler_hz": 0.0}


def add_arguments(parser: ArgumentParser) -> None:
    add_link(parser)
    add = parser.add_argument
    add(
        "--method",
        help=f"one of {', '.join(METHODS)}; with options as in iht-bf:threads=2 "
        "(default: iht-bf where it applies, else relax-descent)",
    )
    add("--snr-db", type=float, default=15.0, metavar="DB", help="inf for no noise" + DEFAULT)
    add("--symbols", type=count, metavar="N", help="for each user (default: 100000)")
    add(
        "--coherence",
        type=count,
        metavar="N",
        help="symbols for each channel (default: 256; OFDM 14)",
    )
    add(
        "--correlation",
        type=float,
        metavar="RHO",
        help="from one channel to the next (default: 0; sounded: 1, a static channel). With "
        "--csi sounded, 1 holds a file's first channel",
    )
    add(
        "--csi",
        choices=MODE_FLAGS,
        help="told, or measured by the users (default: perfect; with the stations, sounded)",
    )
    add("--record", metavar="NAME", help="save the transmit vectors as NAME.sigmf-data and -meta")
    add(
        "--sample-rate",
        type=float,
        metavar="HZ",
        help="of the recording and the stations (default: 1e6)",
    )
    add("--plot", metavar="NAME", help="with --dac-filter: the spectrum, as NAME.png and .pdf")
    add("--json", action="store_true", help="print one JSON object and nothing else")
    add = parser.add_argument_group(
        "with --csi sounded, where the channel lasts a frame"
    ).add_argument
    add(
        "--payload-length",
        type=count,
        metavar="N",
        help="a user's symbols in a frame (default: 2048; OFDM: 3 headers)",
    )
    add("--pilot-repeats", type=count, metavar="N", help="(default: 4)")
    add(
        "--max-delay", type=count, metavar="N", help="each user gets a random delay up to N samples"
    )
    add(
        "--max-carrier-offset",
        type=float,
        metavar="F",
        help="each user gets a random offset within +-F cycles a sample, beside its random phase",
    )
    add = parser.add_argument_group(
        "any of these runs the stations, and counts from frame 8 on"
    ).add_argument
    add("--packets", type=count, metavar="N", help="of 1,500 bytes for each user; or --symbols")
    add("--code", choices=("auto", *CODES), help="(default: auto)")
    add("--doppler-hz", type=float, metavar="HZ", help="speed x carrier frequency / c (default: 0)")


def _settle_flags(args: Namespace) -> None:
    """Fill in the mode's defaults, and refuse a flag that would have no effect."""
    args.has_stations = any(getattr(args, name) is not None for name in STATION_FLAGS)
    if args.has_stations and args.csi == "perfect":
        raise ValueError("the stations measure the channel, so they do not go with --csi perfect")
    args.csi = args.csi or ("sounded" if args.has_stations else "perfect")
    own = MODE_FLAGS[args.csi] | STATION_FLAGS
    unused = [name for flags in MODE_FLAGS.values() for name in flags if name not in own]
    refusals = dict.fromkeys(unused, f"with --csi {args.csi}")
    if args.csi == "sounded" and args.csi_error:
        refusals["csi_error"] = "with --csi sounded"
    if args.has_stations:
        refusals["correlation"] = "with the stations; use --doppler-hz"
    if args.packets is not None:
        refusals["symbols"] = "with --packets"
    if args.channels and not is_model(channels_of(args)[0]):
        if args.has_stations:
            raise ValueError(
                "the stations take a channel model; a file runs with --csi sounded --correlation 1"
            )
        args.hold = args.csi == "sounded" and args.correlation == 1
        names = ("taps",) if args.hold else ("correlation", "taps")
        refusals |= dict.fromkeys(names, "with --channels from a file")
    else:
        refusals |= dict.fromkeys(FILE_FLAGS, "without --channels from a file")
    if not args.ofdm:
        refusals |= dict.fromkeys(("taps", "dac_filter", "subcarriers"), "without --ofdm")
    if not args.dac_filter:
        refusals["plot"] = "without --dac-filter"
    if not (args.record or args.has_stations):
        refusals["sample_rate"] = "without --record, --packets or --doppler-hz"
    for name, reason in refusals.items():
        if getattr(args, name) is not None:
            raise ValueError(f"--{name.replace('_', '-')} has no effect {reason}")
    own |= {"symbols": 100_000, "sample_rate": 1e6, "coherence": 14 if args.ofdm else 256}
    for name, default in own.items():
        if getattr(args, name) is None:
            setattr(args, name, default)


@contextlib.contextmanager
def _logs_to_stderr() -> Iterator[None]:
    """GNU Radio's C++ logger writes to stdout, which belongs to the result."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


def run(args: Namespace) -> None:
    _settle_flags(args)
    modulation = make_modulation(args.order, args.modulation)
    usual = (
        "relax-descent" if args.has_stations else default_method(modulation, {"ofdm": args.ofdm})
    )
    args.method = args.method or usual
    with _logs_to_stderr():
        from .link_graph import LinkGraph
        from .sounded_graph import SoundedGraph, StationGraph

        kind = LinkGraph if args.csi == "perfect" else SoundedGraph
        graph = (StationGraph if args.has_stations else kind)(args)
        began = time.perf_counter()
        graph.run_to_end()
        seconds = time.perf_counter() - began

    if graph.sender.muted_symbols and not args.has_stations:
        text = f"{graph.sender.muted_symbols} symbols were muted for lack of CSI"
        warnings.warn(text, stacklevel=1)
    vectors = graph.vectors
    result = graph.stats() | {"vectors_per_second": vectors / seconds}
    if graph.meter:
        result |= graph.meter.emissions.figures(args.ofdm)
        if args.plot:
            from ..study.plots import draw_emissions, save_figure

            spectra = {args.method: graph.meter.emissions.spectrum}
            figure = draw_emissions(spectra, args.ofdm, f"DAC filter {args.dac_filter}")
            save_figure(figure, Path(args.plot.removesuffix(".png").removesuffix(".pdf")))
    if args.json:
        names = ("users", "antennas", "order", "modulation", "method", "csi", "seed")
        snr_db = args.snr_db if math.isfinite(args.snr_db) else None
        result |= {"ofdm": astuple(args.ofdm)} if args.ofdm else {}
        print(
            json.dumps({name: getattr(args, name) for name in names} | {"snr_db": snr_db} | result)
        )
        return
    print(
        f"{args.method}, {args.antennas} antennas, {args.users} users, {modulation.name}, "
        f"{'OFDM, ' * bool(args.ofdm)}"
        f"SNR {args.snr_db:g} dB, {args.csi} CSI\n\n{graph.text()}"
    )
    if graph.meter:
        print("ACLR {aclr_db:.1f} dB, peaks {papr_db:.1f} dB over the mean".format(**result))
    print(f"{vectors:,} vectors in {seconds:.2f} s: {vectors / seconds:,.0f} a second")
