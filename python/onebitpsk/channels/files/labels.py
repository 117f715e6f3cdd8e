"""Finds the rows and columns of a text matrix that hold no channel values.

They are labels, indices, positions and totals. Each is left out, or else the file is refused.
"""

import re
import warnings
from collections import Counter

from .cells import MISSING, Row, is_imaginary, parse_cell
from .columns import role_of

_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|mean|average|avg|median|std|min|max):?", re.I)
_WHOLE_NUMBER = re.compile(r"[+-]?\d+")
# Among so many values that are all not whole, a row or a column of whole numbers is no chance.
MIN_OTHER_VALUES = 8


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
    if others := _columns_titled_as_others(titles, rows):
        _warn_of_columns(others, titles, rows)
        kept = [column for column in range(width) if column not in others]
        rows = [Row(number, [cells[column] for column in kept]) for number, cells in rows]
    else:
        rows = _without_labels(rows)
        kept = list(range(width - len(rows[0].cells), width))
    _refuse_indices(rows, kept)
    return kept, rows


def _columns_titled_as_others(titles: list[str], rows: list[Row]) -> list[int]:
    """Return the columns whose titles set them apart from those of the channel's values.

    The values' titles name real and imaginary parts, or they form a series such as Tx1, Tx2, ...
    """
    stems = [re.sub(r"\d+", "#", title) for title in titles]
    series = {stem for stem, count in Counter(stems).items() if stem and count > 1}
    roles = [role_of(title) for title in titles]
    has_parts = "real" in roles and "imag" in roles
    if not (series or has_parts):
        return []
    complex_stems = {stem for column, stem in enumerate(stems) if _holds_complex(rows, column)}
    if complex_stems:
        return [column for column, stem in enumerate(stems) if stem not in complex_stems]
    if has_parts:
        return [column for column, role in enumerate(roles) if role not in ("real", "imag")]
    return [column for column, stem in enumerate(stems) if stem not in series]


def _holds_complex(rows: list[Row], column: int) -> bool:
    cells = (row.cells[column] for row in rows)
    return any(is_imaginary(cell) and parse_cell(cell) is not None for cell in cells)


def _warn_of_columns(left_out: list[int], titles: list[str], rows: list[Row]) -> None:
    """A first column that only names or counts the users needs no warning."""
    first_cells = [row.cells[0] for row in rows]
    names_rows = _counts(first_cells) or all(parse_cell(cell) is None for cell in first_cells)
    if left_out == [0] and names_rows and role_of(titles[0]) in (None, "user"):
        return
    names = ", ".join(repr(titles[column]) for column in left_out)
    warnings.warn(
        f"by the header, these columns hold no channel values and are left out: {names}. Each row "
        "is read as a user, unless axes says otherwise",
        stacklevel=2,
    )


def _find_index(lines: list[list[str]]) -> int | None:
    """Return which of these rows, or columns, holds whole numbers where the rest has none.

    One that is all 0, 1 or -1 does not count, as it may belong to a dead or a reference antenna.
    """
    is_whole = [[bool(_WHOLE_NUMBER.fullmatch(cell)) for cell in line] for line in lines]
    others = [flag for flags in is_whole if not all(flags) for flag in flags]
    if len(others) < MIN_OTHER_VALUES or any(others):
        return None
    for place, (line, flags) in enumerate(zip(lines, is_whole, strict=True)):
        if all(flags) and set(line) not in ({"0"}, {"1"}, {"-1"}):
            return place
    return None


def _refuse_indices(rows: list[Row], places: list[int]) -> None:
    """`places` says where each column stood in the file."""
    advice = "holds only whole numbers, and may be an index; delete it, or write it with decimals"
    cells = [row.cells for row in rows]
    if (row := _find_index(cells)) is not None:
        raise ValueError(f"line {rows[row].number} {advice}")
    columns = [list(column) for column in zip(*cells, strict=True)]
    if (column := _find_index(columns)) is not None:
        raise ValueError(f"line {rows[0].number}: column {places[column] + 1} {advice}")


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
