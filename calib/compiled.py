"""The one way that hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile with numba on first use, cache on disk, and run without the interpreter lock.

    Of the fast-math liberties only fused multiply-add is taken, so NaN still propagates and a
    heater's figures do not depend on its place in a vector.
    """
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})(function))


def inlined(function: F) -> F:
    """For a part of one compiled function. A call would count references to its arrays on every step."""
    return cast(F, numba.njit(inline="always")(function))
