"""What a user's receiver tells: its report and its packets as PDUs, and its status as a dict."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
import pmt

from ...framing.report import Report
from .pmts import check_finite, make_header, memory_of, number_in, split_pdu, to_vectors, values_of

PAYLOAD_START, REPORT, STATUS, OUT = map(pmt.intern, ("payload_start", "report", "status", "out"))
_USER, _TAPS, _NOISE, _SINR = map(pmt.intern, ("user", "taps", "noise", "sinr_db"))
_COUNTS = {name: pmt.intern(name) for name in ("run", "time", "frame", "code", "intact")}
_SEQUENCE = pmt.intern("sequence")


def report_to_pmt(report: Report) -> Any:
    """The vector is a user's row of H or its taps, or empty if it has none for this frame."""
    values = np.zeros(0, np.complex64) if report.row is None else report.row
    counts = [
        (key, count)
        for name, key in _COUNTS.items()
        if (count := getattr(report, name)) is not None
    ]
    header = make_header(
        (_USER, report.user), *[(_TAPS, len(values))] * (values.ndim == 2), *counts
    )
    for key, value in (_NOISE, report.noise), (_SINR, report.sinr_db):
        if value is not None:
            header = pmt.dict_add(header, key, pmt.from_double(value))
    return pmt.cons(header, *to_vectors(values[None]))


def _real_in(header: Any, key: Any, low: float, high: float, problem: str) -> float | None:
    value = pmt.dict_ref(header, key, pmt.PMT_NIL)
    if pmt.is_null(value):
        return None
    if not ((pmt.is_real(value) or pmt.is_integer(value)) and low <= pmt.to_double(value) <= high):
        raise ValueError(problem)
    return float(pmt.to_double(value))


def read_report(value: Any, users: int, antennas: int) -> Report:
    pdu = split_pdu(value)
    user, row = (number_in(pdu[0], _USER), values_of(pdu[1])) if pdu else (None, None)
    if pdu is None or user is None or row is None:
        raise TypeError(
            "a report must be a PDU: a dict with an integer `user`, and a complex vector"
        )
    if not 0 <= user < users:
        raise ValueError(f"a report names user {user}; there are users 0 to {users - 1}")
    taps = number_in(pdu[0], _TAPS)
    if row.size not in (0, size := antennas * (1 if taps is None else taps)):
        raise ValueError(f"the row of user {user} holds {row.size} values, not {size}")
    check_finite(row, f"the row of user {user}")
    return Report(
        user,
        (row.reshape(taps, -1) if taps else row) if row.size else None,
        _real_in(pdu[0], _NOISE, 0, sys.float_info.max, f"the noise of user {user} is not a power"),
        sinr_db=_real_in(pdu[0], _SINR, -1e4, 1e4, f"the sinr_db of user {user} is not a number"),
        **{name: number_in(pdu[0], key) for name, key in _COUNTS.items()},
    )


def status_to_pmt(status: Mapping[str, Any]) -> Any:
    return pmt.to_pmt({k: v if isinstance(v, int | str) else float(v) for k, v in status.items()})


def packet_to_pmt(user: int, sequence: int, packet: bytes) -> Any:
    vector = pmt.make_u8vector(len(packet), 0)
    memory_of(vector, 1)[:] = packet
    return pmt.cons(make_header((_USER, user), (_SEQUENCE, sequence)), vector)
