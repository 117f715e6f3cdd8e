"""`precode`: checks what a caller gives, and hands it to the driver."""

import warnings
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from ..phy import checks
from ..phy.ofdm import Ofdm, checked_grid
from ..phy.types import Array, Complex
from ..phy.user_modulations import make_user_modulations
from .baselines.branch_and_bound import timed_out_text
from .driver import make_precoder
from .methods import Choice, checked_options, default_method
from .whiteness import lack_of_scrambling


def precode(
    channel: ArrayLike,
    messages: ArrayLike,
    order: int | Sequence[int],
    method: Choice | None = None,
    *,
    modulation: str = "psk",
    ofdm: Ofdm | None = None,
    **options: Any,
) -> Complex:
    """Return DAC levels that put each user's received point into its symbol's decision region.

    Below, K counts the users, Nt the antennas and T the symbols. With OFDM, S counts the occupied
    subcarriers, and N is the FFT length.

    Parameters
    ----------
    channel : array_like, shape (K, Nt), (T, K, Nt) or (S, K, Nt)
        The complex channel H: one matrix for all symbols, one for each symbol, or with OFDM one for
        each occupied subcarrier.
    messages : array_like of int, shape (T, K) or (T, S, K)
        Each user's symbol indices, from 0 to `order` - 1. The second shape is for OFDM. For a
        single symbol, the first axis may be left out.
    order : int or sequence of int
        The number of constellation points: a power of two from 2 to 256. QAM has 4, 16, 64 or 256.
        "relax-descent" and the linear methods also take a list with one for each user.
    method : str, callable or None
        "relax-descent", "iht-bf", "iht", "ide2", "squid", "c2po", "msm", "symbol-scaling",
        "exhaustive", "branch-and-bound", "box-limit", or one of the linear methods "qzf", "qmmse",
        "qmrt", "zf" and "mmse". "box-limit", "zf" and "mmse" are unquantised references. It may
        also be your own function `f(channel, messages, order)`, which also gets `points`,
        `modulation` and `snr_db` if it has parameters of these names. None chooses "iht-bf" where
        it applies, which is single-carrier PSK with two or three levels, and otherwise
        "relax-descent".
    modulation : {"psk", "qam"}
        The family of the constellation.
    ofdm : Ofdm or None
        The OFDM grid, or None for a single carrier.
    **options
        The options of the method, which follow.

    Returns
    -------
    ndarray of complex64, shape (T, Nt) or (T, N, Nt)
        The DAC levels. With OFDM they are time samples, without the cyclic prefix. The first axis
        is left out if `messages` has none.

    Other Parameters
    ----------------
    dac : str or None
        For "relax-descent", "c2po", "msm", "qzf", "qmmse" and "qmrt", and with two or three levels
        for "iht-bf", "iht", "exhaustive" and "branch-and-bound": the DAC's alphabet. It is
        "2-level" to "256-level" in each of I and Q, or "3-phase" to "64-phase" for a constant
        envelope. The default is "3-level", and "2-level" for the baselines.
    antenna_selection : bool
        Whether I and Q may be 0. False turns the default of three levels into two. The default is
        True.
    snr_db : float
        The SNR in dB that "qmmse", "mmse", "squid", "ide2" and the objective "rate" assume. They
        have no default. Your own function gets it if it has a parameter of this name.
    objective : {"margin", "rate"}
        For "relax-descent": the default, "margin", gives the least error rate without a code.
        "rate" is for a coded link, and needs `snr_db`. It accepts some wrong symbols for a higher
        gain.
    gain_db : float or sequence of float
        For "relax-descent" and the linear methods: an offset in dB on the precoding gain, from -40
        to 20. A list has one for each user. The linear methods and single-carrier PSK always use
        the full power, so for them only the differences within a list have an effect. The default
        is 0.
    give_up_db : float
        For "relax-descent": a user whose channel is this many dB below the median user's is
        dropped. The default is 35.
    iterations : int or None
        For "relax-descent": the number of passes with continuous amplitudes. By default it is
        chosen for the link. For "squid", "c2po" and "ide2": the number of steps. Their defaults are
        50 (20 with OFDM), 24 and 100.
    passes : int or None
        For "relax-descent": the number of passes on the DAC's levels. By default it is chosen for
        the link.
    search_moves : int or None
        For "relax-descent" on a single carrier: the moves of the tabu search on every vector. By
        default they are chosen for the link.
    rescue_passes : int
        For "relax-descent" on a single carrier: a vector with too small a margin gets up to 64
        times this many further moves. The default is 12, and 0 makes the time per vector constant.
    threshold : float
        For "iht-bf" and "iht": the hard threshold, below which a value becomes 0. The default is 3.
    max_iterations : int
        For "iht-bf" and "iht": the most iterations of the thresholding. The default is 12.
    time_limit : float
        For "branch-and-bound": the most seconds for one vector. The best vector found by then is
        sent, and a warning counts such vectors. The default is 10.
    backend : {"auto", "native", "numpy"}
        For "relax-descent", "iht-bf" and "iht": "native" is the C++ kernel, and "numpy" the slow
        version that states the algorithm. The default, "auto", takes the kernel if it loads.
    threads : int
        The number of cores that a C++ kernel may use. The result does not depend on it. The default
        is 1.
    """
    link = {"ofdm": ofdm and checked_grid(ofdm)}
    matrices = checks.numeric_array("channel", channel)
    indices = checks.numeric_array("messages", messages)
    item = _message_shape(matrices, indices, ofdm)
    users, antennas = matrices.shape[-2:]
    modulations = make_user_modulations(order, modulation, users)
    method = default_method(modulations, options | link) if method is None else method
    options = checked_options(options, method)
    precoder = make_precoder(users, antennas, modulations, method, options | link)
    rows = checks.messages(indices.reshape(-1, users), modulations.orders).reshape(-1, *item)
    shared = matrices.ndim == len(item) + 1
    if not shared and len(matrices) != len(rows):
        raise ValueError(
            f"channel holds {len(matrices)} matrices for {len(rows)} rows of messages; "
            "give one for each row, or one (K, Nt) matrix for all"
        )
    if not checks.all_finite(matrices):
        raise ValueError("channel must be finite, but holds NaN or infinity")
    if ofdm and (problem := lack_of_scrambling(rows, modulations, ofdm)):
        warnings.warn(problem, stacklevel=2)
    x = precoder(matrices[None], rows[None]) if shared else precoder(matrices, rows[:, None])
    if count := precoder.timed_out_vectors:
        warnings.warn(f"{method} {timed_out_text(count, len(rows))}", stacklevel=2)
    return x.reshape(*indices.shape[: -len(item)], *x.shape[2:])


def _message_shape(matrices: Array, indices: Array, grid: Ofdm | None) -> tuple[int, ...]:
    """That of one symbol time's messages, if the arrays fit it."""
    if grid and (matrices.ndim != 3 or len(matrices) != grid.occupied):
        raise ValueError(
            f"channel must have shape ({grid.occupied}, K, Nt), a matrix for each occupied "
            f"subcarrier, got {matrices.shape}. Taps (L, K, Nt) give that as "
            "np.fft.fft(taps, ofdm.fft_length, axis=0)[ofdm.subcarriers]"
        )
    if matrices.ndim not in (2, 3):
        raise ValueError(f"channel must have shape (K, Nt) or (T, K, Nt), got {matrices.shape}")
    checks.channel_size("channel", matrices.shape)
    item = matrices.shape[:2] if grid else matrices.shape[-2:-1]
    if item not in (indices.shape, indices.shape[1:]):
        raise ValueError(
            f"messages must have shape (T, {', '.join(map(str, item))}) or {item} for a channel of "
            f"{item[-1]} users x {matrices.shape[-1]} antennas, got {indices.shape}"
        )
    return item
