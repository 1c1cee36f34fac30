"""What all input records share. A field is declared once, with its unit and meaning."""

from collections.abc import Collection
from datetime import date
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field

from calib.records.findings import Finding, Severity

REQUIRED: Any = ...


def column(description: str, unit: str = "", default: Any = None, **limits: Any) -> Any:
    """Declare a field of an input record. The readers, the table schemas and the manual all derive from it."""
    return Field(default, description=description, json_schema_extra={"unit": unit}, **limits)


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Record(Frozen):
    """One row of an input file."""

    source: str | None = column("File that the record came from")
    row: int | None = column("Line number in that file, or row number in a spreadsheet")

    @property
    def record_id(self) -> str | None:
        return getattr(self, "system_id", None) or getattr(self, "collector_id", None)

    @property
    def place(self) -> str:
        return str(self.source) + ("" if self.row is None else f", row {self.row}")

    @classmethod
    def columns(cls) -> list[str]:
        """Return the names of the fields that an input table can give."""
        return [
            name for name, field in cls.model_fields.items() if field.description and name not in Record.model_fields
        ]

    @classmethod
    def required(cls, present: Collection[str] = ()) -> list[str]:
        """Return the columns that a table must have, if it has those that are `present`."""
        return [name for name in cls.columns() if cls.model_fields[name].is_required()]

    @property
    def uses_collector_id(self) -> str | None:
        """Return the collector without which this record cannot be rated."""
        return None

    @classmethod
    def type_of(cls, field: str) -> type:
        """Return the type of a field's values: str, bool, int, float or date."""
        annotation = cls.model_fields[field].annotation
        return next((kind for kind in (bool, int, float, date) if kind in (annotation, *get_args(annotation))), str)

    @classmethod
    def choices_of(cls, field: str) -> tuple[str, ...]:
        """Return the words that a field allows, or an empty tuple if it allows any value."""
        annotation = cls.model_fields[field].annotation
        return next((get_args(part) for part in (annotation, *get_args(annotation)) if get_origin(part) is Literal), ())

    @classmethod
    def unit_of(cls, field: str) -> str:
        extra = cls.model_fields[field].json_schema_extra
        return str(extra["unit"]) if isinstance(extra, dict) else ""

    def figures(self) -> dict[str, Any]:
        """Return the fields except `source` and `row`, so that moving a row changes nothing."""
        return self.model_dump(exclude={"source", "row"})

    def finding(self, severity: Severity, message: str, field: str | None = None, *, code: str) -> Finding:
        return Finding(severity, message, field, self.record_id, self.source, self.row, code)

    def assumption(self, field: str, value: Any, message: str | None = None, code: str | None = None) -> Finding:
        """Return the note that a figure was taken as `value`, in the SI unit of its column."""
        unit = self.unit_of(field)
        shown = f"{value:.4g} {unit}".strip() if isinstance(value, float) else value
        note = self.finding("note", message or f"not stated; taken as {shown}", field, code=code or "default_taken")
        return note.about(value, unit)
