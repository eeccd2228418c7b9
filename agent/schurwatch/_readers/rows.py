"""A table's lines as an array. NumPy's parser takes the clean batches, and Python the rest."""

import math
import warnings
from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._grid import Readings
from .cells import is_missing
from .dates import StampReader
from .layout import Column, Holds, Layout

_FEWEST_TO_HALVE = 64


class RowParser:
    """Reads `columns`, in order, from successive batches of lines. Stamps come last, as seconds."""

    def __init__(self, layout: Layout, columns: Sequence[Column]) -> None:
        self.stamps = StampReader()
        self.unreadable = 0
        self.first_unreadable = ""
        self._layout = layout
        self._dialect = layout.dialect
        self._columns = columns
        self._date_at = [column.index for column in layout.columns if column.holds is Holds.DATES][:1]

    def parse(self, index: int, lines: list[str]) -> Readings:
        """Shape (rows, columns). Blank lines, comments and other prose are no rows."""
        above = max(0, self._layout.first_row - index)
        return self._parse(index + above, lines[above:])

    def _parse(self, index: int, lines: list[str]) -> Readings:
        if lines:
            if (rows := self._parse_clean(lines)) is not None:
                return rows
            if len(lines) >= _FEWEST_TO_HALVE:  # one odd line need not slow down thousands
                half = len(lines) // 2
                return np.vstack([self._parse(index, lines[:half]), self._parse(index + half, lines[half:])])
        found = (self._parse_line(number, line) for number, line in enumerate(lines, index + 1))
        return np.array([row for row in found if row], np.float64).reshape(-1, len(self._columns))

    def _parse_clean(self, lines: list[str]) -> Readings | None:
        separator, text = self._dialect.separator, "\n".join(lines)
        # NumPy overlooks spare cells, such as those of two lines that ran together, and comment marks.
        cells = text.count(separator) + len(lines) if separator else len(text.split())
        widths = {len(self._layout.columns), len(self._dialect.split(lines[0]))}
        if "#" in text or cells not in [len(lines) * w for w in widths if w <= len(self._layout.columns)]:
            return None
        if self._dialect.decimal_comma and separator != ",":
            lines = text.replace(",", ".").split("\n")
        last = self._columns[-1]
        try:
            if last.holds is not Holds.STAMPS:
                return self._load(lines, [column.index for column in self._columns], float)
            signals = (
                [self._load(lines, [c.index for c in self._columns[:-1]], float)]
                if self._columns[:-1]
                else []
            )
            parts = self._load(lines, [*self._date_at, last.index], object).tolist()
        except ValueError:
            return None
        stamps = copy(self.stamps)  # if a stamp is bad, these lines will be read again
        seconds = np.array([stamps.seconds(" ".join(map(str.strip, cells))) for cells in parts])
        if np.isnan(seconds).any():
            return None
        self.stamps = stamps
        return np.column_stack([*signals, seconds])

    def _load(self, lines: list[str], wanted: list[int], kind: type) -> NDArray[Any]:
        separator = self._dialect.separator
        with warnings.catch_warnings(action="ignore"):  # NumPy warns of a batch of blank lines
            return np.loadtxt(
                lines, kind, comments=None, delimiter=separator, usecols=wanted, ndmin=2, quotechar='"'
            )

    def _parse_line(self, number: int, line: str) -> list[float] | None:
        if self._dialect.is_comment(line):
            return None
        cells = self._dialect.split(line)
        if not any(cells) and line != '""':  # pandas writes "" for a lone column's NaN
            return None
        width = len(self._layout.columns)
        cells += [""] * (width - len(cells))
        values = [self._value(cells, column) for column in self._columns]
        readable = [value for value in values if value is not None]
        if len(readable) == len(values) and not any(cells[width:]):
            return readable
        if self._is_prose(cells):
            return None
        self.unreadable += 1
        self.first_unreadable = self.first_unreadable or f"line {number}: {line.strip()[:60]!r}"
        return [math.nan if value is None or any(cells[width:]) else value for value in values]

    def _value(self, cells: list[str], column: Column) -> float | None:
        cell = cells[column.index]
        if column.holds is not Holds.STAMPS:
            return self._dialect.number(cell)
        seconds = self.stamps.seconds(" ".join(cells[at] for at in [*self._date_at, column.index]))
        if math.isnan(seconds) and self._date_at:
            seconds = self.stamps.seconds(cell)
        return None if math.isnan(seconds) and not is_missing(cell) else seconds

    def _is_prose(self, cells: list[str]) -> bool:
        """A footer, a total or a repeated header: it begins with a word where rows do not."""
        if self._layout.columns[0].holds is not Holds.TEXT and cells[0][:1].isalpha():
            return not any(map(str.isdigit, cells[0])) or self._has_no_number(cells)
        return self._has_no_number(cells) and not cells[0].lstrip("+-(")[:1].isdigit()

    def _has_no_number(self, cells: list[str]) -> bool:
        return all(is_missing(cell) or self._dialect.number(cell) is None for cell in cells)
