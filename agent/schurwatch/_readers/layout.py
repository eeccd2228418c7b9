"""Where a table's rows begin, and what its columns are called and hold, judged from its first lines."""

import re
from collections import Counter
from dataclasses import dataclass
from enum import Enum, auto
from itertools import zip_longest

from .._errors import UserError
from .cells import Dialect, is_missing
from .dates import is_date, is_stamp
from .dialect import sniff_dialect

HEAD_LINES = 2000
_SAMPLED_ROWS = 200
_HEADER_LINES = 4  # how far above the first row the names may be
_UNIT = re.compile(
    r"[\[(].*[\])]|[mµμunk]?(s|g|v|pa|n|m|hz)|.+/.+|°.*|deg.*|counts?|lsb|sec.*|units?|-", re.I
)
_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_RATE = re.compile(
    rf"(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|\bfs\b)(?:[ _]*[\[(]?(k?)hz[\])]?)?"
    rf"[\s:=,;\"]+{_NUMBER}[\s,;\"]*(k?)",
    re.I,
)
_LABVIEW_STEP = re.compile(r"^Delta_X(?:\t(\d+(?:[.,]\d+)?(?:E[+-]?\d+)?)|,(\d+(?:\.\d+)?(?:E[+-]?\d+)?))")


class Holds(Enum):
    NOTHING = auto()
    NUMBERS = auto()
    STAMPS = auto()
    DATES = auto()
    TEXT = auto()


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    holds: Holds
    is_sparse: bool

    @property
    def label(self) -> str:
        return f"column {self.name[:60]!r}" if self.name else f"column {self.index + 1}"


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    first_row: int  # the index of its line
    columns: list[Column]
    stated_rate: float | None  # from the lines above the table


def sniff_layout(head: list[str]) -> Layout:
    dialect = sniff_dialect(head)
    rows = [[] if dialect.is_comment(line) else dialect.split(line) for line in head]
    with_numbers = [row for row in rows if any(_holds(cell, dialect) is Holds.NUMBERS for cell in row)]
    later = with_numbers[len(with_numbers) // 2 :]
    sample = later[:: len(later) // _SAMPLED_ROWS + 1]
    width = Counter(map(len, sample)).most_common(1)[0][0] if sample else 0
    kinds, sparse = [], []
    for cells in list(zip_longest(*sample, fillvalue=""))[:width]:
        tally = Counter(_holds(cell, dialect) for cell in cells)
        sparse.append(2 * tally.pop(Holds.NOTHING, 0) > len(cells))
        kinds.append(tally.most_common(1)[0][0] if tally else Holds.NOTHING)
    first_row = next((index for index, row in enumerate(rows) if _is_row(row, kinds, dialect)), None)
    if first_row is None:
        raise UserError(f"found no rows of numbers up to line {len(head)}; is this the right file?")
    while first_row and _is_damaged_row(rows[first_row - 1], rows[first_row], dialect):
        first_row -= 1

    names = _names(head[:first_row], kinds, dialect)
    columns = [
        Column(index, name or "", kind or Holds.NOTHING, bool(is_sparse))
        for index, (name, kind, is_sparse) in enumerate(zip_longest(names, kinds, sparse))
    ]
    return Layout(dialect, first_row, columns, _stated_rate(head[:first_row]))


def _holds(cell: str, dialect: Dialect) -> Holds:
    if is_missing(cell):
        return Holds.NOTHING
    if dialect.number(cell) is not None:
        return Holds.NUMBERS
    if is_stamp(cell):
        return Holds.STAMPS
    return Holds.DATES if is_date(cell) else Holds.TEXT


def _is_row(cells: list[str], kinds: list[Holds], dialect: Dialect) -> bool:
    found = [_holds(cell, dialect) for cell in cells]
    if Holds.NUMBERS not in kinds or Holds.NUMBERS in kinds[len(cells) :]:
        return False
    # A row may be nothing but NaN, but one of bare separators is part of the title.
    if not any(cell for cell, kind in zip(cells, kinds, strict=False) if kind is Holds.NUMBERS):
        return False
    # In an empty first column, text is the name of a setting.
    return all(
        held in (kind, Holds.NOTHING) or kind is Holds.TEXT or (kind is Holds.NOTHING and index > 0)
        for index, (held, kind) in enumerate(zip(found, kinds, strict=False))
    )


def _is_damaged_row(cells: list[str], row: list[str], dialect: Dialect) -> bool:
    has_number = any(_holds(cell, dialect) is Holds.NUMBERS for cell in cells)
    return len(cells) == len(row) and has_number and any(map(str.isdigit, cells[0]))


def _names(above: list[str], kinds: list[Holds], dialect: Dialect) -> list[str]:
    """The nearest line above the rows that names every column, with the units below it if any."""
    width = max(index for index, kind in enumerate(kinds) if kind is Holds.NUMBERS) + 1
    headers = []
    for line in [line for line in above if line.strip()][-_HEADER_LINES:]:
        if dialect.is_comment(line):
            line = re.sub(r"^[#;%/\s]+(columns:)?", "", line, flags=re.I)
        cells = dialect.split(line)
        if cells and cells[0].lstrip(";") == "Headers":  # Gulf Coast Data Concepts' loggers
            del cells[0]
        if dialect.separator is None:  # blanks also stand inside names, as in "Time (s)"
            cells = [line.strip()] if len(kinds) == 1 else _with_units_joined(cells)
        if not any(cells) or any(_holds(cell, dialect) is Holds.NUMBERS for cell in cells):
            continue
        if len(cells) >= width and (dialect.separator or len(cells) == len(kinds)):
            headers.append(cells)
        elif dialect.separator == "," and len(cells) > 1 and 2 * len(cells) - 1 <= width and not headers:
            _refuse_commas_in_both_roles(above, line, len(cells), width)
    if len(headers) > 1 and 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in headers[-1]) >= width:
        units = [unit.strip("[]()") for unit in headers[-1]]
        pairs = zip_longest(headers[-2], units, fillvalue="")
        return [f"{name} ({unit})" if name and unit else name or unit for name, unit in pairs]
    return headers[-1] if headers else []


def _with_units_joined(cells: list[str]) -> list[str]:
    names: list[str] = []
    for cell in cells:
        if names and cell.startswith(("(", "[")) and not names[0].startswith(("(", "[")):
            names[-1] += " " + cell
        else:
            names.append(cell)
    return names


def _refuse_commas_in_both_roles(above: list[str], line: str, names: int, width: int) -> None:
    if line == above[-1] and " " not in line.replace(", ", ","):
        raise UserError(
            f"line {len(above)} names {names} columns but the rows have {width}, as if commas were both "
            "separators and decimal marks; export it with semicolons, or with decimal points"
        )


def _stated_rate(above: list[str]) -> float | None:
    for line in above:
        if match := _LABVIEW_STEP.match(line):
            step = float((match[1] or match[2]).replace(",", "."))
            return float(f"{1 / step:.6g}") if step else None
        if match := _RATE.search(line):
            is_grouped = re.fullmatch(r"[1-9]\d{0,2},\d00", match[2]) and not (match[1] or match[3])
            number = float(match[2].replace(",", "" if is_grouped else "."))
            return number * (1000 if match[1] or match[3] else 1) or None
    return None
