"""Which subcarrier each row of a stored channel is, and how the rows get onto a grid."""

import warnings
from typing import Any

import numpy as np

from ...phy.ofdm import Ofdm, Wideband, check_wideband, response
from ...phy.types import Array

ORDERS = ("centred", "fft")
NAMING = "subcarriers='centred' if DC is in the middle, or subcarriers='fft' if it comes first"
WIDEST_GAP = 8  # subcarriers; the prefix may allow more


def _parsed(text: str) -> list[int]:
    """Numbers and ranges start:end or start:step:end, with their ends."""
    numbers: list[int] = []
    for part in text.split(","):
        start, *rest = map(int, part.split(":"))
        step, end = rest if len(rest) > 1 else (1, *(rest or [start]))
        numbers += range(start, end + 1, step)[: 2**16]
    return numbers


def _named(order: Any, count: int) -> Array:
    if isinstance(order, str) and (name := order.replace("centered", "centred")) in ORDERS:
        centred = np.arange(count) - count // 2
        return centred if name == "centred" else np.fft.ifftshift(centred)
    try:
        numbers = np.array(_parsed(order) if isinstance(order, str) else list(order), float)
    except (ValueError, TypeError):
        numbers = np.full(1, np.nan)
    if numbers.ndim != 1 or not (abs(numbers) < 2**16).all() or (numbers % 1).any():
        raise ValueError(
            "subcarriers must be 'centred', 'fft', or their signed numbers, as in '-58:58' or "
            f"'-28:2:-2,-1:2:27,28'; got {order!r}"
        )
    if len(set(numbers)) != count or len(numbers) != count:
        raise ValueError(f"it has {count} subcarriers, but subcarriers names {len(set(numbers))}")
    return numbers.astype(int)


def _from_table(labels: Array, order: Any, size: int) -> Array:
    """A table's numbers, none of them negative, as bins of an FFT of this size."""
    if labels.max() > size:
        raise ValueError(f"its subcarrier {labels.max()} is no bin of an FFT of {size}")
    if labels.max() == size:
        warnings.warn(f"its subcarriers end at {size}, so they are counted from 1", stacklevel=2)
        labels = labels - 1
    if order in ("centred", "centered"):
        return labels - size // 2
    numbers = (labels + size // 2) % size - size // 2
    if order is None and abs(numbers).min() > size // 2 - abs(numbers).max():
        raise ValueError(f"its subcarriers leave out the bins around 0. Use {NAMING}")
    return numbers


def signed_numbers(order: Any, labels: Array | None, count: int, grid: Ofdm | None) -> Array:
    """`order` is the user's word, and `labels` are the file's own numbers, if it has any."""
    if labels is not None and (order is None or (isinstance(order, str) and order.isalpha())):
        if labels.min() < 0:
            return labels
        size = grid.fft_length if grid else 1 << int(labels.max() - 1).bit_length()
        return _from_table(labels, order, size)
    if order is not None or grid is None:
        return _named(order, count)
    if count == grid.occupied:
        return grid.subcarriers
    if count % 2:
        warnings.warn(f"its {count} subcarriers are read with DC in the middle", stacklevel=2)
        return _named("centred", count)
    if count != grid.fft_length:
        raise ValueError(
            f"it has {count} subcarriers, which are neither the grid's {grid.occupied} occupied "
            f"ones nor all its {grid.fft_length} bins. Use {NAMING}, or give their numbers"
        )
    warnings.warn(
        f"its {count} subcarriers are read from DC on. Name the order: {NAMING}", stacklevel=2
    )
    return _named("fft", count)


def _between(values: Array, numbers: Array, wanted: Array) -> Array:
    """Straight lines, once each user's common delay is taken out, as that turns the phase fast."""
    steps = np.diff(numbers)
    usual = np.flatnonzero(steps == np.bincount(steps).argmax())
    match = np.nansum(values[:, usual + 1] * values[:, usual].conj(), axis=(1, 3), keepdims=True)
    slope = np.angle(match) / steps[usual[0]]
    low = (np.searchsorted(numbers, wanted) - 1).clip(0, len(numbers) - 2)
    after, before = ((wanted - numbers[end])[:, None, None] for end in (low, low + 1))
    lower = values[:, low] * np.exp(1j * slope * after) * -before
    return (lower + values[:, low + 1] * np.exp(1j * slope * before) * after) / (after - before)


def on_grid(values: Array, numbers: Array, grid: Ofdm | None) -> Array:
    """(R, n, K, Nt) gives the occupied subcarriers, or all bins from DC on if it has them all.

    Without a grid, the band is the widest that lies on both sides of DC.
    """
    if grid and np.array_equal(np.sort(numbers), _named("centred", grid.fft_length)):
        return values[:, (numbers % grid.fft_length).argsort()]
    # DC is often zero, or a radio's leakage.
    rows = np.array([row for row in numbers.argsort() if numbers[row]], int)
    known, reach = numbers[rows], int(min(-numbers.min(), numbers.max()))
    half = grid.occupied // 2 if grid else reach
    if reach < max(half - 1, 1):
        advice = f"Occupy at most {2 * reach}" if reach > 0 else "Give signed ones with subcarriers"
        raise ValueError(f"its subcarriers reach from {numbers.min()} to {numbers.max()}. {advice}")
    wanted = np.r_[-half:0, 1 : half + 1]
    placed = values[:, rows[np.searchsorted(known, wanted).clip(0, len(rows) - 1)]]
    if (lacking := ~np.isin(wanted, known)).any():
        gap = np.diff(known)[(known[1:] > -half) & (known[:-1] < half)].max()
        if grid and gap > max(grid.fft_length / max(grid.prefix_length, 1), WIDEST_GAP):
            raise ValueError(f"its subcarriers have a gap of {gap}, too wide to fill. Occupy fewer")
        placed = placed.astype(np.result_type(placed, np.complex64))
        placed[:, lacking] = _between(values[:, rows], known, wanted[lacking])
        text = (
            f"{lacking.sum()} of the {len(wanted)} subcarriers are filled in from their neighbours"
        )
        warnings.warn(text, stacklevel=2)
    return placed


def check_on_grid(grid: Ofdm, channels: Wideband, what: str) -> None:
    """Refuse more taps than the FFT holds, and warn of occupied subcarriers that are all zero."""
    axis, values = channels
    check_wideband(grid, axis, values.shape[1], what)
    if axis != "subcarrier":
        return
    has_values = values.any(axis=(0, 2, 3))
    empty = ~response(grid, Wideband(axis, has_values[:, None, None])).ravel()
    if empty.any():
        warnings.warn(
            f"{what}: {empty.sum()} of the occupied subcarriers are all zero, from "
            f"{grid.subcarriers[empty][0]} on, and their errors count. Occupy fewer, or "
            "name their order with subcarriers",
            stacklevel=2,
        )
