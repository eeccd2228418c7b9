"""Without ulab, keeps vectors in arrays: in a list, each float is an object of its own on the heap."""

from array import array

from schurwatch_core import vectors

_FLOAT = "f" if float("1.000000001") == 1 else "d"


def _pack(vector: vectors.PlainVector, items: list[float]) -> None:
    vector.items = array(_FLOAT, items)  # type: ignore[assignment]


def pack_vectors() -> None:
    vectors.PlainVector.__init__ = _pack  # type: ignore[assignment, method-assign]
    vectors.PlainVector.tolist = lambda self: list(self.items)  # type: ignore[method-assign]
