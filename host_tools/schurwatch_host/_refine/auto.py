"""`auto`: finds the changes unaided, then describes each segment, the level and the noise."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from .description import describe_level, describe_noise
from .lags import Series, describe_model, spectrum
from .methods import Options
from .result import Result
from .search import search
from .segment import Segment, trend
from .signal import Floats, Signal, clipped

_FEWEST_SAMPLES = 16


def fit(signal: Signal, options: Options) -> Result:
    signal.require(max(_FEWEST_SAMPLES, 2 * (options.shortest or 0)), "two segments")
    series = Series.of(signal)
    found = search(_unclipped(signal, series, options.seed), options.one_order(), options.shortest)
    spans = list(pairwise([0, *(change.at for change in found.changes), len(signal)]))
    fitted = list(zip(spans, found.segments, strict=True))
    trends = np.concatenate([trend(series, *span, segment.degree) for span, segment in fitted])
    has_trend = any(segment.degree for segment in found.segments)
    level, level_curves = describe_level(signal, spans, trends, has_trend)
    noise = describe_noise(signal, spans, [len(segment.ar) for segment in found.segments])
    notes = []
    if found.dispersion > 1:
        notes.append(
            f"the signal wavers or knocks throughout, so a change needed {found.dispersion:.1f} times the "
            "usual evidence; give `shortest` to see every one"
        )
    if not all(part["converged"] for part in (level, *noise)):
        notes.append("a fit of the level or the noise had not converged; the changes do not depend on it")
    return Result._of(
        signal,
        "auto",
        changes=[change.at for change in found.changes],
        intervals=[change.interval for change in found.changes],
        log_likelihood=-sum(s.count * (math.log(2 * math.pi * s.variance) + 1) for s in found.segments) / 2,
        fitted_samples=sum(segment.count for segment in found.segments),
        converged=True,
        iterations=1,
        parameters={
            "segments": [_describe(signal, *span, segment, trends) for span, segment in fitted],
            "dispersion": found.dispersion,
            "level": level,
            "noise": noise,
        },
        curves={"trend": signal.restore(trends), **level_curves},
        notes=notes,
    )


def _unclipped(signal: Signal, series: Series, seed: int) -> Series:
    """Each flat top would pass for a silent segment, so clipped samples get noise, outwards."""
    sides = clipped(signal.values)
    steps = np.diff(signal.values)[(sides[1:] == 0) & (sides[:-1] == 0)]
    if not sides.any() or not np.isfinite(steps).any():
        return series
    noise = abs(np.random.default_rng(seed).normal(0, 1.5 * np.nanstd(steps), len(series)))
    return replace(series, values=series.values + sides * noise)


def _describe(signal: Signal, start: int, stop: int, segment: Segment, trends: Floats) -> dict[str, Any]:
    values = signal.values[start:stop]
    frequencies, density = spectrum(segment.ar, 1, signal.rate, 4097)
    return {
        "start": start,
        "end": stop,
        "start_s": signal.seconds[start],
        "rms": signal.scale * math.sqrt(np.nanmean((values - trends[start:stop]) ** 2)),
        "degree": segment.degree,
        "peak_hz": frequencies[density.argmax()] if len(segment.ar) else None,
    } | describe_model(signal, float(np.nanmean(values)), segment.ar, segment.variance)
