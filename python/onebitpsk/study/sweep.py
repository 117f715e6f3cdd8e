"""Error rates against the SNR and one further setting, for several methods on the same draws."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from ..channels.chance import warn_if_near_chance
from ..phy import checks
from ..phy.ofdm import Ofdm
from ..precoders.driver import overload
from ..precoders.methods import Choice
from . import folder
from .caveats import caveats
from .drawing.figures import check_label
from .kept import check_memory
from .outputs import make_result, write_outputs
from .plots import SweepResult
from .progress import Progress, finish
from .request import Request, make_request
from .variation import Variation, varied_requests

# The arguments that say how a sweep runs. All others say what it computes.
RUNNING_ARGUMENTS = "out", "jobs", "dask", "progress", "vary", "keep"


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
    vary: Mapping[str, Iterable[Any]] | None = None,
    power: str = "peak",
    keep: bool = False,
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
    vary : dict or None
        One name and its values, such as `{"num_users": [4, 8, 16]}`. The name is an argument of
        this function, an option of the fading model such as `k_db`, or one of the methods such as
        `dac` or `iterations`. That goes to each method that has it and does not fix it, and to each
        function of yours with a parameter of that name. Every row gets a column of that name, and
        equals the row of a sweep with that value.
    power : {"peak", "mean"}
        "peak" sends the levels as they are, so all methods have the same full scale. "mean" scales
        each method's levels on each channel to the full mean power.
    keep : bool
        Whether the result is to hold the channels, symbols, levels and received points, in
        `arrays`. They may take up to half of the memory.

    Returns
    -------
    SweepResult
        The tables `points` and `summary`, and the methods `plot` and `needed_snr_db`.
    """
    arguments = {name: value for name, value in locals().items() if name not in RUNNING_ARGUMENTS}
    jobs, keep = checks.integer("jobs", jobs, 1, 1024), checks.flag("keep", keep)
    if vary is None:
        variation, requests = None, [make_request(arguments)]
    else:
        # Each value's sweep reads the arguments anew, which would find a generator used up.
        arguments = {k: list(v) if isinstance(v, Iterator) else v for k, v in arguments.items()}
        variation, requests = varied_requests(arguments, vary)
    for request in requests:
        _check(request)
    if keep:
        check_memory(request.settings for request in requests)

    path = None if out is None else Path(out).expanduser()
    with folder.locked(path) if path else nullcontext():
        sweeps = _resume(requests, variation, path, keep)
        finish(sweeps, jobs, dask, progress)
        _warn(sweeps, variation)
        result = make_result(sweeps, variation)
        if path:
            write_outputs(path, result, sweeps)
    return result


def _check(request: Request) -> None:
    """Refuse what cannot run or cannot be drawn, before anything is computed or written."""
    settings = request.settings
    for curve in settings.curves:
        settings.precoder(curve, 0.0)
        check_label(curve.label)
    if problem := overload(settings.users, settings.antennas):
        warnings.warn(problem, stacklevel=3)


def _resume(
    requests: list[Request], variation: Variation | None, path: Path | None, keep: bool
) -> list[Progress]:
    if path is None:
        return [Progress(request, None, keep) for request in requests]
    paths = folder.subfolders(path, variation) if variation else [path]
    sweeps = [
        Progress(request, folder.Record(own_path, request, top=path), keep)
        for request, own_path in zip(requests, paths, strict=True)
    ]
    if variation:
        folder.save_variation(path, variation)
    return sweeps


def _warn(sweeps: list[Progress], variation: Variation | None) -> None:
    """Give each warning once, with the varied values that it holds for unless that is all."""
    positions_by_text: dict[str, list[int]] = {}
    for position, finished in enumerate(sweeps):
        settings, pool = finished.settings, finished.request.pool
        for text in caveats(finished.request, finished.sums):
            positions_by_text.setdefault(text, []).append(position)
        if pool:
            best_ser = finished.sums.rates[:, -1, 0].min() / settings.draws
            highest = settings.snr_db[-1]
            warn_if_near_chance(best_ser, pool, settings.modulation, highest, settings.csi_error)
    for text, positions in positions_by_text.items():
        where = ""
        if variation and len(positions) < len(sweeps):
            where = f" (with {' and '.join(map(variation.text, positions))})"
        warnings.warn(text + where, stacklevel=3)
