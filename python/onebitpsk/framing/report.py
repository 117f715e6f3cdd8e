"""What a user tells the base station once in each frame time."""

from typing import NamedTuple

from ..phy.types import Complex


class Report(NamedTuple):
    """Earlier releases send only the first three."""

    user: int
    row: Complex | None  # (Nt,), or (taps, Nt)
    noise: float | None = None  # its power, at the row's scale
    run: int | None = None  # differs whenever the user has started anew
    time: int | None = None  # the user's own count of frame times
    frame: int | None = None  # the base station's number for the frame of these pilots
    code: int | None = None  # of the payload before it, if its header could be read
    intact: int | None = None  # whether all of that payload came right
    sinr_db: float | None = None  # of that payload
