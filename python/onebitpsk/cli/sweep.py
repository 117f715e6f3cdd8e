"""Compare methods by their error rates over a range of SNRs."""

from argparse import ArgumentParser, Namespace

from ..precoders.methods import METHODS
from .arguments import DEFAULT, add_link, add_study, channels_of, count, study


def add_arguments(parser: ArgumentParser) -> None:
    add_link(parser)
    add = parser.add_argument
    add(
        "--methods",
        metavar="A,B",
        help=f"of {', '.join(METHODS)}; with options as in iht-bf:max_iterations=6 "
        "(default: the default method and two baselines)",
    )
    add("--snr-db", default="0:2:20", metavar="RANGE", help="start:step:end, or a list" + DEFAULT)
    add("--vectors-per-draw", type=count, default=4, metavar="N", help="for each channel" + DEFAULT)
    add_study(parser)


def run(args: Namespace) -> None:
    from ..study.results import as_table
    from ..study.sweep import sweep

    channels, reading = channels_of(args)
    with study(args) as running:
        result = sweep(
            args.users,
            args.antennas,
            args.order,
            args.methods,
            args.snr_db,
            args.out,
            modulation=args.modulation,
            ofdm=args.ofdm,
            taps=args.taps,
            vectors_per_draw=args.vectors_per_draw,
            csi_error=args.csi_error,
            dac_filter=args.dac_filter,
            channels=channels,
            **reading,
            **running,
        )
        print(as_table(result))
