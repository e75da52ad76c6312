"""Compiles inner loops. Numba caches them on disk, so only the first run on a machine waits."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    try:
        return numba.njit(nogil=True, cache=True, error_model="numpy")(function)
    except RuntimeError:  # There is no folder that the cache can be written to.
        return numba.njit(nogil=True, error_model="numpy")(function)


def lean(function: F) -> F:
    """A helper that makes no array. It runs as plain Python too. Compiled, it is inlined and counts no references."""
    return register_jitable(_nrt=False, error_model="numpy", forceinline=True)(function)


def bulky(function: F) -> F:
    """Like `lean`, for a helper that is called from so many places that inlining it would double the compile time."""
    return register_jitable(_nrt=False, error_model="numpy")(function)


@lean
def copy_into(target: Any, source: Any) -> None:
    """For arrays of one shape. Assigning to a slice would take seconds longer to compile."""
    for at in range(source.size):
        target.flat[at] = source.flat[at]
