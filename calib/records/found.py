"""The records, weather and findings that were read from files, before they are joined and checked."""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from calib.records.base import Record
from calib.records.findings import Finding
from calib.records.weather import Weather

R = TypeVar("R", bound=Record)


class Origin(NamedTuple):
    """The cell from which a record's figure was read, or the column of a log or a weather file."""

    field: str
    source: str
    sheet: str | None
    cell: str | None  # None for a value from the settings
    text: str | None  # as it was typed; or the column's header


@dataclass
class Found:
    records: list[Record] = field(default_factory=list)
    weathers: dict[str, Weather] = field(default_factory=dict)  # by source
    findings: list[Finding] = field(default_factory=list)
    # The file of each source that is not a file itself, such as a worksheet.
    files: dict[str, str] = field(default_factory=dict)
    # The type and the revision of the record in each refused row, by its source and its row.
    refused_rows: dict[tuple[str | None, int | None], tuple[str, str | None]] = field(default_factory=dict)
    # By the type, the source, the row and the id of what was read. Weather has no row.
    origins: dict[tuple[type, str | None, int | None, str | None], list[Origin]] = field(default_factory=dict)
    exports: set[str] = field(default_factory=set)  # those of the files that windrate itself exported
    exported: bool = False  # it is all from one file that windrate itself exported

    def of(self, kind: type[R]) -> list[R]:
        return [record for record in self.records if isinstance(record, kind)]

    def file_of(self, source: str | None) -> str:
        return self.files.get(str(source), str(source))

    def origins_of(self, record: Record) -> list[Origin]:
        return self.origins.get((type(record), record.source, record.row, record.record_id), [])
