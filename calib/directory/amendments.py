"""Applies `[[amend]]`, with which the settings correct figures in files that belong to someone else."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Annotated, Any, Self, TypeVar, cast

from pydantic import Field, TypeAdapter, ValidationError, model_validator

from calib.directory.revisions import revision_of
from calib.records.base import Frozen
from calib.records.collector import Collector
from calib.records.findings import Finding, InputError
from calib.records.system import System

R = TypeVar("R", bound=Collector | System)
Value = str | bool | int | float
EMPTY = ""  # TOML has no word for a figure that is not given
_OWN_ID: dict[type[Collector | System], str] = {Collector: "collector_id", System: "system_id"}


def _matches(value: Any, wanted: Value) -> bool:
    if isinstance(wanted, str):
        text = EMPTY if value is None else str(value)
        return text == wanted or fnmatchcase(text, wanted)
    return bool(value == wanted)


def _check_value(kind: type[Collector | System], name: str, value: Value) -> None:
    field = kind.model_fields[name]
    if value == EMPTY and not field.is_required():
        return
    allowed: Any = Annotated[field.annotation, field]
    try:
        TypeAdapter(allowed).validate_python(value)
    except ValidationError as error:
        cause = error.errors()[0]["msg"].replace("Input should", "it must")
        raise ValueError(f"{name} cannot be set to {value!r}: {cause}") from None


class Amendment(Frozen):
    """An `[[amend]]` block of the settings."""

    record_id: str | None = None
    where: dict[str, Value] = Field(default_factory=dict)
    set: dict[str, Value] = Field(min_length=1)
    reason: str = Field(min_length=1)

    @model_validator(mode="after")
    def _names_records_and_columns(self) -> Self:
        if self.record_id is None and not self.where:
            raise ValueError("say which records it is for, with `record_id` or `where`")
        known = {*Collector.columns(), *System.columns()}
        for name in (*self.set, *self.where):
            if name not in known:
                raise ValueError(
                    f"{name!r} is not a column of collectors or systems; use windrate's name, such as iam_b0"
                )
        kinds = [kind for kind in _OWN_ID if self._applies_to(kind)]
        if not kinds:
            raise ValueError("its columns must all be a collector's or all a system's, and `set` cannot change an id")
        for name, value in self.set.items():
            _check_value(kinds[0], name, value)
        return self

    def _applies_to(self, kind: type[Collector | System]) -> bool:
        return _OWN_ID[kind] not in self.set and all(name in kind.model_fields for name in (*self.set, *self.where))

    def covers(self, record: Collector | System) -> bool:
        """Return whether this block is for the record. `where` is matched against the figures as they were read."""
        if self.record_id is not None and not _matches(record.record_id, self.record_id):
            return False
        if not self._applies_to(type(record)):
            return False
        return all(_matches(getattr(record, name), wanted) for name, wanted in self.where.items())

    def __str__(self) -> str:
        conditions = {"record_id": self.record_id} if self.record_id is not None else {}
        return ", ".join(f"{name} = {value!r}" for name, value in (conditions | self.where).items())


def _format_value(value: Any) -> str:
    if value in (None, EMPTY):
        return "empty"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


class Amender:
    """Applies the amendments of one run, and remembers which of them matched a record."""

    def __init__(self, amendments: Sequence[Amendment] = ()) -> None:
        self._amendments, self._refusals = list[Amendment](), list[Finding]()
        self._matched: set[int] = set()
        for block in amendments:
            try:
                revision_of(str(block.set.get("revision", EMPTY)) or None)
                self._amendments.append(block)
            except InputError as error:
                message = f"the amendment for {block} is not applied: {error}"
                self._refusals.append(Finding("refused", message, "revision", code=error.code).about(block))

    def __call__(self, record: R, findings: list[Finding]) -> R | None:
        """Return the record as amended, or None if it is then refused. `findings` are those about this record.

        A note on each amended figure replaces what the reader said of it.
        """
        changes = self._changes_to(record)
        if not changes:
            return record
        findings[:] = [f for f in findings if not (f.source == record.source and f.field in changes)]
        return _apply_changes(record, changes, findings)

    def preview(self, record: R) -> R:
        """Return the record as amended; or as it is, if the amendments leave it incomplete."""
        return self(record, []) or record

    def _changes_to(self, record: Collector | System) -> dict[str, tuple[Value, str]]:
        """Return each new value with its reason. Where two blocks set one column, the later wins."""
        changes: dict[str, tuple[Value, str]] = {}
        for index, block in enumerate(self._amendments):
            if block.covers(record):
                self._matched.add(index)
                if "a2" in block.set and getattr(record, "a2_dropped", None):
                    changes["a2_dropped"] = (EMPTY, block.reason)
                changes |= {name: (value, block.reason) for name, value in block.set.items()}
        return changes

    def findings(self) -> list[Finding]:
        """Return a refusal for each amendment that cannot be applied, and a warning for each that matched no record."""
        findings = list(self._refusals)
        for index, block in enumerate(self._amendments):
            if index not in self._matched:
                message = f"the amendment for {block} matches no record that was read"
                findings.append(Finding("warning", message, code="amendment_unused").about(block))
        return findings


def _apply_changes(record: R, changes: Mapping[str, tuple[Value, str]], findings: list[Finding]) -> R | None:
    """Return the record with its new values, or None if they leave it incomplete."""
    figures = record.model_dump(exclude_unset=True, exclude=set(changes))
    figures |= {name: value for name, (value, _) in changes.items() if value != EMPTY}
    try:
        amended = type(record).model_validate(figures)
    except ValidationError as error:
        problem = error.errors()[0]
        message = f"this record cannot be used as the settings amend it: {problem['msg'].lower()}"
        findings.append(record.finding("refused", message, str(problem["loc"][0]), code="out_of_range"))
        return None
    for name, (value, reason) in changes.items():
        as_read = getattr(record, name) if name in record.model_fields_set else None
        message = f"read as {_format_value(as_read)}, and amended to {_format_value(value)}: {reason}"
        findings.append(record.assumption(name, getattr(amended, name), message, code="amended"))
    return cast(R, amended)
