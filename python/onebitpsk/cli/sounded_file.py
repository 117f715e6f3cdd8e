"""Stored channels for a link that sounds them, and so precodes with the last frame's."""

import warnings
from argparse import Namespace
from typing import Any

import numpy as np

from ..channels.convolution import as_taps
from ..channels.files import Reading
from ..channels.pool import open_pool
from ..phy.link import unit_power
from .arguments import channels_of

MOST_MISSED = 0.003  # of a response's power, when it is turned into taps
LEAST_LIKENESS = 0.9  # of one frame's channel and the next


def replay_keywords(args: Namespace) -> dict[str, Any]:
    """For channel_replay."""
    channels, given = channels_of(args)
    picks, normalize = given.pop("pick_users", None), given.pop("normalize", "matrix")
    size = args.users, args.antennas
    pool = open_pool(channels, Reading(**given), size, args.ofdm, picks, normalize)
    values, axis = pool.values, pool.axis
    if axis == "subcarrier":  # the sync word and the pilots are no OFDM symbols
        (values, missed), axis = as_taps(args.ofdm, values), "tap"
        if missed > MOST_MISSED:
            raise ValueError(
                f"--csi sounded needs a channel whose delays lie within the prefix, but "
                f"{missed:.1%} of this one's power does not; lengthen it, or use --csi perfect"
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
