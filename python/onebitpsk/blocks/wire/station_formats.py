"""The stations' other messages: packets, status, and the symbols that were sent."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt

from ...mac.packet_format import Packet
from ...phy.types import SymbolIndices
from .pmts import byte_vector, make_header, memory_of, split_pdu

OUT, STATUS, SYMBOLS = map(pmt.intern, ("out", "status", "symbols"))
PAYLOAD_START = pmt.intern("payload_start")
_USER, _SEQUENCE, _FRAME, _USERS = map(pmt.intern, ("user", "sequence", "frame", "users"))
_ORDERS = pmt.intern("orders")


class SentSymbols(NamedTuple):
    """The payloads of one frame."""

    frame_number: int
    indices: SymbolIndices  # (payload_length, K)
    orders: Sequence[int]  # of each user's constellation; 0 if it is not scheduled


def packet_to_pmt(user: int, packet: Packet) -> Any:
    header = make_header((_USER, user), (_SEQUENCE, packet.sequence))
    return pmt.cons(header, byte_vector(packet.content))


def read_packet(message: Any) -> bytes:
    """Return a PDU's bytes. Raise ValueError if the message is no PDU of bytes."""
    pdu = split_pdu(message)
    if pdu is None or not pmt.is_u8vector(pdu[1]):
        raise ValueError(
            "it is no PDU of bytes. Make one from the bytes `data` with "
            "pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))"
        )
    return bytes(memory_of(pdu[1], 1))


def status_to_pmt(status: Mapping[str, Any]) -> Any:
    """PMT does not take NumPy's scalars, so all but integers and text become floats."""
    return pmt.to_pmt(
        {
            key: value if isinstance(value, int | str) else float(value)
            for key, value in status.items()
        }
    )


def symbols_to_pmt(sent: SentSymbols) -> Any:
    """Return a PDU whose bytes are the indices in row-major order."""
    header = make_header((_FRAME, sent.frame_number), (_USERS, len(sent.orders)))
    header = pmt.dict_add(header, _ORDERS, pmt.init_s32vector(len(sent.orders), list(sent.orders)))
    return pmt.cons(header, byte_vector(sent.indices.tobytes()))


def read_symbols(message: Any) -> SentSymbols:
    """Undo symbols_to_pmt."""
    fields = pmt.to_python(pmt.car(message))
    indices = np.frombuffer(memory_of(pmt.cdr(message), 1), np.uint8).reshape(-1, fields["users"])
    return SentSymbols(fields["frame"], indices.copy(), fields["orders"].tolist())
