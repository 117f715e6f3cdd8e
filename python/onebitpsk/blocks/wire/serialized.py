"""Checks a serialised PMT before GNU Radio reads it.

Its reader fills a short message with zeros, and allocates whatever length a message states.
"""

MAX_NODES = 2000  # the reader recurses
# Each node begins with one byte for its type. These are the types that are followed by a value of
# fixed size, with that size: true, false, int32, double, complex, nil, uint64 and int64.
_FIXED_SIZES = {0: 0, 1: 0, 3: 4, 4: 8, 5: 16, 6: 0, 11: 8, 13: 8}
_SYMBOL, _PAIR, _VECTOR, _DICT, _UNIFORM_VECTOR, _TUPLE = 2, 7, 8, 9, 10, 12
_ELEMENT_SIZES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)  # of a uniform vector, from u8 to c64


class _Cursor:
    """It may move past the end of the data, where all reads give zero."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self.position = 0

    def read(self, size: int) -> int:
        value = int.from_bytes(self._data[self.position : self.position + size], "big")
        self.position += size
        return value

    def skip(self, size: int) -> None:
        self.position += size


def _skip_node(cursor: _Cursor) -> int | None:
    """Move past one node, and return how many children follow it, or None if it is invalid."""
    kind = cursor.read(1)
    if kind in (_PAIR, _DICT):
        return 2
    if kind in (_VECTOR, _TUPLE):
        return cursor.read(4)
    if kind == _SYMBOL:
        cursor.skip(cursor.read(2))
    elif kind in _FIXED_SIZES:
        cursor.skip(_FIXED_SIZES[kind])
    elif kind == _UNIFORM_VECTOR and (element := cursor.read(1) & 0x7F) < len(_ELEMENT_SIZES):
        length = cursor.read(4)
        padding = cursor.read(1)
        cursor.skip(padding + length * _ELEMENT_SIZES[element])
    else:
        return None
    return 0


def is_whole_pmt(data: bytes) -> bool:
    """Return whether the data are exactly one complete PMT."""
    cursor = _Cursor(data)
    missing_nodes = 1
    for _ in range(MAX_NODES):
        if missing_nodes == 0 or cursor.position >= len(data):
            break
        children = _skip_node(cursor)
        if children is None:
            return False
        missing_nodes += children - 1
    return missing_nodes == 0 and cursor.position == len(data)
