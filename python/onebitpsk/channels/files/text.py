"""Reads a text matrix as NumPy, MATLAB, Octave and spreadsheets write it, and never guesses."""

import codecs
import csv
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...phy.types import Array
from .cells import MISSING, Row, is_data, is_imaginary, parse_cell, split_cells
from .columns import describes_columns, is_header, read_columns, role_of
from .entry import Entry, Names, in_memory
from .labels import only_values, without_totals

MAX_TEXT_BYTES = 2**27
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# The fence around a block of code, and the rule under a table's header, as Markdown has them.
_FENCE = re.compile(r"\s*(```|~~~)\w*\s*")
_RULE = re.compile(r"[-=|+:\s]+")
_IQ_ADVICE = (
    "use axes='user,antenna,iq' if each real column is followed by its imaginary one, or "
    "axes='user,iq,antenna' if all real ones come first"
)
_LINE_END = re.compile(r"\r\n|\r|\n")
_LOOKALIKES = str.maketrans("\u2212\u2013\u00a0\u202f\u2009", "--   ", "\ufeff\u200b\x1a")


class Line(NamedTuple):
    number: int
    text: str


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    # Whatever the code page, what fails to decode is in a title, or else is no number.
    return data.decode(encoding or "utf-8", errors="replace").translate(_LOOKALIKES)


def looks_like_text(head: bytes) -> bool:
    return not re.search(r"[\x00-\x08\x0e-\x1f]", _decode(head))


def read_text(path: Path, axes: Names | None) -> Entry:
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise ValueError(f"text files are limited to {MAX_TEXT_BYTES >> 20} MiB; use .npy or .mat")
    text = _decode(path.read_bytes())
    lines = _content_lines(text)
    first = next((index for index, line in enumerate(lines) if is_data(line.text)), None)
    if first is None:
        raise ValueError("it holds no rows of numbers")
    headings = [line for line in lines[:first] if not _RULE.fullmatch(line.text)]
    lines = lines[first:]
    headings = headings or _header_in_comment(text, lines[0])

    problems = []
    for separator in _separators(lines):
        try:
            titles, rows = _table(headings, lines, separator)
            if describes_columns(titles):
                cells = [row.cells for row in rows]
                return read_columns(titles, cells, partial(_some_numbers, rows, separator))
            columns, rows = only_values(titles, rows)
            titles = [titles[column] for column in columns] if titles else []
            values = _numbers(rows, separator, columns)
            break
        except (ValueError, csv.Error) as problem:
            problems.append(str(problem))
    else:
        raise ValueError(problems[0])

    flat = [cell for row in rows for cell in row.cells]
    if text[-1].isdigit() and len(flat) > 3 and all(map(is_imaginary, flat[:-1])):
        raise ValueError(f"line {rows[-1].number}: {flat[-1]!r} lacks its imaginary part; cut off?")
    if axes and "iq" in axes[-2:]:
        if values.shape[1] % 2:
            raise ValueError(f"its {values.shape[1]} columns cannot be real and imaginary parts")
        _check_order_of_parts(titles, alternate=axes[-1] == "iq")
        return in_memory(values.reshape(len(values), *((-1, 2) if axes[-1] == "iq" else (2, -1))))
    for number, heading in headings:
        words = set(re.findall("[a-z]+", heading.lower()))
        if values.dtype.kind != "c" and words & {"phase", "amplitude", "magnitude"}:
            raise ValueError(f"line {number} names polar values, but not a column for each of them")
        if values.dtype.kind != "c" and (
            words & {"im", "imag", "imaginary"} or words >= {"i", "q"}
        ):
            raise ValueError(f"line {number} names real and imaginary columns: {_IQ_ADVICE}")
    return in_memory(values)


def _header_in_comment(text: str, first_row: Line) -> list[Line]:
    """Return the comment above the first row, if it is a header as NumPy's savetxt writes it."""
    number = first_row.number - 1
    above = _LINE_END.split(text, number)[number - 1] if number else ""
    if not above.startswith(("#", "%")):
        return []
    header, separator = above.lstrip("#% "), _separators([first_row])[0]
    titles = split_cells(header, separator)
    has_parts = {"real", "imag"} <= set(map(role_of, titles))
    fits = len(titles) == len(split_cells(first_row.text, separator))
    return [Line(number, header)] if has_parts and fits and not _is_prose(titles, separator) else []


def _is_prose(titles: list[str], separator: str) -> bool:
    """A sentence, split at its spaces, may look like titles."""
    return separator == " " and not all(map(role_of, titles))


def _check_order_of_parts(titles: list[str], alternate: bool) -> None:
    """Refuse real and imaginary columns whose titles contradict the order that the axes give."""
    parts, count = [role_of(title) for title in titles], len(titles) // 2
    expected = ["real", "imag"] * count if alternate else ["real"] * count + ["imag"] * count
    if set(parts) == {"real", "imag"} and parts != expected:
        advice = "the real parts must come first" if parts[0] == "imag" else _IQ_ADVICE
        raise ValueError(
            f"its columns begin with {', '.join(titles[:4])}, which does not fit axes: {advice}"
        )


def _content_lines(text: str) -> list[Line]:
    """The lines without comments, empty rows and brackets."""
    lines, names = [], 0
    for number, line in enumerate(_LINE_END.split(text), start=1):
        names += line.startswith("# name:")
        if line.startswith("# ndims:") or names > 1:
            raise ValueError(f"line {number}: Octave text must hold one 2-D matrix; use save -v7")
        if re.fullmatch(r"\s*[\d.e+-]+\s*\*\s*|\s*Columns? \d+( through \d+)?:?\s*", line):
            raise ValueError(f"line {number}: this is MATLAB's screen display; use writematrix")
        start = re.split(r"[\s,;]", line.strip(), maxsplit=1)[0]
        is_comment = start.startswith(("#", "%")) and not (
            MISSING.fullmatch(start) and is_data(line)
        )
        if line.strip(' \t,;"') and not (is_comment or _FENCE.fullmatch(line)):
            lines.append(Line(number, line))
    for index, (_, line) in enumerate(lines):
        if re.match(r"\s*(\w+\s*=\s*)?\[\s*($|[\[(\d.+-])", line):
            return _bracketed_rows(lines[index:])
    return lines


def _bracketed_rows(lines: list[Line]) -> list[Line]:
    """The rows of [a b; c d] as MATLAB writes it, or of [[a b] [c d]] as Python does."""
    body = "\n".join(line.text for line in lines).partition("[")[2].rstrip("; \t")
    nested = body.lstrip().startswith("[")
    rows = list(re.finditer(r"\[([^\[\]]*)\]" if nested else r"([^;\n\[\]]+)", body))
    if not body.endswith("]") or body.count("]") != (len(rows) + 1 if nested else 1):
        raise ValueError(f"line {lines[0].number}: the brackets do not enclose one 2-D matrix")
    # NumPy pads between the two parts of a number, and always writes both.
    padding = r"(?<=[\d.])\s+(?=[+-][\d.e+-]*j)" if nested else "(?!)"
    return [
        Line(
            lines[body.count("\n", 0, row.start())].number,
            " ".join(re.sub(padding, "", row[1]).split()),
        )
        for row in rows
        if row[1].strip()
    ]


def _separators(lines: list[Line]) -> list[str]:
    """The possible separators, likeliest first. Beside another one, a comma is decimal."""
    sample = "\n".join(line.text.strip().rstrip(";") for line in lines[:20])
    sample = re.sub(r'"[^"]*"|\([^()]*\)', "0", sample)
    return [*(separator for separator in ";\t|," if separator in sample), " "]


def _table(headings: list[Line], lines: list[Line], separator: str) -> tuple[list[str], list[Row]]:
    """The columns' titles, if each has one, and rows of equal length without margins or totals."""
    rows = [Row(number, split_cells(text.rstrip("; "), separator)) for number, text in lines]
    names = split_cells(headings[-1].text, separator) if headings else []
    for row in rows:
        # An empty cell at the end is only a margin if the header gives its column no name.
        named = len(names) == len(row.cells) and names[-1]
        while row.cells and not row.cells[-1] and not named:
            row.cells.pop()
    margin = 0
    while all(row.cells and not row.cells[0] for row in rows):
        rows, margin = [Row(number, cells[1:]) for number, cells in rows], margin + 1
    width = len(rows[0].cells)
    for (number, cells), line in zip(rows, lines, strict=True):
        if len(cells) != width and not is_data(line.text):
            raise ValueError(
                f"line {number} is text, and no row of numbers: {line.text.strip()[:40]!r}; delete "
                "it, or begin it with #"
            )
        if len(cells) != width:
            raise ValueError(
                f"line {number} has {len(cells)} values, but line {rows[0].number} has {width}"
            )
    for number, text in headings:
        cells = split_cells(text, separator)
        if len(cells) == width and any(re.search("[.ij]", c) and parse_cell(c) for c in cells):
            raise ValueError(f"line {number} mixes numbers and text: is it a header or a row?")
    above = split_cells(headings[-2].text, separator) if len(headings) > 1 else []
    has_line_of_units = len(above) == len(names) and (describes_columns(above) or is_header(above))
    if has_line_of_units:
        names = [
            f"{name} ({re.sub('[0-9]', '', unit)})" for name, unit in zip(above, names, strict=True)
        ]
    titles = names[margin:]
    while titles and not titles[-1]:
        titles.pop()
    if separator == ";" and len(titles) > width and lines[0].text.rstrip().endswith(";"):
        raise ValueError(f"line {rows[0].number}: the column {titles[-1]!r} is empty")
    if len(titles) < width <= len(names) - margin and len(titles) > width / 2:
        titles += [""] * (width - len(titles))  # the last columns have empty titles
    has_row_per_entry = is_header(titles) and describes_columns(titles)
    if len(titles) != width and has_row_per_entry and not _is_prose(titles, separator):
        raise ValueError(
            f"line {headings[-1].number} names {len(titles)} columns, but line {rows[0].number} "
            f"has {width} values; each column needs one name"
        )
    return without_totals(titles if len(titles) == width else [], rows)


def _some_numbers(rows: list[Row], separator: str, columns: list[int]) -> Array:
    return _numbers([Row(n, [cells[i] for i in columns]) for n, cells in rows], separator, columns)


def _numbers(rows: list[Row], separator: str, columns: Sequence[int]) -> Array:
    """`columns` says where each of the cells stood in its line."""
    values = np.empty((len(rows), len(rows[0].cells)), np.complex128)
    marks: dict[str, str] = {}  # for a decimal point and a decimal comma, where it first stands
    may_be_thousands, imaginary = True, False
    for index, (number, cells) in enumerate(rows):
        for column, cell in enumerate(cells):
            where = f"line {number}, column {columns[column] + 1}: {cell[:40]!r}"
            value = parse_cell(cell)
            if value is None:
                cause = (
                    "is missing, NaN or infinite" if not cell or MISSING.fullmatch(cell) else None
                )
                raise ValueError(f"{where} {cause or 'is not a number'}")
            lone = re.fullmatch(r"[+-][\d.]+([eE][+-]?\d+)?[ijIJ]", cell)
            if separator == " " and lone and column and not is_imaginary(cells[column - 1]):
                raise ValueError(f"{where} may belong to the value before it; separate with commas")
            if cell.startswith("(") and not is_imaginary(cell):
                raise ValueError(f"{where} may be a spreadsheet's negative; write it with a sign")
            for mark in set(cell) & {".", ","}:
                marks.setdefault(mark, where)
                may_be_thousands &= bool(re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", cell))
            imaginary |= is_imaginary(cell)
            values[index, column] = value
    if len(marks) == 2:
        raise ValueError(f"{marks[',']} has a decimal comma, but {marks['.']} has a decimal point")
    if marks and may_be_thousands and ("," in marks or separator == ";"):
        raise ValueError(
            f"{next(iter(marks.values()))} may have a decimal mark or a thousands separator; "
            "save the values with more decimals, or without grouping"
        )
    return values if imaginary else values.real
