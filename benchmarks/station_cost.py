"""What the two stations cost, beside those of the last release."""

import math
from collections.abc import Callable, Iterable, Mapping

from .guards import MAX_SLOWDOWN, at_most
from .kernel import linear_precoder
from .page import Section, paragraph, rounded, table
from .release import LAST_RELEASE, released_environment
from .station_timer import Link, Seconds, time_base, time_loop, time_user
from .worker import worker

ROUNDS = 8
LOOP_SHARE = 4  # a closed loop runs for this fraction of a link's frames
SMALL_LINKS = {
    "OFDM, 4 x 2": Link(4, 2, 4, is_ofdm=True, frames=120),
    "OFDM, 8 x 2": Link(8, 2, 4, is_ofdm=True, frames=100),
    "OFDM, 32 x 4": Link(32, 4, 16, is_ofdm=True, frames=40),
    "Single carrier, 4 x 2": Link(4, 2, 4, is_ofdm=False, frames=240),
    "Single carrier, 8 x 2": Link(8, 2, 4, is_ofdm=False, frames=240),
    "Single carrier, 32 x 4": Link(32, 4, 8, is_ofdm=False, frames=240),
}
LARGE_OFDM = Link(128, 16, 16, is_ofdm=True, frames=20)
LARGE_LINKS = {
    "OFDM, 128 x 16": LARGE_OFDM,
    "Single carrier, 128 x 16": Link(128, 16, 8, is_ofdm=False, frames=80),
}
ADAPTIVE_LINKS = {
    f'{name}, `order="auto"`': link._replace(is_adaptive=True)
    for name, link in SMALL_LINKS.items()
    if link.antennas != 8
}
COLUMNS = {"base": "Base station", "beyond": "Without its precoder", "user": "User station"}
LOOP_COLUMNS = {"base in loop": "Base station", "user in loop": "User station"}
GUARDED = {"base", "user", "base in loop", "user in loop"}
Timer = Callable[[Link], Seconds]


def _keep_least(least: Seconds, seconds: Seconds) -> None:
    for name, value in seconds.items():
        least[name] = min(value, least.get(name, math.inf))


def _table(links: Mapping[str, Link], timers: Iterable[Timer], columns: Mapping[str, str]) -> str:
    """The two releases take turns, and the least of the rounds counts."""
    rows = []
    with worker() as now, worker(released_environment()) as then:
        for name, link in links.items():
            unit = math.inf
            seconds: Seconds = {}
            released: Seconds = {}
            for _ in range(ROUNDS):
                unit = min(unit, linear_precoder())
                for timer in timers:
                    _keep_least(seconds, now(timer, link))
                    _keep_least(released, then(timer, link))
            for key in sorted(GUARDED & seconds.keys()):
                ratio = seconds[key] / released[key]
                at_most(f"{name}, {key}, time over {LAST_RELEASE}'s", ratio, MAX_SLOWDOWN)
            times = (seconds[key] for key in columns)
            rows.append([name, *(f"{own / unit:.2f} ({rounded(own * 1e9)} ns)" for own in times)])
    return table(["Link", *columns.values()], rows)


def cost() -> Section:
    """The CPU time per sample of each station, when it runs alone."""
    yield _table(SMALL_LINKS | LARGE_LINKS | ADAPTIVE_LINKS, [time_base, time_user], COLUMNS)


def cost_in_a_loop() -> Section:
    """The CPU time per sample of each station, when the whole link runs in one program."""
    links = {
        name: link._replace(frames=link.frames // LOOP_SHARE) for name, link in SMALL_LINKS.items()
    }
    yield _table(links, [time_loop], LOOP_COLUMNS)


def two_threads() -> Section:
    link = LARGE_OFDM._replace(frames=50)  # so that the first use of its large buffer hardly counts
    with worker() as now:
        rounds = [[now(time_base, link, n)["elapsed"] for n in (1, 2)] for _ in range(ROUNDS)]
    one, two = map(min, zip(*rounds, strict=True))
    yield paragraph(f"""
        With OFDM at 128 x 16, `threads=2` makes the whole base station {one / two:.2f} times as
        fast. The buffers keep their size, so the CSI gets no older.""")
