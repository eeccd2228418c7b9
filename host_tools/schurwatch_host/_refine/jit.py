"""Compiles the AR methods' inner loops. numba's cache sees one file only, so no kernel calls another's."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    try:
        return cast(_Function, njit(cache=True, **options)(function))
    except RuntimeError:  # nowhere to write the cache
        return cast(_Function, njit(**options)(function))
