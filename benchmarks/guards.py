"""The limits that make scripts/benchmark exit with an error. They stay off the manual's page."""

import sys

MAX_SLOWDOWN = 1.25  # of a time, over that of the last release in the same run

broken: list[str] = []


def _judge(what: str, value: float, bound: str, holds: bool) -> None:
    verdict = f"{what}: {value:.4g}, {bound}"
    print("holds " if holds else "BROKEN", verdict, file=sys.stderr)
    if not holds:
        broken.append(verdict)


def at_most(what: str, value: float, limit: float) -> None:
    _judge(what, value, f"at most {limit:g}", value <= limit)


def at_least(what: str, value: float, limit: float) -> None:
    _judge(what, value, f"at least {limit:g}", value >= limit)
