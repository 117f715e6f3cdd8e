"""A CSI report as a PDU. docs/frames.md lists its keys."""

import sys
from typing import Any

import numpy as np
import pmt

from ...mac.report import Report
from ...phy.types import Complex
from .pmts import check_finite, make_header, number_in, split_pdu, to_vectors, values_of

REPORT = pmt.intern("report")
_USER, _TAPS, _NOISE, _SINR = map(pmt.intern, ("user", "taps", "noise", "sinr_db"))
# The optional integers: each field of Report, and its key in the PDU's dict.
_INTEGER_KEYS = {
    "run_id": pmt.intern("run"),
    "time": pmt.intern("time"),
    "frame_number": pmt.intern("frame"),
    "code_index": pmt.intern("code"),
    "crc_ok": pmt.intern("intact"),
}
MAX_SINR_DB = 1e4


def report_to_pmt(report: Report) -> Any:
    """The PDU's vector is the user's channel vector or its taps, or is empty if it has neither."""
    values = np.zeros(0, np.complex64) if report.channel is None else report.channel
    integers = [(_USER, report.user)]
    if values.ndim == 2:
        integers.append((_TAPS, len(values)))
    for field, key in _INTEGER_KEYS.items():
        if (number := getattr(report, field)) is not None:
            integers.append((key, number))
    header = make_header(*integers)
    for key, value in (_NOISE, report.noise_power), (_SINR, report.sinr_db):
        if value is not None:
            header = pmt.dict_add(header, key, pmt.from_double(value))
    (vector,) = to_vectors(values[None])
    return pmt.cons(header, vector)


def _real_in(header: Any, key: Any, low: float, high: float, problem: str) -> float | None:
    """Return an optional real entry. Raise ValueError(problem) if it is something else."""
    value = pmt.dict_ref(header, key, pmt.PMT_NIL)
    if pmt.is_null(value):
        return None
    is_number = pmt.is_real(value) or pmt.is_integer(value)
    if not (is_number and low <= pmt.to_double(value) <= high):
        raise ValueError(problem)
    return float(pmt.to_double(value))


def _channel(values: Complex, taps: int | None, antennas: int, user: int) -> Complex | None:
    if values.size == 0:
        return None
    what = f"the reported channel of user {user}"
    expected = antennas if taps is None else antennas * taps
    if values.size != expected:
        raise ValueError(f"{what} holds {values.size} values, not {expected}")
    check_finite(values, what)
    return values if taps is None else values.reshape(taps, antennas)


def read_report(message: Any, users: int, antennas: int) -> Report:
    """Raise TypeError or ValueError if the message is no report for a link of this size."""
    pdu = split_pdu(message)
    user = number_in(pdu[0], _USER) if pdu else None
    values = values_of(pdu[1]) if pdu else None
    if pdu is None or user is None or values is None:
        raise TypeError(
            "a report must be a PDU: a dict with an integer `user`, and a complex vector"
        )
    if not 0 <= user < users:
        raise ValueError(f"a report names user {user}; there are users 0 to {users - 1}")
    header = pdu[0]
    bad_noise = f"the noise of user {user} is not a power"
    bad_sinr = f"the sinr_db of user {user} is not a number"
    return Report(
        user=user,
        channel=_channel(values, number_in(header, _TAPS), antennas, user),
        noise_power=_real_in(header, _NOISE, 0, sys.float_info.max, bad_noise),
        sinr_db=_real_in(header, _SINR, -MAX_SINR_DB, MAX_SINR_DB, bad_sinr),
        **{field: number_in(header, key) for field, key in _INTEGER_KEYS.items()},
    )
