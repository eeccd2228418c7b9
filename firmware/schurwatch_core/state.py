"""One state: an AR model and a level, and how far the signal usually strays from them.

Two things are compared. *Excess* is the logarithm of the state's prediction error on a stretch of
signal over that of the stretch's own best model: a difference of spectrum, whatever the level.
*Offset* is the difference of level, in doublings of power. Each is measured against the state's own
tolerance, and a *distance* above 1 means that the state does not explain the stretch.
"""

from math import log

from .autoregression import error_weights, levinson
from .vectors import dot, vector

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .vectors import Vector

EXCESS_FLOOR = 0.014
EXCESS_SPREADS = 4.0
OFFSET_SPREADS = 6.0
# A new state is given the benefit of the doubt, worth a few frames.
FIRST_EXCESS = 0.02
FIRST_OFFSET = 0.4
FIRST_WEIGHT = 3
MEMORY_FRAMES = 300
MATURE_FRAMES = 128
DRIFT_EXCESS = 0.15
DRIFT_OFFSET = 1.5


class Stretch:
    """Some frames' mean autocorrelation and level, and the best AR model of them."""

    def __init__(self, correlation: "Vector", level: float) -> None:
        self.correlation = correlation
        self.level = level
        self.taps, self.error = levinson(correlation.tolist())


class State:
    """`origin` is the state as it was when it matured; until then, None."""

    def __init__(
        self, number: int, first: Stretch, frames: int, chance_excess: float, least_offset: float
    ) -> None:
        self.id = number
        self.name: str | None = None
        self.frames = frames
        self.left_at = 0
        self.origin: Stretch | None = None
        self.usual_excess = FIRST_EXCESS + chance_excess
        self.usual_square_offset = FIRST_OFFSET**2
        self._least_offset = least_offset
        self.adopt(first)

    def adopt(self, model: Stretch) -> None:
        self.model = model
        self.correlation = model.correlation
        self.level = model.level
        self.weights = vector(error_weights(model.taps))
        self.set_tolerances()

    def set_tolerances(self) -> None:
        self.excess_tolerance = EXCESS_FLOOR + EXCESS_SPREADS * self.usual_excess
        self._square_tolerance = self._least_offset**2 + OFFSET_SPREADS**2 * self.usual_square_offset

    def excess(self, stretch: Stretch) -> float:
        ratio = float(dot(self.weights, stretch.correlation)) / stretch.error
        return log(ratio) if ratio > 1 else 0.0

    def distance(self, stretch: Stretch) -> float:
        return self.weigh(self.excess(stretch), stretch.level - self.level)

    def weigh(self, excess: float, offset: float) -> float:
        return excess / self.excess_tolerance + offset * offset / self._square_tolerance + 1e-6

    def learn(self, correlation: "Vector", level: float, excess: float, offset: float) -> None:
        """Take one frame, and the departures of the window that ended with it."""
        self.frames += 1
        weight = 1 / min(self.frames, MEMORY_FRAMES)
        self.correlation = self.correlation + (correlation - self.correlation) * weight
        self.level += weight * (level - self.level)
        weight = 1 / min(max(self.frames - 6, 1) + FIRST_WEIGHT, MEMORY_FRAMES)
        self.usual_excess += weight * (min(excess, self.excess_tolerance) - self.usual_excess)
        self.usual_square_offset += weight * (
            min(offset * offset, self._square_tolerance) - self.usual_square_offset
        )
        # The model is fitted again once it has an eighth more to go on, or every 16 frames.
        if self.frames % min(16, 1 + self.frames // 16) == 0:
            self.adopt(Stretch(self.correlation, self.level))
            if self.origin is None and self.frames >= MATURE_FRAMES:
                self.origin = self.model
        else:
            self.set_tolerances()

    def drift(self) -> float:
        """How far the state has moved from its origin; above 1 is far."""
        if self.origin is None:
            return 0.0
        excess = self.excess(self.origin) / (DRIFT_EXCESS + self.usual_excess)
        return max(
            excess, (self.level - self.origin.level) ** 2 / (DRIFT_OFFSET**2 + self.usual_square_offset)
        )

    def absorb(self, twin: "State") -> None:
        share = twin.frames / (self.frames + twin.frames)
        self.frames += twin.frames
        self.left_at = max(self.left_at, twin.left_at)
        self.usual_excess = max(self.usual_excess, twin.usual_excess)
        self.usual_square_offset = max(self.usual_square_offset, twin.usual_square_offset)
        correlation = self.correlation + (twin.correlation - self.correlation) * share
        self.adopt(Stretch(correlation, self.level + share * (twin.level - self.level)))
