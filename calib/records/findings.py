"""Notes, warnings and refusals about an input, and the errors that are shown to the user."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

Severity = Literal["note", "warning", "refused"]


@dataclass(frozen=True, slots=True)
class Finding:
    """An assumption (`note`), a doubt (`warning`), or the reason a record was not rated (`refused`)."""

    severity: Severity
    message: str
    field: str | None = None
    record_id: str | None = None
    source: str | None = None
    row: int | None = None
    code: str = ""  # the kind of finding: a key of `codes.CODES`, which is never renamed
    is_new: bool | None = None  # whether the previous run lacked it; None outside a run
    accepted_because: str | None = None  # the reason for which the settings accept this warning
    site_ids: tuple[str, ...] = ()  # the sites at which it holds, if it is about a record at some sites
    # What was assumed, derived or amended, in the SI `unit` of its column; or the very thing that the finding is about.
    value: float | None = None
    value_text: str | None = None  # the same, where it is no number
    unit: str | None = None

    def about(self, value: Any, unit: str | None = None) -> "Finding":
        """Return the finding with its value, which may be a number, a truth value, a date or a word."""
        if value is None:
            return self
        if isinstance(value, int | float) and not isinstance(value, bool):
            return replace(self, value=float(value), unit=unit or None)
        return replace(self, value_text=str(value).lower() if isinstance(value, bool) else str(value))

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> "Finding":
        """Return the finding that a stored row or document holds. Earlier versions stored fewer fields."""
        stated = {name: row[name] for name in cls.__slots__ if row.get(name) is not None}
        stated["site_ids"] = tuple(stated.get("site_ids", ()))
        return cls(**stated)

    @property
    def identity(self) -> int:
        """Return a hash that matches this finding across runs, whatever its wording, and wherever its record moves."""
        return hash((self.severity, self.field, self.record_id or self.source, self.code, self.value_text))

    def __str__(self) -> str:
        place = [self.source, self.row and f"row {self.row}", self.record_id, self.field]
        where = ", ".join(str(part) for part in place if part)
        return f"{where}: {self.message}" if where else self.message


class Doubt(NamedTuple):
    """A warning that is not yet attached to a record."""

    field: str
    message: str
    code: str


def in_order(findings: Iterable[Finding]) -> list[Finding]:
    """Return the findings without repeats: refusals, then warnings, then notes, each sorted by file and row."""
    rank = ("refused", "warning", "note").index
    distinct = dict.fromkeys(findings)

    def place(its: Finding) -> tuple[int, str, int, str, bool]:
        return rank(its.severity), its.source or "", its.row or 0, its.record_id or "", its.code == "record_kept"

    return sorted(distinct, key=place)


class InputError(ValueError):
    """Input that cannot be used. The message is written for the user."""

    def __init__(
        self, message: str, field: str | None = None, row: int | None = None, *, code: str = "invalid_input"
    ) -> None:
        super().__init__(message)
        self.field = field
        self.row = row
        self.code = code

    def finding(self, source: str | None = None, row: int | None = None, record_id: str | None = None) -> Finding:
        """Return this error as a refusal of the record at that place."""
        return Finding("refused", str(self), self.field, record_id, source, self.row or row, self.code)


class WarehouseError(RuntimeError):
    """Stored results cannot be used as asked. The message is written for the user."""
