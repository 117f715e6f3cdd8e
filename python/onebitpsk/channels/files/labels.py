"""Finds the rows and columns of a text matrix that hold no channel values.

They are labels, indices, positions and totals. Each is left out, or else the file is refused.
"""

import re
import warnings
from collections import Counter
from itertools import takewhile

from .cells import MISSING, Row, is_imaginary, parse_cell
from .columns import role_of

_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|mean|average|avg|median|std|min|max):?", re.I)
# What tables of channels often hold beside them.
_OTHER_QUANTITY = re.compile(
    r"(?<![a-z])([xyz]|pos(ition)?|lat(itude)?|lon(gitude)?|height|dist(ance)?|range|azimuth|"
    r"elevation|time(stamp)?|freq(uency)?|snr|rssi|power|(path)?loss|id|index)(?![a-z])",
    re.IGNORECASE,
)
# Beside so many values, of which so few are whole, a line of whole numbers is no chance.
MIN_OTHER_VALUES = 8
MAX_WHOLE_SHARE = 0.1
MIN_COUNTED_VALUES = 3


def without_totals(titles: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    columns = [i for i in range(len(rows[0].cells)) if not (titles and _TOTAL.fullmatch(titles[i]))]
    kept = [row for row in rows if not (row.cells and _TOTAL.fullmatch(row.cells[0]))] or rows
    if len(kept) < len(rows) or len(columns) < len(rows[0].cells):
        warnings.warn("a row or column of totals or means is left out", stacklevel=2)
    rows = [Row(number, [cells[i] for i in columns]) for number, cells in kept]
    return [titles[i] for i in columns if titles], rows


def only_values(titles: list[str], rows: list[Row]) -> tuple[list[int], list[Row]]:
    """Return the places of the columns that hold values, and the matrix of those values."""
    width = len(rows[0].cells)
    columns = [[row.cells[place] for row in rows] for place in range(width)]
    odd = _columns_titled_unlike_values(titles, columns)
    others = [place for place in odd if _holds_something_else(titles[place], columns[place])]
    if doubtful := [titles[place] for place in odd if place not in others and titles[place]]:
        warnings.warn(
            "these columns are read as channel values, though their titles differ from the rest: "
            f"{_quoted(doubtful)}. Delete them if they hold something else",
            stacklevel=2,
        )
    if others and not (others == [0] and _only_names_users(titles[0], columns[0])):
        warnings.warn(
            "by the header, these columns hold no channel values and are left out: "
            f"{_quoted([titles[place] for place in others])}. Each row is read as a user, unless "
            "axes says otherwise",
            stacklevel=2,
        )

    if others:
        kept = [place for place in range(width) if place not in others]
        rows = [Row(number, [cells[place] for place in kept]) for number, cells in rows]
    else:
        rows = _without_labels(rows)
        kept = list(range(width - len(rows[0].cells), width))
    _refuse_indices(rows, kept)
    return kept, rows


def _quoted(titles: list[str]) -> str:
    return ", ".join(map(repr, titles))


def _columns_titled_unlike_values(titles: list[str], columns: list[list[str]]) -> list[int]:
    """The values' titles name real and imaginary parts, or form a series such as Tx1, Tx2, ..."""
    stems = [re.sub(r"[\W\d_]", "", title) for title in titles]
    series = {stem for stem, count in Counter(stems).items() if stem and count > 1}
    roles = [role_of(title) for title in titles]
    has_parts = "real" in roles and "imag" in roles
    if not (series or has_parts):
        return []
    complex_stems = {stem for place, stem in enumerate(stems) if _holds_complex(columns[place])}
    if complex_stems:
        return [place for place, stem in enumerate(stems) if stem not in complex_stems]
    if has_parts:
        return [place for place, role in enumerate(roles) if role not in ("real", "imag")]
    return [place for place, stem in enumerate(stems) if stem not in series]


def _holds_complex(cells: list[str]) -> bool:
    values = map(parse_cell, cells)
    return any(value is not None and value.imag != 0 for value in values)


def _is_whole(cell: str) -> bool:
    value = parse_cell(cell)
    return value is not None and value.imag == 0 and value.real.is_integer()


def _magnitudes(cells: list[str]) -> set[float]:
    return {abs(parse_cell(cell) or 0) for cell in cells}


def _may_be_antenna(whole_numbers: list[str]) -> bool:
    """A dead antenna's column is all 0, and a reference antenna's is all 1."""
    return _magnitudes(whole_numbers) in ({0}, {1})


def _holds_something_else(title: str, cells: list[str]) -> bool:
    """Whether a column with an odd title holds names, indices or a known other quantity."""
    if _OTHER_QUANTITY.search(title) or all(parse_cell(cell) is None for cell in cells):
        return True
    names_an_axis = role_of(title) is not None
    return all(map(_is_whole, cells)) and (names_an_axis or not _may_be_antenna(cells))


def _only_names_users(title: str, cells: list[str]) -> bool:
    names_rows = _counts(cells) or all(parse_cell(cell) is None for cell in cells)
    return names_rows and role_of(title) in (None, "user")


def _whole_at_the_edges(lines: list[list[str]]) -> list[int]:
    """Return the outer rows, or columns, that hold only whole numbers where the rest has few."""

    def is_all_whole(place: int) -> bool:
        return len(lines[place]) > 1 and all(map(_is_whole, lines[place]))

    places = range(len(lines))
    outer = {*takewhile(is_all_whole, places), *takewhile(is_all_whole, reversed(places))}
    if not outer:
        return []
    rest = [_is_whole(cell) for place in places if place not in outer for cell in lines[place]]
    stands_out = len(rest) >= MIN_OTHER_VALUES and sum(rest) <= MAX_WHOLE_SHARE * len(rest)
    return sorted(outer) if stands_out else []


def _refuse_indices(rows: list[Row], places: list[int]) -> None:
    """`places` says where each column stood in the file."""
    cells = [row.cells for row in rows]
    for row in _whole_at_the_edges(cells):
        if not _magnitudes(cells[row]) <= {0, 1}:  # as for a user at broadside
            _report_index(f"line {rows[row].number}", cells[row])
    columns = [list(column) for column in zip(*cells, strict=True)]
    for column in _whole_at_the_edges(columns):
        if not _may_be_antenna(columns[column]):
            _report_index(f"line {rows[0].number}: column {places[column] + 1}", columns[column])


def _report_index(where: str, cells: list[str]) -> None:
    """Whole numbers that are written as complex ones may well be values, unless they count up."""
    doubt = f"{where} holds only whole numbers, and may be an index"
    numbers = [str(int((parse_cell(cell) or 0).real)) for cell in cells]
    counts_up = len(cells) >= MIN_COUNTED_VALUES and _counts(numbers)
    if counts_up or not all(map(is_imaginary, cells)):
        raise ValueError(f"{doubt}; delete it, or else use .npy or .mat")
    warnings.warn(f"{doubt}. It is read as channel values; delete it if it is not", stacklevel=2)


def _counts(cells: list[str]) -> bool:
    """Whether the cells count up from 0 or 1."""
    return any(cells == [str(n + start) for n in range(len(cells))] for start in (0, 1))


def _without_labels(rows: list[Row]) -> list[Row]:
    def is_numbering(labels: list[str], others: list[str], what: str) -> bool:
        if len(labels) < 2 or not _counts(labels) or all(c.lstrip("+-").isdigit() for c in others):
            return False
        if not all(map(is_imaginary, others)):
            raise ValueError(
                f"line {rows[0].number}: the first {what} counts {labels[0]}, {labels[1]}, ... and "
                "may be labels or values; delete it, or write its values with decimals"
            )
        return True

    corner, *top = rows[0].cells
    if len(rows) > 1 and top and _counts(top) and parse_cell(corner) is None:
        return [Row(number, cells[1:]) for number, cells in rows[1:]]  # both kinds, as from pandas
    if is_numbering(rows[0].cells, [cell for row in rows[1:] for cell in row.cells], "row"):
        rows = rows[1:]
    side = [row.cells[0] for row in rows]
    named = all(cell[:1].isalpha() and not MISSING.fullmatch(cell) for cell in side)
    if top and (named or is_numbering(side, [c for row in rows for c in row.cells[1:]], "column")):
        rows = [Row(number, cells[1:]) for number, cells in rows]
    return rows
