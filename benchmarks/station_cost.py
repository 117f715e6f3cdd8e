"""What the two stations cost, beside those of the last release."""

from collections.abc import Callable, Mapping
from functools import partial

from .kernel import linear_precoder
from .page import Section, paragraph, rounded, table
from .release import least_times
from .station_timer import Link, time_base, time_each_alone, time_loop
from .timer import Seconds
from .worker import worker

ROUNDS = 12
# The times in a closed loop have no guard, as they depend on how its threads meet at the GIL.
GUARDED = "base", "user"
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


def _table(
    links: Mapping[str, Link], timer: Callable[[Link], Seconds], columns: Mapping[str, str]
) -> str:
    jobs = {name: partial(timer, link) for name, link in links.items()}
    unit, times = least_times(jobs, linear_precoder, ROUNDS, GUARDED)
    rows = [
        [name, *(f"{own[key] / unit:.2f} ({rounded(own[key] * 1e9)} ns)" for key in columns)]
        for name, own in times.items()
    ]
    return table(["Link", *columns.values()], rows)


def cost() -> Section:
    """The CPU time per sample of each station, when it runs alone."""
    yield _table(SMALL_LINKS | LARGE_LINKS | ADAPTIVE_LINKS, time_each_alone, COLUMNS)


def cost_in_a_loop() -> Section:
    """The CPU time per sample of each station, when the whole link runs in one program."""
    links = {
        name: link._replace(frames=link.frames // LOOP_SHARE) for name, link in SMALL_LINKS.items()
    }
    yield _table(links, time_loop, LOOP_COLUMNS)


def two_threads() -> Section:
    link = LARGE_OFDM._replace(frames=50)  # so that the first use of its large buffer hardly counts
    with worker() as now:
        rounds = [[now(time_base, link, n)["elapsed"] for n in (1, 2)] for _ in range(ROUNDS)]
    one, two = map(min, zip(*rounds, strict=True))
    yield paragraph(f"""
        With OFDM at 128 x 16, `threads=2` makes the whole base station {one / two:.2f} times as
        fast. The buffers keep their size, so the CSI gets no older.""")
