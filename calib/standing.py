"""The standing of a rating: the open doubts about the figures that it depends on.

A rating with an open doubt is computed and shown, but it is not `supported`, and has no rank. Each finding's code
says what it marks. A person closes a doubt with `[[accept]]` or `[[amend]]` in the settings.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from pydantic import Field, field_validator

from calib.records.base import Frozen, Record
from calib.records.codes import CODES
from calib.records.codes.marks import Marks
from calib.records.collector import Collector
from calib.records.findings import Finding
from calib.records.specimen import Specimen
from calib.records.system import System

_RECORDS: dict[str, type[Record]] = {"collector": Collector, "system": System}
HOT_DUTY_K = 30.0  # above the air; below it a usual a2 is worth under 5% of a rating


class Acceptance(Frozen):
    """An `[[accept]]` block of the settings."""

    code: str
    record_id: str = "*"
    reason: str = Field(min_length=1)

    @field_validator("code")
    @classmethod
    def _is_known(cls, code: str) -> str:
        if code.lower() not in CODES:
            raise ValueError(f"{code!r} is not the code of a finding; `findings.code` has them")
        return code.lower()

    def covers(self, finding: Finding) -> bool:
        """Return whether this block accepts the finding. Only a warning can be accepted."""
        name = finding.record_id or finding.source or ""
        is_its_kind = finding.severity == "warning" and finding.code == self.code
        return is_its_kind and (name == self.record_id or fnmatchcase(name, self.record_id))


class Reason(NamedTuple):
    """One open doubt about a rating."""

    code: str
    text: str

    def inherited(self, whose: str) -> "Reason":
        return Reason(self.code, f"{whose}: {self.text}")


Reasons = tuple[Reason, ...]


@dataclass(frozen=True)
class Doubts:
    """The open doubts about one collector."""

    always: Reasons = ()
    when_hot: Reasons = ()

    def at(self, delta_t: float, specimen: Specimen) -> Reasons:
        """Return the reasons, if any, not to support a rating with the fluid `delta_t` K above the air."""
        reasons = self.always + (self.when_hot if delta_t > HOT_DUTY_K else ())
        if delta_t <= specimen.reach_k:
            return reasons
        text = "this is far above the temperatures of the test, which found no a2"
        if specimen.curvature == "dropped":
            text = "the source leaves out a2, so the loss at this temperature is understated"
        return (*reasons, Reason(code="beyond_curve", text=text))


NO_DOUBTS = Doubts()


def _reason(finding: Finding) -> Reason:
    field = f"{finding.field}: " if finding.field else ""
    return Reason(finding.code, f"{field}{finding.message} [{finding.code}]")


class Standing:
    """The warnings of a run that cast a doubt and are not accepted, by the type and the id of their record."""

    def __init__(self, findings: Mapping[Any, Iterable[Finding]], accepted: Sequence[Acceptance]) -> None:
        def is_open(finding: Finding) -> bool:
            return finding.severity == "warning" and not any(block.covers(finding) for block in accepted)

        self._open = {key: list(filter(is_open, its)) for key, its in findings.items()}

    def _findings(self, record_type: str, record_id: str | None, *scopes: Marks) -> list[Finding]:
        """Return the doubts in `scopes` that are about the record as a whole, or about one of its own figures."""
        kind = _RECORDS.get(record_type)
        return [
            finding
            for finding in self._open.get((record_type, record_id), ())
            if CODES[finding.code].marks in scopes and (not kind or finding.field in (None, *kind.model_fields))
        ]

    def _reasons(self, record_type: str, record_id: str | None, *scopes: Marks) -> Reasons:
        return tuple(map(_reason, self._findings(record_type, record_id, *scopes)))

    def of_collector(self, collector: Collector) -> Doubts:
        """Return the collector's own doubts, and those about the test that it shares."""

        def doubts(*scopes: Marks) -> Reasons:
            own = self._reasons("collector", collector.collector_id, *scopes)
            of_test = self._reasons("collector", collector.tested_as, *scopes)
            return (*own, *(reason.inherited("its test") for reason in of_test if reason not in own))

        expiry = self._reasons("collector", collector.collector_id, Marks.PRODUCT)
        return Doubts(doubts(Marks.COLLECTOR, Marks.RECORD) + expiry, doubts(Marks.HOT_DUTIES))

    def of_site(self, site_id: str) -> Reasons:
        return tuple(reason.inherited("its weather") for reason in self._reasons("site", site_id, Marks.SITE))

    def of_system(self, system: System, collector: Collector) -> Reasons:
        """Return the system's own doubts that hold everywhere, and those that it inherits from its collector."""
        inherited = (reason.inherited("its collector") for reason in self.of_collector(collector).always)
        return (*self._reasons("system", system.system_id, Marks.SYSTEM, Marks.RECORD, Marks.PRODUCT), *inherited)

    def of_system_by_site(self, system: System) -> dict[str | None, list[Reason]]:
        """Return the doubts that hold at some sites only, by the site's id."""
        reasons: dict[str | None, list[Reason]] = defaultdict(list)
        for finding in self._findings("system", system.system_id, Marks.SYSTEM_AT_SITES):
            for site_id in finding.site_ids:
                reasons[site_id].append(_reason(finding))
        return reasons


def marked(findings: Iterable[Finding], known: Collection[int] | None, accepted: Sequence[Acceptance]) -> list[Finding]:
    """Return the findings, each with the reason for which it is accepted, and with `is_new`.

    `known` has the `identity` of each finding of the previous run. It is None where there are no runs.
    """
    result = []
    for finding in findings:
        is_new = None if known is None else finding.identity not in known
        reason = next((block.reason for block in accepted if block.covers(finding)), None)
        if (is_new, reason) != (finding.is_new, finding.accepted_because):
            finding = replace(finding, is_new=is_new, accepted_because=reason)
        result.append(finding)
    return result
