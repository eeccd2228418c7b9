"""A time column: which one it is, its unit, the rate that it shows, and where it jumps.

Stamps jitter, come in bursts or repeat for a whole second, while the sensor behind them samples
evenly. So the rate is the mean over the file, and only a step far beyond the usual ones is a gap.
"""

import math
import re

import numpy as np
from numpy.typing import NDArray

from .._grid import Readings

_SURE_NAME = re.compile(r"(date|elapsed|unix|epoch)? ?time ?(stamp)?( [a-zµμ]{1,12})?|x value|millis|micros")
_LIKELY_NAME = re.compile(
    r"\b(t|ts|s|ms|us|ns|secs?|seconds|millis|micros|elapsed|epoch|utc|zeit|temps|tiempo|tempo|tijd)\b|time"
)
_UNITS = {
    r"ns|nanos(ec(ond)?s?)?": 1e-9,
    r"[uµμ]s(ecs?)?|micros(ec(ond)?s?)?": 1e-6,
    r"ms(ecs?)?|millis(ec(ond)?s?)?": 1e-3,
    r"s|secs?|seconds?|x value": 1.0,
    r"mins?|minutes?": 60.0,
    r"h|hours?": 3600.0,
}
_EPOCH_RANGE_S = (1e9, 4e9)  # the years 2001 to 2096
_FEWEST_TO_JUDGE = 8


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower()))


def time_likeness(name: str, values: Readings) -> int:
    """0 for a signal; 1 for a counter; 2 for a column that is both named and shaped like a time."""
    steps = np.diff(values[np.isfinite(values)])
    forward = steps[steps > 0]
    is_rising = len(forward) > 0 and np.mean(steps >= 0) >= 0.98
    words = _words(name)
    if _SURE_NAME.fullmatch(words) and (is_rising or " " not in words or named_unit(name)):
        return 2
    if is_rising and _LIKELY_NAME.search(words) and (len(forward) > 2 or len(steps) < _FEWEST_TO_JUDGE):
        return 2
    if is_rising and len(forward) >= max(_FEWEST_TO_JUDGE, len(steps) / 2):
        return int(np.quantile(forward, 0.9) <= 4 * np.quantile(forward, 0.1))
    return 0


def named_unit(name: str) -> float | None:
    """The unit in a name such as "Time (ms)" or "t_us", in seconds."""
    return next((unit for word, unit in _UNITS.items() if re.search(rf"\b({word})\b", _words(name))), None)


def epoch_unit(value: float) -> float | None:
    """The unit in which `value` is a plausible time since 1970, in seconds."""
    low, high = _EPOCH_RANGE_S
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if low <= value * unit <= high), None)


class Clock:
    """Surveys all the times once, and can then find the gaps. Everything is in the column's own unit."""

    def __init__(self, opening: Readings) -> None:
        steps = np.diff(opening)
        forward = steps[steps > 0]
        self.first = float(opening[0])
        self.runs_backwards = 2 * len(forward) < np.count_nonzero(steps)
        self.setbacks = 0
        self._jitter, self._longest = 0.0, math.inf
        if len(forward):
            shortest, usual = np.quantile(forward, [0.001, 0.99], method="lower")
            self._jitter = float(usual - shortest)
            self._longest = float(1.5 * usual + 3 * self._jitter)
        self._tick = self.first  # the latest time
        self._rows_at_tick = 0
        self._is_first_tick = True
        self._rows = 0
        self._span = 0.0

    def survey(self, times: Readings) -> None:
        """Take the next finite times."""
        steps = np.diff(times, prepend=self._tick)
        ticks = np.flatnonzero(steps)
        if not len(ticks):
            self._rows_at_tick += len(times)
            return
        rows, steps = np.diff(ticks, prepend=-self._rows_at_tick), steps[ticks]
        usual = np.abs(steps) <= self._longest
        # Where many rows share a stamp, the file began somewhere within the first one.
        usual[0] &= not (self._is_first_tick and rows[0] > 1)
        self.setbacks += int(np.count_nonzero(steps < -self._longest))
        self._rows += int(rows[usual].sum())
        self._span += float(steps[usual].sum())
        self._tick, self._rows_at_tick, self._is_first_tick = float(times[-1]), len(times) - ticks[-1], False

    @property
    def step(self) -> float | None:
        """The mean time from one row to the next, or None if time does not advance."""
        return self._span / self._rows if self._span > 0 else None

    def rate(self, unit: float) -> float:
        """In Hz: the roundest number that the stamps allow."""
        rate = self._rows / self._span / unit
        doubt = rate * max(self._jitter / self._span, 1e-7)
        rounded = (float(f"{rate:.{digits}g}") for digits in range(1, 9))
        return next((near for near in rounded if abs(near - rate) <= doubt), rate)

    def gaps(self, times: Readings, previous: float) -> tuple[NDArray[np.intp], list[int]]:
        """The rows that follow a jump, and how many rows each jump lost: 0 if time went back."""
        steps = np.diff(times, prepend=previous)
        rows = np.flatnonzero(np.abs(steps) > self._longest)
        step = self.step or math.inf
        usual = max(step, (self._longest - 3 * self._jitter) / 1.5 - self._jitter)
        return rows, [round(min(max(0, jump - usual) / step, 2.0**48)) for jump in steps[rows].tolist()]
