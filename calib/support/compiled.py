"""The one way that hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from calib.support.compiled_cache import enable_cache

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile with numba on first use, cache on disk, and run without the interpreter lock.

    No fast-math liberty is taken, so NaN propagates and the last bit does not depend on how the code was inlined.
    """
    dispatcher = numba.njit(nogil=True, error_model="numpy", forceinline=True)(function)
    enable_cache(dispatcher)
    return cast(F, dispatcher)


def compiled_sums(function: F) -> F:
    """Compile as `compiled` does, but let sums be added in any order, so that the processor can add several at once."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})(function)
    enable_cache(dispatcher)
    return cast(F, dispatcher)


def inlined(function: F) -> F:
    """For a part of one compiled function. A call would count references to its arrays on every step."""
    return cast(F, numba.njit(inline="always")(function))
