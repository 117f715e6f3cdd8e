"""The tag `gain`: an f32vector of each user's gain, which holds from the tag's own item."""

from typing import Any

import numpy as np
import pmt

from ...phy.types import Complex, Real
from ...precoders.stream import Settings

GAIN = pmt.intern("gain")


class GainTags:
    """Tells the users their gains, wherever a channel or a setting has changed them."""

    def __init__(self) -> None:
        self._settings: Settings | None = None
        self._channel: Complex = np.zeros(0, np.complex64)

    def add(self, block: Any, settings: Settings, channels: Complex, items: range) -> None:
        """Tag the output `items`, which the stack of channels shares equally."""
        is_same_channel = np.may_share_memory(self._channel, channels)
        if is_same_channel and settings == self._settings:
            return
        starts = items[:: len(items) // len(channels)]
        all_gains = settings.amplitude * settings.method.gains(channels)
        for item, gains in zip(starts, all_gains, strict=True):
            block.add_item_tag(0, item, GAIN, pmt.init_f32vector(len(gains), gains.tolist()))
        self._settings = settings
        self._channel = channels[-1]


def read_gains(value: Any, first_user: int | None, count: int, what: str) -> Real:
    """Return the gains of `count` users from `first_user` on, or of all."""
    if not pmt.is_f32vector(value):
        raise TypeError(f"{what} is not an f32vector")
    gains = np.array(pmt.f32vector_elements(value), np.float32)
    selected = gains if first_user is None else gains[first_user : first_user + count]
    if len(selected) != count:
        raise ValueError(
            f"{what} is for {len(gains)} users, but this detector has {count} with user="
            f"{first_user}; set `user` to the index of its first"
        )
    if not np.isfinite(selected).all():
        raise ValueError(f"{what} holds NaN or infinity")
    return np.maximum(selected, np.float32(1e-20))
