"""A CSI report as a PDU. docs/frames.md lists its keys."""

import sys
from typing import Any

import numpy as np
import pmt

from ...mac.report import Report
from ...mac.report_compression import CompactChannel, can_compress, compress, decompress
from ...mac.retransmission.formats import (
    Acknowledgement,
    pack_acknowledgement,
    parse_acknowledgement,
)
from ...phy.types import Complex
from .pmts import (
    byte_vector,
    check_finite,
    make_header,
    memory_of,
    number_in,
    split_pdu,
    to_vectors,
    values_of,
)

REPORT = pmt.intern("report")
_USER, _TAPS, _NOISE, _SINR = map(pmt.intern, ("user", "taps", "noise", "sinr_db"))
_ACK, _STEP = map(pmt.intern, ("ack", "step"))
# The optional integers: each field of Report, and its key in the PDU's dict.
_INTEGER_KEYS = {
    "run_id": pmt.intern("run"),
    "time": pmt.intern("time"),
    "frame_number": pmt.intern("frame"),
    "code_index": pmt.intern("code"),
    "crc_ok": pmt.intern("intact"),
}
MAX_SINR_DB = 1e4
NO_REPORT = "a report must be a PDU: a dict with an integer `user`, and a complex vector"


def report_to_pmt(report: Report) -> Any:
    """The PDU's vector is the user's channel vector or its taps, or is empty if it has neither.

    In a compact report it holds them compressed, as bytes.
    """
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
    if report.acknowledgement is not None:
        ack = byte_vector(pack_acknowledgement(report.acknowledgement))
        header = pmt.dict_add(header, _ACK, ack)
    if report.is_compact and values.size and can_compress(values.size):
        step, data = compress(values, report.noise_power or 0)
        return pmt.cons(pmt.dict_add(header, _STEP, pmt.from_double(step)), byte_vector(data))
    (vector,) = to_vectors(values[None])
    return pmt.cons(header, vector)


def _real_in(header: Any, key: Any, low: float, high: float, problem: str) -> float | None:
    """Return an optional real entry. Raise ValueError(problem) if it is something else."""
    value = pmt.dict_ref(header, key, pmt.PMT_NIL)
    if pmt.is_real(value) or pmt.is_integer(value):
        number = float(pmt.to_double(value))
        if low <= number <= high:
            return number
    elif pmt.is_null(value):
        return None
    raise ValueError(problem)


def _is_compact(header: Any, vector: Any) -> bool:
    return bool(pmt.is_u8vector(vector) and pmt.dict_has_key(header, _STEP))


def _decompressed(header: Any, vector: Any, num_values: int, what: str) -> Complex:
    step = _real_in(header, _STEP, 0, sys.float_info.max, f"the step of {what} is not a number")
    try:
        return decompress(CompactChannel(step or 0, bytes(memory_of(vector, 1))), num_values)
    except ValueError as problem:
        raise ValueError(f"{what} {problem}") from None


def _acknowledgement(header: Any, user: int) -> Acknowledgement | None:
    value = pmt.dict_ref(header, _ACK, pmt.PMT_NIL)
    if pmt.is_null(value):
        return None
    if not pmt.is_u8vector(value):
        raise ValueError(f"the ack of user {user} is not a vector of bytes")
    return parse_acknowledgement(bytes(memory_of(value, 1)))


def _channel(header: Any, vector: Any, antennas: int, user: int) -> Complex | None:
    what = f"the reported channel of user {user}"
    taps = number_in(header, _TAPS)
    expected = antennas if taps is None else antennas * taps
    is_compact = _is_compact(header, vector)
    values = _decompressed(header, vector, expected, what) if is_compact else values_of(vector)
    if values is None:
        raise TypeError(NO_REPORT)
    if values.size == 0:
        return None
    if values.size != expected:
        raise ValueError(f"{what} holds {values.size} values, not {expected}")
    check_finite(values, what)
    return values if taps is None else values.reshape(taps, antennas)


def read_report(message: Any, users: int, antennas: int) -> Report:
    """Raise TypeError or ValueError if the message is no report for a link of this size."""
    pdu = split_pdu(message)
    user = number_in(pdu[0], _USER) if pdu else None
    if pdu is None or user is None:
        raise TypeError(NO_REPORT)
    if not 0 <= user < users:
        raise ValueError(f"a report names user {user}; there are users 0 to {users - 1}")
    header, vector = pdu
    bad_noise = f"the noise of user {user} is not a power"
    bad_sinr = f"the sinr_db of user {user} is not a number"
    integers: dict[str, Any] = {
        field: number_in(header, key) for field, key in _INTEGER_KEYS.items()
    }
    return Report(
        user=user,
        channel=_channel(header, vector, antennas, user),
        noise_power=_real_in(header, _NOISE, 0, sys.float_info.max, bad_noise),
        sinr_db=_real_in(header, _SINR, -MAX_SINR_DB, MAX_SINR_DB, bad_sinr),
        acknowledgement=_acknowledgement(header, user),
        **integers,
    )
