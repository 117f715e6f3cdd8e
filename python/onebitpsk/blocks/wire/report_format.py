"""A user's report as a PDU."""

from typing import Any

import numpy as np
import pmt

from ...phy.types import Complex
from .pmts import (
    check_finite,
    make_header,
    number_in,
    split_pdu,
    to_vectors,
    values_of,
)

_USER = pmt.intern("user")


def report_to_pmt(user: int, row: Complex | None) -> Any:
    """A user's report: its row of H, or an empty vector if it has none for this frame."""
    values = np.zeros(0, np.complex64) if row is None else row
    return pmt.cons(make_header((_USER, user)), *to_vectors(values[None]))


def read_report(value: Any, users: int, antennas: int) -> tuple[int, Complex | None]:
    pdu = split_pdu(value)
    user, row = (number_in(pdu[0], _USER), values_of(pdu[1])) if pdu else (None, None)
    if user is None or row is None:
        raise TypeError(
            "a report must be a PDU: a dict with an integer `user`, and a complex vector"
        )
    if not 0 <= user < users:
        raise ValueError(f"a report names user {user}; there are users 0 to {users - 1}")
    if row.size not in (0, antennas):
        raise ValueError(f"the row of user {user} holds {row.size} values, not {antennas}")
    check_finite(row, f"the row of user {user}")
    return user, row if row.size else None
