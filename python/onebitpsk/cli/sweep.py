"""Compare methods by their error rates over a range of SNRs."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import Any

from ..phy.specs import parse_value
from ..precoders.methods import METHODS
from .arguments import DEFAULT, add_link, add_study, channels_of, count, grid, study

SETTINGS_BY_FLAG = {"users": "num_users", "antennas": "num_antennas"}


def _variation(text: str) -> dict[str, list[Any]]:
    """Parse `users=4,8,16`. Semicolons separate values that hold commas themselves."""
    name, equals, values = (part.strip() for part in text.partition("="))
    if not (name and equals and values):
        raise ArgumentTypeError(f"give a name and its values, as in users=4,8,16; got {text!r}")
    name = name.replace("-", "_")
    parse = grid if name == "ofdm" else parse_value
    separator = ";" if ";" in values or name == "ofdm" else ","
    setting = SETTINGS_BY_FLAG.get(name, name)
    return {setting: [parse(word.strip()) for word in values.split(separator)]}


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
    add(
        "--vary",
        type=_variation,
        action="append",
        metavar="NAME=A,B",
        help="one flag or one option of the methods, as in users=4,8,16 or dac=2-level,4-level",
    )
    add(
        "--power",
        choices=("peak", "mean"),
        default="peak",
        help="what all methods share: the DACs' full scale, or the mean power" + DEFAULT,
    )
    add("--style", choices=("ieee",), help="of the curves: for one column of a paper")
    add_study(parser)


def run(args: Namespace) -> None:
    from ..study.outputs import write_plots
    from ..study.sweep import sweep
    from ..study.tables import as_table

    vary, *further = args.vary or [None]
    if further:
        raise ValueError("--vary can be given only once")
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
            vary=vary,
            power=args.power,
            **reading,
            **running,
        )
        if args.style:
            write_plots(Path(args.out).expanduser(), result, args.style)
        print(as_table(result))
