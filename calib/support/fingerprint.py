"""Stable hashes of records, which decide what can be reused."""

import dataclasses
import hashlib
import json
from datetime import date
from typing import Any

import numpy as np
from pydantic import BaseModel


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return hashlib.sha256(np.ascontiguousarray(value).tobytes()).hexdigest()
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, BaseModel):
        return value.model_dump()
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    raise TypeError(f"cannot fingerprint a {type(value).__name__}")


def fingerprint(*parts: Any) -> str:
    """Return a hash that changes when any figure in `parts` does, on every machine alike."""
    return hashlib.sha256(json.dumps(parts, default=_plain, sort_keys=True).encode()).hexdigest()[:24]


def _rounded(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.10g}") + 0.0
    if isinstance(value, np.ndarray):
        return _rounded(value.tolist())
    if isinstance(value, list | tuple):
        return [_rounded(each) for each in value]
    if isinstance(value, dict):
        return {name: _rounded(each) for name, each in value.items()}
    return value if value is None or isinstance(value, str | int) else _rounded(_plain(value))


def rounded_fingerprint(*parts: Any) -> str:
    """Return a hash of figures that a formula gave, without the last digits, in which processors differ.

    It does not serve for the results of a fit, which differ by more. Hash what the fit was given.
    """
    return fingerprint(_rounded(parts))
