"""Frames, the units that states compete for, and stretches of them."""

from .autoregression import WHITE_FLOOR
from .state import SURPRISING, Stretch
from .vectors import dot, vector

_KNOCK_DOUBLINGS = 3


class Frame:
    """An autocorrelation at unit power, a level in doublings, and the input samples that they cover."""

    def __init__(self, correlation: list[float], level: float, start: int, end: int) -> None:
        correlation[0] += WHITE_FLOOR
        self.correlation = vector(correlation)
        self.level = level
        self.start = start
        self.end = end
        self.excess = self.offset = 0.0  # of the window that ends here, from the state then current


def stretch_of(frames: list[Frame]) -> Stretch:
    correlation, level = frames[0].correlation, frames[0].level
    for frame in frames[1:]:
        correlation = correlation + frame.correlation
        level += frame.level
    return Stretch(correlation * (1 / len(frames)), level / len(frames))


def _median(values: list[float]) -> float:
    return sorted(values)[len(values) // 2]


def without_knocks(frames: list[Frame]) -> list[Frame]:
    """Leave out the few frames that are far louder than the rest, or far worse predicted by their model."""
    loudest = _median([frame.level for frame in frames]) + _KNOCK_DOUBLINGS
    frames = [frame for frame in frames if frame.level < loudest]
    weights = stretch_of(frames).weights()
    errors = [float(dot(weights, frame.correlation)) for frame in frames]
    most = SURPRISING * _median(errors)
    return [frame for frame, error in zip(frames, errors) if not error > most > 0]
