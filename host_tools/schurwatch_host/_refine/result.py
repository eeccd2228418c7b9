"""What every method returns, and its JSON."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from .methods import InputError
from .signal import Floats, Signal

_VERSION = 1


@dataclass(frozen=True)
class Result:
    """A fit, in the caller's units and indices."""

    method: str
    samples: int
    """The signal's length, with any missing readings."""
    rate: float | None
    changes: tuple[int, ...]
    """The index of each new segment's first sample, from 0."""
    changes_s: tuple[float, ...]
    """The same in seconds since the first sample; in samples if `rate` is None."""
    intervals: tuple[tuple[int, int], ...] | None
    """For each change, the first and last index of its 95 % interval, if the method gives one."""
    log_likelihood: float
    converged: bool
    iterations: int
    parameters: dict[str, Any]
    """The method's own findings, as plain numbers, strings, lists and dictionaries."""
    notes: tuple[str, ...] = ()
    """What to know before trusting the fit."""
    source: str | None = None
    curves: dict[str, Floats] = field(default_factory=dict, compare=False, repr=False)
    """Arrays too long to print, most with a row for each sample."""

    @classmethod
    def _of(
        cls,
        signal: Signal,
        method: str,
        *,
        changes: Iterable[int],
        log_likelihood: float,
        converged: bool,
        iterations: int,
        parameters: Mapping[str, Any],
        intervals: Iterable[Iterable[int]] | None = None,
        curves: Mapping[str, Floats] | None = None,
        notes: Iterable[str] = (),
        fitted_samples: int | None = None,
    ) -> Self:
        """For the methods. `log_likelihood` is of `fitted_samples` normalised values, by default all.

        `parameters` and `curves` are in the caller's units, and may hold NumPy's types. The command's
        table has a row for each dictionary in a parameter that is a list of them, such as `segments`.
        """
        indices = tuple(int(change) for change in changes)
        count = signal.count if fitted_samples is None else fitted_samples
        warning = f"the fit had not converged after {iterations} iterations; treat it as rough, or allow more"
        return cls(
            method,
            len(signal),
            signal.rate,
            indices,
            tuple(float(signal.seconds[index]) for index in indices),
            None if intervals is None else tuple((int(first), int(last)) for first, last in intervals),
            float(log_likelihood) - count * math.log(signal.scale),
            bool(converged),
            int(iterations),
            _plain(parameters),
            (*signal.notes, *notes, *(() if converged else (warning,))),
            curves=dict(curves or {}),
        )

    def to_json(self, *, curves: bool = False) -> str:
        """One line, with the parameters beside the common fields."""
        record = {"v": _VERSION, "source": self.source} | {name: getattr(self, name) for name in _COMMON}
        record |= self.parameters | ({"curves": _plain(self.curves)} if curves else {})
        return json.dumps(record, allow_nan=False, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """The result that `to_json` or `schurwatch refine --format jsonl` wrote."""
        try:
            record = json.loads(text)
            version = record.pop("v")
            if version == _VERSION:
                common = {name: _tuples(record.pop(name)) for name in _COMMON}
                curves = {name: np.array(curve, float) for name, curve in record.pop("curves", {}).items()}
                return cls(**common, parameters=record, curves=curves)
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise InputError("this is not a result; give one line of `refine --format jsonl`") from None
        raise InputError(f"this result is of version {version!r}, not {_VERSION}; upgrade schurwatch")


_COMMON = [each.name for each in fields(Result) if each.name not in ("parameters", "curves")]


def _plain(value: Any) -> Any:
    """What JSON would give back. It has no NaN or infinity, so they become None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _tuples(value: Any) -> Any:
    return tuple(_tuples(item) for item in value) if isinstance(value, list) else value
