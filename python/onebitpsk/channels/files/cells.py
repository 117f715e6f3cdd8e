"""Cuts a line of text into cells, and reads a cell as a number."""

import csv
import re
from typing import NamedTuple

_REAL = r"(?:\d+\.?\d*|\.\d+)(?:[ed][+-]?\d+)?"
_UNIT = r"(?:\*1?)?[ij]"
_NUMBER = re.compile(
    rf"(?P<re>[+-]?{_REAL})(?:(?P<sign>\+-|[+-])(?P<im>{_REAL})?{_UNIT})?"
    rf"|(?P<lone_sign>[+-]?)(?P<lone>{_REAL})?{_UNIT}",
    re.ASCII,
)
_PAIR = re.compile(rf"\(\s*([+-]?{_REAL})\s*,\s*\+?(-?{_REAL})\s*\)", re.IGNORECASE)
_SPACED_SIGN = re.compile(r"(?<=[\d.])\s+([+-])\s+(?=[\d.,eE+-]*[ijIJ])")
MISSING = re.compile(
    r"[(+-]*(nan|inf(inity)?|n/?a|#[a-z/0]+[!?]|#n/a|#{3,})([+-].*|[ij])?\)?", re.I
)


class Row(NamedTuple):
    number: int  # of its line
    cells: list[str]


def split_cells(line: str, separator: str) -> list[str]:
    """The cells of a line; the separator " " stands for any white space."""
    if separator != ";":
        line = _PAIR.sub(r"\1+\2j", line)  # (re,im), as Octave and C++ write it
    if separator != " ":
        reader = csv.reader([line], delimiter=separator, skipinitialspace=True)
        return [cell.strip() for cell in next(reader, [])]
    line = re.sub(r"\([^()]*\)", lambda match: re.sub(r"\s*([()+-])\s*", r"\1", match[0]), line)
    return [cell.strip('"') for cell in _SPACED_SIGN.sub(r"\1", line).split()]


def parse_cell(cell: str) -> complex | None:
    """The cell's value, with a decimal point or comma; None if it is not a number."""
    text = cell.lower().replace(",", ".").strip("'")
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1].strip()
    if " " in text:
        text = re.sub(r"\s*([+*-])\s*|\s+(?=[ij]$)", r"\1", text)
    if len(text) > 200 or text in ("i", "j") or not (match := _NUMBER.fullmatch(text)):
        return None

    def signed(sign: str, digits: str | None) -> float:
        return float((digits or "1").replace("d", "e")) * (-1 if sign.endswith("-") else 1)

    if match["re"] is None:
        return complex(0, signed(match["lone_sign"], match["lone"]))
    return complex(
        signed("", match["re"]), signed(match["sign"], match["im"]) if match["sign"] else 0
    )


def is_imaginary(cell: str) -> bool:
    """Whether a number is written with an imaginary part."""
    return cell.rstrip(")' ")[-1:].lower() in ("i", "j")


def is_data(line: str) -> bool:
    """Whether most of a line is meant as numbers, even broken ones. A title or header is not."""
    words = [word for word in re.split(r"[\s,;|\"'()\[\]]+", line) if word.strip("+-")]
    numeric = [
        bool(MISSING.fullmatch(word))
        or bool(re.match(r"[+-]?\.?\d", word) and not re.search(r"[/:]|\d-\d+-\d|[a-z]{3}", word))
        for word in words
    ]
    return 2 * sum(numeric) > len(words) or (2 * sum(numeric) == len(words) > 0 and numeric[0])
