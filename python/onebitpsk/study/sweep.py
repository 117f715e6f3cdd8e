"""Error rate against SNR for several methods, on the same draws."""

import hashlib
import os
import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from ..channels.chance import warn_if_near_chance
from ..channels.files import Reading, file_names
from ..channels.models import Model, is_model
from ..channels.pool import Pool, open_pool
from ..phy import checks
from ..phy.alphabets import make_modulation
from ..phy.dac_filter import SIMULATED_RATE, DacFilter
from ..phy.modulation import GAIN_VECTORS
from ..phy.ofdm import Ofdm, checked_grid
from ..phy.types import Complex
from ..precoders.driver import overload
from ..precoders.methods import Choice, default_method
from . import folder
from .floor_warnings import warn_of_dropped_users, warn_of_floors
from .plots import SweepResult, draw_emissions, draw_spectra, link_name, save_figure
from .results import as_csv, summarize, user_rows
from .runners import run_in_order
from .settings import Settings, parse_curves, parse_snrs
from .tasks import Sums, draws_per_task, make_tasks, task_count

SAVE_SECONDS = 0.5
UNREPEATABLE = (
    "gives different levels for the same input, as it draws random numbers or keeps a state. So "
    "its figures depend on jobs and on where a sweep is resumed. To avoid that, seed a generator "
    "within it from its arguments"
)


def sweep(
    num_users: int = 16,
    num_antennas: int = 128,
    order: int = 8,
    methods: Choice | Iterable[Choice] | Mapping[str, Choice] | None = None,
    snr_db: str | float | Iterable[float] = "0:2:20",
    out: str | os.PathLike[str] | None = None,
    *,
    modulation: str = "psk",
    ofdm: Ofdm | None = None,
    draws: int | None = None,
    vectors_per_draw: int = 4,
    csi_error: float = 0.0,
    channels: Any = None,
    taps: int | str | Sequence[float] | None = None,
    variable: str | None = None,
    axes: str | None = None,
    shape: str | Sequence[int] | None = None,
    skip_nan: bool = False,
    pick_users: str | Sequence[int] | None = None,
    normalize: str = "matrix",
    seed: int = 0,
    jobs: int = 1,
    dask: str | None = None,
    progress: bool = False,
    subcarriers: str | Sequence[int] | None = None,
    dac_filter: str | None = None,
) -> SweepResult:
    """Compare precoding methods by their error rates over a range of SNRs.

    All methods see the same channels and symbols. The symbol and bit error rates are computed from
    the noiseless received points by the exact error probability, and come with 95% confidence
    intervals. GNU Radio is not needed.

    Parameters
    ----------
    num_users : int
        The number of users K, from 1 to 512.
    num_antennas : int
        The number of transmit antennas Nt, from 1 to 4,096.
    order : int
        The number of constellation points: a power of two from 2 to 256. QAM has 4, 16, 64 or 256.
    methods : str, callable, list, dict or None
        The methods. Each is a name with options, such as "iht-bf:max_iterations=6", or your own
        function as for `precode`. The keys of a dict label the curves. None takes the default
        method and two baselines.
    snr_db : str, float or iterable of float
        The SNRs in dB. A text "start:step:end" includes its end.
    out : path or None
        A folder for the tables and plots. The same call resumes an unfinished sweep there.
    modulation : {"psk", "qam"}
        The family of the constellation.
    ofdm : Ofdm or None
        The OFDM grid, or None for a single carrier.
    draws : int or None
        The number of channel realisations. None takes 2,000, but 200 for QAM above order 4, and 40
        with OFDM.
    vectors_per_draw : int
        The number of symbols, or OFDM symbols, on each channel. With QAM it is raised until each
        user has 64 points to estimate its gain from.
    csi_error : float
        The share e of the CSI's power that is estimation error, from 0 to 1. The precoder is told
        `sqrt(1 - e) H + sqrt(e) E`, where E is complex Gaussian noise.
    channels : str, path, sequence of paths, array_like or None
        A fading model such as "rician:k_db=10", or stored channels as for `channel_replay`, by
        default of shape (realisations, K, Nt). None is Rayleigh fading.
    taps : int, str, sequence of float or None
        The power delay profile of a fading model with OFDM, as for `multipath_fading`. None is one
        tap.
    variable : str or None
        The variable to read, if the file holds several. "a,b" joins a real and an imaginary part.
    axes : str or None
        The names of the file's axes in order, separated by commas. The names are realization, user,
        antenna, subcarrier, tap and iq. The default is "realization,user,antenna".
    shape : str, sequence of int or None
        The shape of each matrix in a file of raw complex64 samples, such as "16,128".
    skip_nan : bool
        Whether to leave out the realisations that hold NaN. Otherwise they are an error.
    pick_users : str, sequence of int or None
        The users to take if the file holds more than K: their indices, or "random" for a new choice
        with each channel.
    normalize : {"matrix", "user", "none"}
        What is scaled to unit mean power in stored channels: each matrix, each user's row, or
        nothing.
    seed : int
        The seed of the random numbers. The same seed repeats the run.
    jobs : int
        The number of local processes. The results do not depend on it.
    dask : str or None
        The address of a Dask scheduler whose workers are to do the work.
    progress : bool
        Whether to show a progress bar on a terminal.
    subcarriers : str, sequence of int or None
        The subcarriers that the file holds: "centred", "fft", or their signed numbers, such as
        "-58:58".
    dac_filter : str or None
        With OFDM, a design of the block `dac_filter`. It adds `aclr_db` and `papr_db` to the
        summary.

    Returns
    -------
    SweepResult
        The tables `points` and `summary`, and the method `plot`.
    """
    size = checks.users(num_users), checks.antennas(num_antennas)
    alphabet, grid = make_modulation(order, modulation), ofdm and checked_grid(ofdm, *size)
    if draws is None:
        draws = 40 if grid else 200 if alphabet.needs_gain else 2000
    draws = checks.integer("draws", draws, 1, 10**9)
    vectors = checks.integer("vectors_per_draw", vectors_per_draw, 1, 10**6)
    if alphabet.needs_gain:
        vectors = max(vectors, -(-GAIN_VECTORS // (grid.occupied if grid else 1)))
    if methods is None:
        methods = default_method(alphabet, {"ofdm": grid}), "qzf", "qmmse" if grid else "c2po"
    jobs = checks.integer("jobs", jobs, 1, 1024)
    reading = Reading(variable, axes, shape, skip_nan, subcarriers)
    if dac_filter is not None:
        if not grid:
            raise ValueError("dac_filter needs an OFDM grid: give ofdm")
        DacFilter(dac_filter, grid, SIMULATED_RATE)  # refuses a bad design

    model, pool, digest = None, None, None
    if channels is None or is_model(channels):
        if (
            any(reading[:4])
            or subcarriers is not None
            or pick_users is not None
            or normalize != "matrix"
        ):
            raise ValueError(
                "variable, axes, shape, skip_nan, subcarriers, pick_users and normalize describe "
                "a channel file, but channels names none"
            )
        model = Model.parse(channels or "rayleigh", 1 if taps is None else taps)
        model.check_size(*size)
    elif taps is not None:
        raise ValueError("taps is for channel models; stored channels name a tap axis in axes")
    else:
        pool = open_pool(channels, reading, size, grid, pick_users, normalize)
        stored = np.ascontiguousarray(_sample(pool.with_blocked, draws))
        digest = hashlib.sha256(stored.data).hexdigest()
        pool, draws, vectors = _visits(pool, draws, vectors)
    _check_prefix(grid, model, pool)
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
        model,
        pool.axis if pool else model.axis if model else None,
        grid,
        normalize,
        bool(pool and pool.is_random),
        dac_filter,
    )
    for curve in settings.curves:
        settings.precoder(curve, 0.0)  # refuses what cannot run, before anything is written
    if problem := overload(*size):
        warnings.warn(problem, stacklevel=2)
    files = [os.fspath(name) for name in (pool and file_names(channels)) or ()]

    def compute(
        done: int, sums: Sums, save: Callable[[int, Sums], None]
    ) -> tuple[SweepResult, Sums]:
        if done < task_count(settings):
            sums = _accumulate(settings, pool, (done, sums), save, (jobs, dask), progress)
        if not problem:
            warn_of_dropped_users(settings, sums)
            warn_of_floors(settings, pool, sums)
        for index in np.flatnonzero(sums.unrepeatable > 0):
            warnings.warn(f"{settings.curves[index].label} {UNREPEATABLE}", stacklevel=3)
        result = SweepResult(*summarize(settings, sums))
        result.title = _title(settings, files)
        result._names = {c.own_label: c.name for c in settings.curves if c.own_label}
        if pool:
            highest = settings.snr_db[-1]
            best_ser = min(point["ser"] for point in result.points if point["snr_db"] == highest)
            warn_if_near_chance(best_ser, pool, alphabet, highest, settings.csi_error)
        return result, sums

    if out is None:
        return compute(0, Sums.zero(settings), lambda *_: None)[0]
    path = Path(out).expanduser()
    source = {"path": ", ".join(files), "variable": variable, "axes": axes} if files else None
    with folder.locked(path):
        result, sums = compute(
            *folder.resume(path, settings),
            lambda *state: folder.save(path, settings, source, *state),
        )
        _write(path, result, settings, sums)
    return result


def _sample(realisations: Complex, draws: int) -> Complex:
    """Return at most `draws` of the realisations, evenly spread."""
    count = len(realisations)
    return realisations[np.arange(draws) * count // draws] if count > draws else realisations


def _visits(pool: Pool, draws: int, vectors: int) -> tuple[Pool, int, int]:
    """Visits to one realisation are not independent, so each counts once, with more vectors.

    Draws differ in their users if these are picked at random, and in messages if there is just one.
    """
    if (count := len(pool.values)) > draws:
        return replace(pool, values=_sample(pool.values, draws)), draws, vectors
    if count == 1 or pool.is_random:
        return pool, draws, vectors
    return pool, count, -(-draws * vectors // count)


def _check_prefix(grid: Ofdm | None, model: Model | None, pool: Pool | None) -> None:
    """A sweep works on each subcarrier by itself, which holds only within the prefix."""
    powers = np.array(model.powers if model else [1.0])
    if pool and pool.axis == "tap":
        powers = (abs(pool.values[:64]) ** 2).sum(axis=(0, 2, 3))
    if grid is None and len(powers) > 1:
        raise ValueError("taps need an OFDM grid: give ofdm")
    if grid and powers[grid.prefix_length + 1 :].sum() > 1e-4 * powers.sum():
        raise ValueError(
            f"{len(powers)} taps outlast the prefix of {grid.prefix_length} samples. A sweep does "
            "not model that; onebitpsk link does"
        )


def _accumulate(
    settings: Settings,
    pool: Pool | None,
    start: tuple[int, Sums],
    save: Callable[[int, Sums], None],
    where: tuple[int, str | None],
    progress: bool,
) -> Sums:
    """Add up the remaining tasks. A fixed order keeps the rounding the same in every run."""
    state, saved_at, size = start, 0.0, draws_per_task(settings)
    results = run_in_order(make_tasks(settings, pool, start[0]), *where)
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


def _title(settings: Settings, files: list[str]) -> str:
    words = [link_name(settings.users, settings.antennas, settings.modulation)]
    if model := settings.model:
        words.append(model.label.replace("rayleigh", "Rayleigh").replace(":", " "))
        if model.axis:
            words.append(f"{len(model.powers)} taps")
    words += [Path(name).name for name in files[:1]]
    if grid := settings.ofdm:
        words[-1] += f"\nOFDM, {grid.occupied} of {grid.fft_length} subcarriers"
    if settings.dac_filter:
        words.append(f"filter {settings.dac_filter}")
    if settings.csi_error:
        words.append(f"CSI error {settings.csi_error:g}")
    return ", ".join(words)


def _write(path: Path, result: SweepResult, settings: Settings, sums: Sums) -> None:
    tables = {
        "results": result.points,
        "summary": result.summary,
        "users": user_rows(result.points),
    }
    for name, rows in tables.items():
        if rows:
            folder.write_whole(path / f"{name}.csv", as_csv(rows))
    for rate in result.rates:
        save_figure(result.plot(rate), path / rate)
    if settings.ofdm:
        labels = [curve.label for curve in settings.curves]
        figure = draw_spectra(labels, sums.spectra, settings.ofdm, result.title, result._names)
        save_figure(figure, path / "spectrum")
        if settings.dac_filter:
            spectra = dict(zip(labels, sums.filtered_spectrum, strict=True))
            figure = draw_emissions(spectra, settings.ofdm, result.title, result._names)
            save_figure(figure, path / "emissions")
