"""Checks a serialised PMT before GNU Radio reads it.

Its reader fills a short message with zeros, and allocates whatever length a message states.
"""

MAX_NODES = 2000  # the reader recurses
_SIZES = {0: 0, 1: 0, 3: 4, 4: 8, 5: 16, 6: 0, 11: 8, 13: 8}  # of the plain values, by their tags
_SYMBOL, _PAIR, _VECTOR, _DICT, _UNIFORM, _TUPLE = 2, 7, 8, 9, 10, 12
_ITEM_SIZES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)


def is_whole_pmt(data: bytes) -> bool:
    place, wanted = 0, 1

    def number(size: int) -> int:
        nonlocal place
        place += size
        return int.from_bytes(data[place - size : place], "big")

    for _ in range(MAX_NODES):
        if not wanted or place >= len(data):
            break
        tag, wanted = number(1), wanted - 1
        if tag in (_PAIR, _DICT, _VECTOR, _TUPLE):
            wanted += 2 if tag in (_PAIR, _DICT) else number(4)
        elif tag == _UNIFORM and (kind := number(1) & 0x7F) < len(_ITEM_SIZES):
            size = number(4) * _ITEM_SIZES[kind] + number(1)
            place += size
        elif tag == _SYMBOL or tag in _SIZES:
            size = number(2) if tag == _SYMBOL else _SIZES[tag]
            place += size
        else:
            return False
    return not wanted and place == len(data)
