"""Run the link as a GNU Radio flowgraph, and count each user's errors."""

import contextlib
import os
import sys
import warnings
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Iterator
from pathlib import Path

from ..framing.payload.code_rates import CODE_RATES_BY_NAME
from ..mac.scheduling.schedulers import SCHEDULERS
from ..precoders.methods import METHODS
from ..sim.config import ChannelFile
from .arguments import DEFAULT, add_link, count
from .link_axes import warn_of_wrong_axes
from .link_config import link_config
from .link_report import as_json, as_text

PROGRESS_BAR = "{l_bar}{bar}| {remaining} left"


def add_arguments(parser: ArgumentParser) -> None:
    add_link(parser)
    _add_common_flags(parser)
    _add_sounding_flags(parser)
    _add_station_flags(parser)


def _add_common_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--method",
        help=f"one of {', '.join(METHODS)}; with options as in iht-bf:threads=2 "
        "(default: iht-bf where it applies; otherwise, and for packets, relax-descent)",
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
        "--csi sounded, a file gives each frame a new channel unless you set this to 1",
    )
    add(
        "--realization",
        type=count,
        metavar="N",
        help="with a channel file: stay on this realisation, counted from 0",
    )
    add(
        "--csi",
        choices=("perfect", "sounded"),
        help="known to the precoder, or measured by the users "
        "(default: perfect; with the stations, sounded)",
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


def _add_sounding_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group(
        "with --csi sounded, where the channel lasts a frame"
    ).add_argument
    add(
        "--payload-length",
        type=count,
        metavar="N",
        help="a user's symbols in a frame (default: 2048; OFDM: 3 times the overhead)",
    )
    add("--pilot-repeats", type=count, metavar="N", help="(default: 4)")
    add(
        "--max-delay", type=count, metavar="N", help="each user gets a random delay up to N samples"
    )
    add(
        "--max-carrier-offset",
        type=float,
        metavar="F",
        help="each user gets a random CFO within +-F cycles per sample, and a random phase",
    )


def _orders(text: str) -> int | str | list[int | str]:
    words = text.split(",")
    if not all(word == "auto" or word.isdecimal() for word in words):
        raise ArgumentTypeError(f"expected auto, or orders as in 4,64,16; got {text!r}")
    orders = [word if word == "auto" else int(word) for word in words]
    return orders if len(orders) > 1 else orders[0]


def _add_station_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument_group(
        "packets from a base_station to user_stations (any of these flags; counted from frame 8 on)"
    ).add_argument
    add("--packets", type=count, metavar="N", help="of 1,500 bytes for each user; or --symbols")
    add("--code", choices=("auto", *CODE_RATES_BY_NAME), help="the code rate (default: auto)")
    add(
        "--station-order",
        type=_orders,
        metavar="ORDER",
        help="auto, or one for each user as in 4,64,16 (default: that of --order)",
    )
    add(
        "--scheduler",
        choices=SCHEDULERS,
        help="who is served in a frame (default: proportional-fair)",
    )
    add("--retries", type=count, metavar="N", help="how often a payload is sent again (default: 3)")
    add("--doppler-hz", type=float, metavar="HZ", help="speed x carrier frequency / c (default: 0)")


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
    config = link_config(args)
    with _logs_to_stderr():
        from tqdm import tqdm

        from ..sim.run import run_link

        # The bar shows only on a terminal. The estimate may overshoot, so it is capped.
        with tqdm(total=1, bar_format=PROGRESS_BAR, leave=False, disable=None) as bar:
            result = run_link(config, lambda share: bar.update(min(share, 0.999) - bar.n))

    if result.muted_symbols:
        warnings.warn(f"{result.muted_symbols} symbols were muted for lack of CSI", stacklevel=1)
    if isinstance(config.channel, ChannelFile):
        warn_of_wrong_axes(config, config.channel, result.stats["ser"])
    if args.plot and result.emissions and config.ofdm:
        from ..study.drawing.figures import save_figure
        from ..study.drawing.spectra import Spectrum, draw_emissions

        spectra = [Spectrum(config.method, is_quantised=True, power=result.emissions.spectrum)]
        figure = draw_emissions(spectra, config.ofdm, f"DAC filter {config.dac_filter}")
        save_figure(figure, Path(args.plot.removesuffix(".png").removesuffix(".pdf")))
    print(as_json(config, result) if args.json else as_text(config, result))
