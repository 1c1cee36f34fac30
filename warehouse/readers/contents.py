"""What a file turned out to hold, and the one place where figures become a checked record."""

from dataclasses import dataclass, field
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from calib.records.base import Record
from calib.records.collector import Collector
from calib.records.findings import Finding, InputError, Severity
from calib.records.found import Found, Origin
from calib.records.system import System
from warehouse.readers.accounts import Account

R = TypeVar("R", bound=Record)

_LOSSES = ("a1", "a3", "a6", "a7", "a8")


@dataclass
class Contents(Found):
    hashes: dict[str, str] = field(default_factory=dict)  # source → SHA-256
    accounts: list[Account] = field(default_factory=list)  # of each grid that was read by a layout

    def extend(self, other: "Contents") -> None:
        self.records += other.records
        self.weathers |= other.weathers
        self.findings += other.findings
        self.hashes |= other.hashes
        self.files |= other.files
        self.origins |= other.origins
        self.accounts += other.accounts
        self.refused_rows |= other.refused_rows

    def say(
        self,
        severity: Severity,
        message: str,
        source: str,
        row: int | None = None,
        record_id: str | None = None,
        field: str | None = None,
        *,
        code: str,
        value: Any = None,
        unit: str | None = None,
    ) -> None:
        """Add a finding. `value` is what was assumed, or else the thing that the finding is about."""
        finding = Finding(severity, message, field, record_id, source, row, code=code)
        self.findings.append(finding if value is None else finding.about(value, unit))

    def add(self, kind: type[R], figures: dict[str, Any], source: str, row: int | None) -> R | None:
        """Add the record and return it; or refuse it, with a finding for each field that is wrong, and return None."""
        given = {name: value for name, value in figures.items() if value is not None}
        try:
            record = kind.model_validate({**given, "source": source, "row": row})
        except ValidationError as error:
            self.note_refused(kind, given, source, row)
            for problem in error.errors():
                name = str(problem["loc"][0])
                code = "missing_value" if problem["type"] == "missing" else "out_of_range"
                self.say(
                    "refused", _explain_invalid_value(kind, name, problem), source, row, id_of(given), name, code=code
                )
            return None
        self.records.append(record)
        return record

    def trace(self, record: Record, origins: list[Origin]) -> None:
        """Remember where the record's figures were read."""
        self.origins[type(record), record.source, record.row, record.record_id] = origins

    def note_refused(self, kind: type[Record], figures: dict[str, Any], source: str, row: int | None) -> None:
        """Remember what a refused row was, so that the directory knows which version can answer the refusal."""
        if kind in (Collector, System):
            self.refused_rows[source, row] = kind.__name__.lower(), figures.get("revision")

    def refuse(self, error: InputError, source: str, row: int | None = None, record_id: str | None = None) -> None:
        self.findings.append(error.finding(source, row, record_id))


def id_of(figures: dict[str, Any]) -> str | None:
    return figures.get("system_id") or figures.get("collector_id")


def _explain_invalid_value(kind: type[Record], name: str, problem: ErrorDetails) -> str:
    if problem["type"] == "missing":
        return "a value is required"
    value = problem["input"]
    if not isinstance(value, int | float):
        return f"{value!r}: {problem['msg'].replace('Input should be', 'it must be')}"
    unit = kind.unit_of(name)
    cause = f"{value:g}{' ' + unit if unit else ''} {problem['msg'].replace('Input should be', 'must be')}"
    if name in _LOSSES and value < 0:
        return f"{cause}. Losses are positive here: drop the certificate's minus signs, from a2 and iam_b0 too"
    if name in ("eta0", "efficiency", "hx_effectiveness", "glycol_fraction") and 1.2 < value <= 100:
        return f"{cause}. If it is a percentage, put [%] after the header"
    return cause
