"""AR models from autocorrelations."""

from math import cos, pi, sin

# White noise 40 dB down keeps the recursion well-conditioned in 32-bit floats.
WHITE_FLOOR = 1e-4
_SPECTRUM_POINTS = 128


def levinson(correlation: list[float]) -> tuple[list[float], float]:
    """The prediction-error filter, which begins with 1, and its error power."""
    taps = [1.0]
    error = correlation[0]
    for order in range(1, len(correlation)):
        residue = 0.0
        lag = order
        for tap in taps:
            residue += tap * correlation[lag]
            lag -= 1
        reflection = -residue / error
        if not -1 < reflection < 1:  # rounding has used up the signal's range
            break
        taps.append(0.0)
        taps = [a + reflection * b for a, b in zip(taps, taps[::-1])]
        error *= 1 - reflection * reflection
    return taps + [0.0] * (len(correlation) - len(taps)), error


def error_weights(taps: list[float]) -> list[float]:
    """Weights whose dot product with any autocorrelation is this filter's error power on that signal."""
    weights = []
    for lag in range(len(taps)):
        total = 0.0
        for a, b in zip(taps, taps[lag:]):
            total += a * b
        weights.append(2 * total if lag else total)
    return weights


def _spectrum(weights: list[float], frequency: float) -> float:
    """The model's power at a fraction of the rate, up to a factor, by Clenshaw's recurrence."""
    turn = cos(2 * pi * frequency)
    near = far = 0.0
    for weight in weights[:0:-1]:
        near, far = weight + 2 * turn * near - far, near
    return 1 / max(weights[0] + turn * near - far, 1e-9)


def peak_frequencies(weights: list[float], most: int) -> list[float]:
    """Peaks as fractions of the rate, highest first: within 20 dB of that, and 3 dB over the mean."""
    # The points crowd toward zero, where machines and seas have their narrowest peaks.
    grid = [1 - cos(pi / 3 * index / _SPECTRUM_POINTS) for index in range(_SPECTRUM_POINTS + 1)]
    powers = [_spectrum(weights, frequency) for frequency in grid]
    widths = [sin(pi / 3 * index / _SPECTRUM_POINTS) for index in range(_SPECTRUM_POINTS + 1)]
    least = max(max(powers) / 100, 2 * sum(widths) / sum(w / p for w, p in zip(widths, powers)))
    peaks = []
    for index, power in enumerate(powers):
        below, above = max(index - 1, 0), min(index + 1, _SPECTRUM_POINTS)
        if power >= least and power >= powers[below] and power >= powers[above]:
            low, high = grid[below], grid[above]
            for _ in range(12):
                third = (high - low) / 3
                rises = _spectrum(weights, low + third) < _spectrum(weights, high - third)
                low, high = (low + third, high) if rises else (low, high - third)
            peaks.append((_spectrum(weights, low), (low + high) / 2))
    return [frequency for _, frequency in sorted(peaks, reverse=True)[:most]]
