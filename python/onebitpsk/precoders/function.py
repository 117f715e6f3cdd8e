"""`precode`: checks what a caller gives, and hands it to the driver."""

import warnings
from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from ..phy import checks
from ..phy.ofdm import Ofdm, checked_grid
from ..phy.types import Array, Complex
from ..phy.user_modulations import make_user_modulations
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
    """DAC levels that put each user's received point into the decision region of its message.

    channel is (K, Nt), or (T, K, Nt) for one matrix a symbol. messages is (T, K), integers from 0
    to order - 1; the result is complex64 (T, Nt). Messages (K,) give one vector, (Nt,).

    With an `ofdm` grid, channel (S, K, Nt) and messages (T, S, K) give time samples (T, N, Nt),
    with no prefix.

    `order` may be a list with one for each user, for relax-descent and the linear methods. All
    users then get about the same margin against noise, and `gain_db` moves each user's.

    `modulation` is "psk" or "qam". The default method is iht-bf where that applies, and else
    relax-descent. Every method accepts antenna_selection=True, snr_db (which qmmse, mmse, squid and
    ide2 need), backend="auto" and threads=1. Most take a dac, such as "4-level" or "8-phase".
    iht-bf and iht also take threshold and max_iterations; relax-descent takes iterations, passes,
    rescue_passes, search_moves, gain_db and give_up_db.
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
