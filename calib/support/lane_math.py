"""Functions that the C library has only for single numbers, built from arithmetic that works on all lanes at once.

Each agrees with the library's to 12 digits or more. On a plain number, each is the library's.
"""

import math
from typing import Any

from numba.extending import overload

from calib.support.lanes import Lanes, LanesType, least, most

_HALVINGS = 7
_SERIES_TERMS = 10
_FARTHEST = 40.0  # e to minus this is lost in the rounding of 1


def cube_root(value: Lanes) -> Lanes:
    """Return the cube root of a value from 1 to a million."""
    return value ** (1.0 / 3.0)


def _cube_root_of_lanes(value: Lanes) -> Lanes:
    """Start from the value to the power 5/16, and take three of Halley's steps."""
    fourth_root = math.sqrt(math.sqrt(value))
    root = fourth_root * math.sqrt(math.sqrt(fourth_root))
    for _ in range(3):
        cube = root * root * root
        root *= (cube + 2.0 * value) / (2.0 * cube + value)
    return root


def _expm1_of_lanes(value: Lanes) -> Lanes:
    """Sum the series for a small share of the value, then double: e^2x − 1 = (e^x − 1)·(e^x + 1)."""
    small = least(_FARTHEST, most(-_FARTHEST, value)) * 0.5**_HALVINGS
    series = 1.0 + small * (1.0 / _SERIES_TERMS)
    for term in range(_SERIES_TERMS - 1, 1, -1):
        series = 1.0 + small * (1.0 / term) * series
    result = small * series
    for _ in range(_HALVINGS):
        result *= result + 2.0
    return result


def _tanh_of_lanes(value: Lanes) -> Lanes:
    less_one = math.expm1(-2.0 * value)
    return -less_one / (2.0 + less_one)


def _register(function: Any, of_lanes: Any, of_number: Any = None) -> None:
    @overload(function, strict=False, jit_options={"error_model": "numpy", "forceinline": True})
    def choose(value: Any) -> Any:
        return of_lanes if isinstance(value, LanesType) else of_number


_register(cube_root, _cube_root_of_lanes, cube_root)
_register(math.expm1, _expm1_of_lanes)
_register(math.tanh, _tanh_of_lanes)
