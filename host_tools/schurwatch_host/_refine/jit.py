"""Compiles the methods' inner loops.

numba's cache sees one file only, so no kernel calls another file's. Kernels allocate nothing, since
each kind of array that one makes adds most of a second to a first run.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def kernel(function: _Function) -> _Function:
    try:
        return cast(_Function, njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # nowhere to write the cache
        return cast(_Function, njit(nogil=True, **_OPTIONS)(function))


def inner(function: _Function) -> _Function:
    """For one that only kernels call."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(_Function, njit(**options)(function))
