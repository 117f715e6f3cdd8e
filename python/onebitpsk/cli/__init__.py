"""The `onebitpsk` command. Each subcommand's module has `add_arguments` and `run`."""

import argparse
import re
import sys
import warnings
from collections.abc import Sequence

from .._version import __version__
from . import examples, grc, inspect, link, paper, sweep
from .arguments import as_flags

COMMANDS = {
    "link": link,
    "sweep": sweep,
    "inspect": inspect,
    "paper": paper,
    "grc": grc,
    "examples": examples,
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="onebitpsk", description="One-bit precoding for the multi-user downlink."
    )
    parser.add_argument("--version", action="version", version=f"gr-onebitpsk {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in COMMANDS.items():
        # An abbreviation that works today could become ambiguous with the next flag.
        module.add_arguments(
            commands.add_parser(
                name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
            )
        )
    return parser


def _join_negative(words: Sequence[str]) -> list[str]:
    """Write `--snr-db -5:5:20` with an equals sign, or argparse would take the range for a flag."""
    joined: list[str] = []
    for word in words:
        if joined[-1:] in (["--snr-db"], ["--subcarriers"]) and re.match(r"-[\d.]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0, or 2 for bad usage or input, 1 for a failure on the way, and 130 after Ctrl-C."""
    args = _parser().parse_args(_join_negative(sys.argv[1:] if argv is None else argv))

    def say(message: str) -> None:
        print(f"onebitpsk {args.command}: {as_flags(' '.join(message.split()))}", file=sys.stderr)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            COMMANDS[args.command].run(args)
        return 0
    except KeyboardInterrupt as interrupt:
        message, status = f"interrupted. {interrupt}", 130
    except (RuntimeError, ArithmeticError, MemoryError) as error:
        message, status = str(error) or type(error).__name__, 1
    except (ValueError, TypeError, OSError, ImportError) as error:
        message, status = str(error), 2
    say(message)
    return status
