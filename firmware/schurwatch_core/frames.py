"""Frames, the units that states compete for, and stretches of them."""

from .autoregression import WHITE_FLOOR
from .state import SURPRISING, Stretch
from .vectors import dot, vector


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


def without_knocks(frames: list[Frame]) -> list[Frame]:
    """Leave out the few frames that their common model predicts far worse than the rest."""
    weights = stretch_of(frames).weights()
    errors = [float(dot(weights, frame.correlation)) for frame in frames]
    most = SURPRISING * sorted(errors)[len(errors) // 2]
    return [frame for frame, error in zip(frames, errors) if not error > most > 0]
