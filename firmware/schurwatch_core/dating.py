"""Where a change began: the split of recent frames at which the likelihood is highest."""

from math import log

from .frames import Frame, stretch_of
from .state import State
from .vectors import dot

# Machines wander in level far more than in spectrum, so level counts for much less than it would
# in a Gaussian likelihood.
_LEVEL_WEIGHT = 0.04


def date_change(state: State, frames: list[Frame], guess: int) -> tuple[int, int]:
    """The index of the first frame after `state` ended, and the sample at which it did."""
    first = guess
    for _ in range(2):
        gains = _gains(state, frames, first)
        total, best = gains[-1], -1e9
        for index in range(len(gains) - 2, -1, -1):
            total += gains[index]
            if total > best:
                best, first = total, index
    return first, _boundary(frames[first], gains[:first], gains[first:])


def _gains(state: State, frames: list[Frame], guess: int) -> list[float]:
    """How much better each frame fits a model of the frames from `guess` on than it fits the state."""
    rival = stretch_of(frames[guess:])
    weights = rival.weights()
    gains = []
    for frame in frames:
        errors = [max(1e-9, float(dot(model, frame.correlation))) for model in (state.weights, weights)]
        nearer = (frame.level - state.level) ** 2 - (frame.level - rival.level) ** 2
        gains.append(log(errors[0] / errors[1]) + _LEVEL_WEIGHT * nearer)
    return gains


def _boundary(first: Frame, before: list[float], after: list[float]) -> int:
    """Place the change within a frame, by how far the two frames around it lean to either side."""
    if len(before) < 2:
        return first.start
    old, new = sum(before[:-1]) / (len(before) - 1), sum(after[1:]) / (len(after) - 1)
    shares = [min(1.0, max(0.0, (gain - old) / max(new - old, 1e-6))) for gain in (before[-1], after[0])]
    return first.start + round((1 - sum(shares)) * (first.end - first.start))
