"""AR models from autocorrelations."""

from math import cos, pi, sin

from .viper import compiled

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .vectors import Vector

# White noise 40 dB down keeps the recursion well-conditioned in 32-bit floats.
WHITE_FLOOR = 1e-4
_SPECTRUM_POINTS = 128


@compiled
def levinson(correlation: "Vector", taps: "Vector") -> float:
    """Write the prediction-error filter, which begins with 1, into `taps`. Returns its error power."""
    error: float = correlation[0]
    taps[0] = 1.0
    for order in range(1, len(correlation)):
        residue = 0.0
        for index in range(order):
            residue += taps[index] * correlation[order - index]
        reflection = -residue / error
        if not -1 < reflection < 1:  # rounding has used up the signal's range
            reflection = 0.0
        taps[order] = 0.0
        for index in range(order // 2 + 1):
            near, far = taps[index], taps[order - index]
            taps[index] = near + reflection * far
            taps[order - index] = far + reflection * near
        error *= 1 - reflection * reflection
    return error


@compiled
def error_weights(taps: "Vector", weights: "Vector") -> None:
    """Write the weights whose dot product with any autocorrelation is this filter's error power on it."""
    for lag in range(len(taps)):
        total = 0.0
        for index in range(len(taps) - lag):
            total += taps[index] * taps[index + lag]
        weights[lag] = 2 * total if lag else total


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
