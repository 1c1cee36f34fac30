"""The decorators that compile hot loops."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from calib.support.compiled_cache import cached_njit

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile with numba on first use, cache on disk, and run without the interpreter lock.

    No fast-math liberty is taken, so NaN propagates and the last bit does not depend on how the code was inlined.
    """
    return cast(F, cached_njit(function, nogil=True, error_model="numpy", forceinline=True))


def compiled_sums(function: F) -> F:
    """Compile as `compiled` does, but let sums be added in any order, so that the processor can add several at once."""
    return cast(F, cached_njit(function, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"}))


def inlined(function: F) -> F:
    """Mark a part of one compiled function, to be copied into it.

    A call would count the references to its arrays on every step.
    """
    return cast(F, numba.njit(inline="always")(function))
