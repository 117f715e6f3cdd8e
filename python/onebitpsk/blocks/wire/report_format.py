"""What a user's receiver tells: its report as a PDU, its status as a dict, and its tag."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pmt

from ...phy.types import Complex
from .pmts import check_finite, make_header, number_in, split_pdu, to_vectors, values_of

PAYLOAD_START = pmt.intern("payload_start")
_USER, _TAPS, _NOISE = map(pmt.intern, ("user", "taps", "noise"))


def report_to_pmt(user: int, row: Complex | None, noise: float | None = None) -> Any:
    """A user's row of H or its taps, or an empty vector if it has none for this frame."""
    values = np.zeros(0, np.complex64) if row is None else row
    header = make_header((_USER, user), *[(_TAPS, len(values))] * (values.ndim == 2))
    if noise is not None:
        header = pmt.dict_add(header, _NOISE, pmt.from_double(noise))
    return pmt.cons(header, *to_vectors(values[None]))


def read_report(value: Any, users: int, antennas: int) -> tuple[int, Complex | None, float | None]:
    """The user, its channel (Nt,) or (taps, Nt), and its noise power."""
    pdu = split_pdu(value)
    user, row = (number_in(pdu[0], _USER), values_of(pdu[1])) if pdu else (None, None)
    if pdu is None or user is None or row is None:
        raise TypeError(
            "a report must be a PDU: a dict with an integer `user`, and a complex vector"
        )
    if not 0 <= user < users:
        raise ValueError(f"a report names user {user}; there are users 0 to {users - 1}")
    taps, noise = number_in(pdu[0], _TAPS), pmt.dict_ref(pdu[0], _NOISE, pmt.PMT_NIL)
    if row.size not in (0, size := antennas * (1 if taps is None else taps)):
        raise ValueError(f"the row of user {user} holds {row.size} values, not {size}")
    check_finite(row, f"the row of user {user}")
    power = pmt.to_double(noise) if pmt.is_real(noise) or pmt.is_integer(noise) else None
    if not pmt.is_null(noise) and not (power is not None and 0 <= power < math.inf):
        raise ValueError(f"the noise of user {user} is not a power")
    return user, (row.reshape(taps, -1) if taps else row) if row.size else None, power


def status_to_pmt(status: Mapping[str, float]) -> Any:
    return pmt.to_pmt({k: v if isinstance(v, int) else float(v) for k, v in status.items()})
