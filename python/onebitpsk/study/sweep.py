"""Error rate against SNR for several methods, on the same draws."""

import hashlib
import os
import time
from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ..channels.files import load_fitting
from ..phy import checks
from ..phy.alphabets import make_modulation
from ..phy.modulation import GAIN_VECTORS
from ..phy.types import Complex
from ..precoders.methods import default_method
from . import folder
from .plots import draw_curves, link_name, new_figure, save_figure
from .results import SweepResult, as_csv, summarize
from .runners import run_in_order
from .settings import Settings, parse_curves, parse_snrs
from .tasks import Sums, draws_per_task, make_tasks, task_count

SAVE_SECONDS = 0.5


def sweep(
    num_users: int = 16,
    num_antennas: int = 128,
    order: int = 8,
    methods: str | Iterable[str] | None = None,
    snr_db: str | float | Iterable[float] = "0:2:20",
    out: str | os.PathLike[str] | None = None,
    *,
    modulation: str = "psk",
    draws: int | None = None,
    vectors_per_draw: int = 4,
    csi_error: float = 0.0,
    channels: str | os.PathLike[str] | None = None,
    variable: str | None = None,
    axes: str | None = None,
    seed: int = 0,
    jobs: int = 1,
    dask: str | None = None,
    progress: bool = False,
) -> SweepResult:
    """SER and BER from the exact error probability of the noiseless points, with 95% intervals.

    A method may carry options, as in "iht-bf:max_iterations=6". Channels are `draws` Rayleigh
    matrices, or the realisations of the file `channels` (see load_channels) at unit power. `jobs`
    local processes or the Dask scheduler at `dask` do the work; the numbers do not depend on that.

    With `out`, tables and plots go to that folder, and the same call resumes an unfinished sweep.
    Returns the rows of the two tables as lists of dicts, `points` and `summary`.
    """
    size = checks.users(num_users), checks.antennas(num_antennas)
    alphabet = make_modulation(order, modulation)
    vectors = checks.integer("vectors_per_draw", vectors_per_draw, 1, 10**6)
    if alphabet.needs_gain:
        vectors = max(vectors, GAIN_VECTORS)
    if draws is None:
        draws = 200 if alphabet.needs_gain else 2000
    draws = checks.integer("draws", draws, 1, 10**9)
    if methods is None:
        methods = default_method(alphabet, {}), "qzf", "c2po"
    jobs = checks.integer("jobs", jobs, 1, 1024)
    stored, source, digest = None, None, None
    if channels is not None:
        stored = load_fitting(channels, variable, axes, *size)
        # Visits to one realisation are not independent, so each counts once, with more vectors.
        if len(stored) > draws:
            stored = stored[np.arange(draws) * len(stored) // draws]
        source = {"path": os.fspath(channels), "variable": variable, "axes": axes}
        digest = hashlib.sha256(stored.data).hexdigest()
        if len(stored) == 1:  # the curve is then that channel's own, and draws differ in messages
            stored = np.broadcast_to(stored, (draws, *size))
        draws, vectors = len(stored), -(-draws * vectors // len(stored))
    elif variable or axes:
        raise ValueError("variable and axes describe a channel file, but channels names none")
    settings = Settings(
        *size,
        alphabet,
        parse_curves(methods),
        parse_snrs(snr_db),
        draws,
        vectors,
        checks.real("csi_error", csi_error, 0, 1),
        checks.seed(seed),
        digest,
    )
    for curve in settings.curves:
        settings.precoder(curve, 0.0)  # refuses what cannot run, before anything is written

    def compute(done: int, sums: Sums, save: Callable[[int, Sums], None]) -> SweepResult:
        if done < task_count(settings):
            sums = _accumulate(settings, stored, (done, sums), save, (jobs, dask), progress)
        return summarize(settings, sums)

    if out is None:
        return compute(0, Sums.zero(settings), lambda *_: None)
    path = Path(out).expanduser()
    with folder.locked(path):
        result = compute(
            *folder.resume(path, settings),
            lambda *state: folder.save(path, settings, source, *state),
        )
        _write(path, result, _title(settings, None if channels is None else Path(channels).name))
    return result


def _accumulate(
    settings: Settings,
    channels: Complex | None,
    start: tuple[int, Sums],
    save: Callable[[int, Sums], None],
    where: tuple[int, str | None],
    progress: bool,
) -> Sums:
    """Add up the remaining tasks. A fixed order keeps the rounding the same in every run."""
    state, saved_at, size = start, 0.0, draws_per_task(settings)
    results = run_in_order(make_tasks(settings, channels, start[0]), *where)
    bar = tqdm(
        total=settings.draws,
        initial=start[0] * size,
        unit="draw",
        leave=False,
        disable=None if progress else True,
    )
    try:
        with closing(results), bar:
            for sums in results:
                state = state[0] + 1, state[1].plus(sums)
                bar.update(min(size, settings.draws - bar.n))
                if time.monotonic() - saved_at > SAVE_SECONDS:
                    save(*state)
                    saved_at = time.monotonic()
    finally:
        if state is not start:
            save(*state)
    return state[1]


def _title(settings: Settings, file_name: str | None) -> str:
    link = link_name(settings.users, settings.antennas, settings.modulation)
    error = f", CSI error {settings.csi_error:g}" if settings.csi_error else ""
    return f"{link}, {file_name or 'Rayleigh'}{error}"


def _write(path: Path, result: SweepResult, heading: str) -> None:
    folder.write_whole(path / "results.csv", as_csv(result.points))
    folder.write_whole(path / "summary.csv", as_csv(result.summary))
    for rate in ("ser", "ber"):
        figure, (axes,) = new_figure()
        draw_curves(axes, result.points, heading, rate)
        save_figure(figure, path / rate)
