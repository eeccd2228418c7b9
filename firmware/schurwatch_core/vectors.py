"""Float vectors with `+`, `-`, `* number` and `dot`: NumPy's, else ulab's, else a plain stand-in."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Vector = Any


class PlainVector:
    def __init__(self, items: list[float]) -> None:
        self.items = items

    def tolist(self) -> list[float]:
        return self.items

    def __add__(self, other: "PlainVector") -> "PlainVector":
        return PlainVector([a + b for a, b in zip(self.items, other.items)])

    def __sub__(self, other: "PlainVector") -> "PlainVector":
        return PlainVector([a - b for a, b in zip(self.items, other.items)])

    def __mul__(self, factor: float) -> "PlainVector":
        return PlainVector([a * factor for a in self.items])

    def dot(self, other: "PlainVector") -> float:
        total = 0.0
        for a, b in zip(self.items, other.items):
            total += a * b
        return total


def _library() -> "Any":
    try:
        import numpy
    except ImportError:
        try:
            from ulab import numpy  # type: ignore[import-not-found, no-redef]
        except ImportError:
            return None
    return numpy


_numpy = _library()
vector = _numpy.array if _numpy else PlainVector
dot = _numpy.dot if _numpy else PlainVector.dot


def items_of(values: "Vector") -> "Vector":
    """What to index in a scalar loop. Writes go through to the vector."""
    return values if _numpy else values.items
