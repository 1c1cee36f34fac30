"""What windrate has to say about an input."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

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
    code: str = ""  # what kind of finding it is; one of `codes.CODES`, for good
    is_new: bool | None = None  # in a run: whether the run before lacked it
    accepted_because: str | None = None  # the reason for which the settings accept this warning

    @property
    def identity(self) -> int:
        """Return what makes two runs' findings one. A record that moves to another row or file keeps its findings."""
        return hash((self.severity, self.field, self.record_id or self.source, self.message))

    def __str__(self) -> str:
        place = [self.source, self.row and f"row {self.row}", self.record_id, self.field]
        where = ", ".join(str(part) for part in place if part)
        return f"{where}: {self.message}" if where else self.message


class Doubt(NamedTuple):
    """A warning, before it is given its record."""

    field: str
    message: str
    code: str


def in_order(findings: Iterable[Finding]) -> list[Finding]:
    """Each once, the gravest first, and then by place."""
    gravity = ("refused", "warning", "note").index
    return sorted(
        dict.fromkeys(findings), key=lambda f: (gravity(f.severity), f.source or "", f.row or 0, f.record_id or "")
    )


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
        """The refusal that this error amounts to."""
        return Finding("refused", str(self), self.field, record_id, source, self.row or row, self.code)


class WarehouseError(RuntimeError):
    """Stored results cannot be used as asked. The message is written for the user."""
