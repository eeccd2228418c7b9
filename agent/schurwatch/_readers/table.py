"""CSV and its relatives, as people and loggers really save them.

The first lines settle the layout. A file with a time column is then read twice: once for its rate,
and once for its samples.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from .._config import suggestion
from .._errors import UserError
from .._grid import Readings
from .clock import Clock, epoch_unit, named_unit, time_likeness
from .layout import HEAD_LINES, Column, Holds, sniff_layout
from .lines import batches
from .recording import Observer
from .rows import RowParser

_MOST_HEAD_CHARACTERS = 1 << 21
_RATE_TOLERANCE = 0.02


class Table:
    unit = 1.0
    is_text = True

    def __init__(
        self, path: Path, encoding: str, observer: Observer, rate: float | None, chosen: Sequence[str]
    ) -> None:
        self._path = path
        self._encoding = encoding
        self._observer = observer
        head = self._head()
        self._layout = sniff_layout(head)
        self._signals = [self._find(name) for name in chosen]
        times = self._time_columns(head)
        self._signals = self._signals or self._every_signal(times)
        self._time = times[0] if times else None
        self._clock: Clock | None = None
        self.names = [column.name for column in self._signals]
        self.start_us: int | None = None
        self.rate = self._choose_rate(rate, self._survey(self._time, head) if self._time else None)

    def blocks(self) -> Iterator[Readings | int]:
        parser = RowParser(self._layout, self._signals + ([self._time] if self._time and self._clock else []))
        previous = None
        for rows in self._rows(parser):
            if not self._clock:
                yield rows
                continue
            # A row with no time has no place; the jump that it leaves is its gap.
            rows = rows[np.isfinite(rows[:, -1])]
            if not len(rows):
                continue
            at, losses = self._clock.gaps(rows[:, -1], rows[0, -1] if previous is None else previous)
            previous = float(rows[-1, -1])
            first, *later = np.split(rows[:, :-1], at)
            yield first
            for lost, run in zip(losses, later, strict=True):
                yield lost
                yield run
        if parser.unreadable:
            more = f" and {parser.unreadable - 1} more like it" if parser.unreadable > 1 else ""
            self._observer.note(f"cannot read {parser.first_unreadable}{more}; taken as missing")

    def _rows(self, parser: RowParser) -> Iterator[Readings]:
        for index, lines in batches(self._path, self._encoding, self._observer.progress):
            yield parser.parse(index, lines)

    def _head(self) -> list[str]:
        head: list[str] = []
        for _, lines in batches(self._path, self._encoding, lambda _: None):
            head += lines
            if len(head) >= HEAD_LINES or sum(map(len, head)) > _MOST_HEAD_CHARACTERS:
                break
        return head[:HEAD_LINES]

    def _find(self, wanted: str) -> Column:
        """A column by its name, with or without the unit and in any case, or by its number from 1."""
        columns, key = self._layout.columns, wanted.strip().casefold()
        found = (
            [column for column in columns if column.name == wanted]
            or [column for column in columns if column.name.casefold() == key]
            or [column for column in columns if re.sub(r"\s*[(\[].*", "", column.name).casefold() == key]
            or [column for column in columns if str(column.index + 1) == key]
        )
        if not found:
            known = [c.name or str(c.index + 1) for c in columns if c.holds is Holds.NUMBERS]
            raise UserError(f"there is no column {wanted!r}; {suggestion(wanted, known)}")
        if len(found) > 1:
            numbers = " or ".join(str(column.index + 1) for column in found)
            raise UserError(f"several columns are called {wanted!r}; give --column {numbers}")
        if found[0].holds not in (Holds.NUMBERS, Holds.NOTHING):
            raise UserError(f"{found[0].label} does not hold numbers; choose another with --column")
        return found[0]

    def _time_columns(self, head: list[str]) -> list[Column]:
        """The columns that tell time or count rows, the best clock first."""
        columns = [c for c in self._layout.columns if c not in self._signals and not c.is_sparse]
        numeric = [column for column in columns if column.holds is Holds.NUMBERS]
        ranks = {column: 2.0 for column in columns if column.holds is Holds.STAMPS}
        if numeric:
            rows = RowParser(self._layout, numeric).parse(0, head)
            for column, values in zip(numeric, rows.T, strict=True):
                likeness = time_likeness(column.name, values)
                if likeness == 2 or (likeness and len(self._layout.columns) > 1):
                    # Seconds beside a date are usually the finer clock.
                    ranks[column] = likeness + (0.5 if named_unit(column.name) else -0.5)
        return sorted(ranks, key=lambda column: -ranks[column])

    def _every_signal(self, times: list[Column]) -> list[Column]:
        numeric = [c for c in self._layout.columns if c.holds is Holds.NUMBERS and c not in times]
        signals = [column for column in numeric if not column.is_sparse] or numeric
        if not signals:
            raise UserError(
                "its only numbers count time or rows; if one is the signal, name it with --column"
            )
        for column in numeric:
            if column not in signals:
                self._observer.note(f"{column.label} is mostly empty, and left out; --column brings it in")
        return signals

    def _survey(self, time: Column, head: list[str]) -> float | None:
        """Read the whole time column; return the rate that it shows, if its unit is certain."""
        opening = RowParser(self._layout, [time]).parse(0, head)[:, 0]
        if not np.isfinite(opening).any():
            return None
        clock, parser = Clock(opening[np.isfinite(opening)]), RowParser(self._layout, [time])
        if clock.runs_backwards:
            raise UserError(f"time in {time.label} runs backwards; sort the rows, oldest first")
        for rows in self._rows(parser):
            clock.survey(rows[np.isfinite(rows)])
        if clock.step is None:
            return None
        self._clock = clock

        unit: float | None = 1.0
        origin_us = parser.stamps.midnight_us
        if time.holds is Holds.NUMBERS:
            unit = named_unit(time.name) or epoch_unit(clock.first)
            # Microseconds since boot reach the size of seconds since 1970, but step too far for those.
            if not named_unit(time.name) and unit and clock.step * unit > 1:
                unit = None
            origin_us = 0 if unit and unit == epoch_unit(clock.first) else None
            unit = unit or (1.0 if clock.step < 1 else None)
        if clock.setbacks:
            self._observer.note(f"time in {time.label} goes back; taken as a gap of unknown length")
        elif unit and origin_us is not None:
            self.start_us = origin_us + round(clock.first * unit * 1e6)
        return clock.rate(unit) if unit else None

    def _choose_rate(self, given: float | None, measured: float | None) -> float:
        own = measured or self._layout.stated_rate
        if given and own and abs(given / own - 1) > _RATE_TOLERANCE:
            self._observer.note(f"using --rate {given:g}, though the file shows {own:g} Hz")
            self.start_us = None
        if rate := given or own:
            return rate
        if self._time and self._clock and self._clock.step:
            step = self._clock.step
            raise UserError(
                f"{self._time.label} steps by {step:g}, in no stated unit; give --rate HZ "
                f"({1000 / step:g} if those are milliseconds)"
            )
        cause = f"{self._time.label} does not advance" if self._time else "there is no time column"
        raise UserError(f"{cause}, so the sample rate is unknown; give --rate HZ")
