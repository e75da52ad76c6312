"""Compiles the pricing loops. Numba caches them on disk, so only the first run on a machine waits."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    try:
        return numba.njit(nogil=True, cache=True, error_model="numpy")(function)
    except RuntimeError:  # There is no folder that the cache can be written to.
        return numba.njit(nogil=True, error_model="numpy")(function)
