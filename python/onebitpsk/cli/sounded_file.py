"""Stored channels for a link that sounds them, and so precodes with the last frame's."""

import warnings
from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from ..channels.convolution import as_taps
from ..channels.files import Reading
from ..channels.pool import Pool, open_pool
from ..phy.link import unit_power
from ..phy.ofdm import Ofdm
from .arguments import channels_of

MOST_MISSED = 0.003  # of a response's power, when it is turned into taps
LEAST_LIKENESS = 0.9  # of one frame's channel and the next


def _cure(grid: Ofdm, pool: Pool) -> str:
    for prefix in (grid.fft_length >> power for power in (4, 3, 2, 1)):
        longer = replace(grid, prefix_length=max(prefix, grid.prefix_length))
        if as_taps(longer, pool.values)[1] <= MOST_MISSED:
            return f"use --ofdm {grid.fft_length},{grid.occupied},{prefix}"
    return "it is noisy or its subcarriers are out of order, so use --csi perfect"


def replay_keywords(args: Namespace) -> dict[str, Any]:
    """For channel_replay."""
    channels, given = channels_of(args)
    picks, normalize = given.pop("pick_users", None), given.pop("normalize", "matrix")
    size = args.users, args.antennas
    pool = open_pool(channels, Reading(**given), size, args.ofdm, picks, normalize)
    values, axis = pool.values, pool.axis
    if axis == "subcarrier":  # the sync word and the pilots are no OFDM symbols
        # The power is that in the band, whatever the taps make of the rest.
        whole = replace(pool, users=values.shape[-2]).take(
            range(len(values)), np.random.default_rng(0)
        )
        (values, missed), axis, normalize = as_taps(args.ofdm, whole), "tap", "none"
        if missed > MOST_MISSED:
            raise ValueError(
                f"--csi sounded needs a channel whose delays are spread over no more than the "
                f"prefix, but {missed:.1%} of this one's power is not; {_cure(args.ofdm, pool)}"
            )
    rows = np.moveaxis(values[:2], -2, 1)
    rows = unit_power(rows.reshape(*rows.shape[:2], 1, -1))
    likeness = abs((rows[0] * rows[-1].conj()).mean(axis=-1)).mean()
    if not args.hold and (pool.is_random or (len(rows) > 1 and likeness < LEAST_LIKENESS)):
        warnings.warn(
            "each frame takes the file's next channel, which is unlike the one that was sounded; "
            "--correlation 1 holds the first",
            stacklevel=1,
        )
    axes = ",".join(filter(None, ("realization", axis, "user", "antenna")))
    picks = "random" if pool.is_random else None
    return {"path": values, "axes": axes, "pick_users": picks, "normalize": normalize}
