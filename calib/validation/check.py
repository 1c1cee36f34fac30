"""One reference value beside ours."""

from dataclasses import dataclass
from typing import Literal

# `published` is in a source; `trial` is from a separate small calculation with the same equations;
# `tool` is from another program; `law` follows from physics, or from what was planted in the data;
# `ours` is our own figure, before one input was moved.
Origin = Literal["published", "trial", "tool", "law", "ours"]


@dataclass(frozen=True)
class Check:
    group: str
    name: str
    origin: Origin
    reference: float
    ours: float
    tolerance: float | None = None  # None: shown, and not judged
    relative: bool = False
    note: str | None = None
    unreproducible: bool = False  # the source disagrees with itself; `note` says how

    @property
    def difference(self) -> float:
        return self.ours - self.reference

    @property
    def allowed(self) -> float | None:
        """Return the tolerance in the unit of the value, or None if the check is not judged."""
        return None if self.tolerance is None else self.tolerance * (abs(self.reference) if self.relative else 1.0)

    @property
    def status(self) -> str:
        if self.allowed is None:
            return "not reproduced" if self.unreproducible else "shown"
        return "pass" if abs(self.difference) <= self.allowed else "FAIL"
