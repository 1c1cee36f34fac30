"""The standing of a rating: the open doubts about the figures that it depends on.

A rating with an open doubt is computed and shown, but it is not `supported`, and has no rank. Each finding's code
says what it marks. A person closes a doubt with `[[accept]]` or `[[amend]]` in the settings.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

from pydantic import Field, field_validator

from calib.records.base import Frozen
from calib.records.codes import CODES
from calib.records.codes.marks import Marks
from calib.records.collector import Collector
from calib.records.findings import Finding
from calib.records.specimen import Specimen
from calib.records.system import System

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


@dataclass(frozen=True)
class Doubts:
    """The open doubts about one collector, in words."""

    always: tuple[str, ...] = ()
    when_hot: tuple[str, ...] = ()

    def at(self, delta_t: float, specimen: Specimen) -> list[str]:
        """Return the reasons, if any, not to support a rating with the fluid `delta_t` K above the air."""
        reasons = list(self.always)
        if delta_t > HOT_DUTY_K:
            reasons += self.when_hot
        if delta_t > specimen.reach_k and specimen.curvature == "dropped":
            reasons.append("the source leaves out a2, so the loss at this temperature is understated")
        elif delta_t > specimen.reach_k:
            reasons.append("this is far above the temperatures of the test, which found no a2")
        return reasons


NO_DOUBTS = Doubts()


def caveat_of(reasons: Iterable[str]) -> str | None:
    """Return the text of a rating's `caveat`, which is None if there is no doubt."""
    return "; ".join(dict.fromkeys(reasons)) or None


def _describe(finding: Finding) -> str:
    field = f"{finding.field}: " if finding.field else ""
    return f"{field}{finding.message} [{finding.code}]"


class Standing:
    """The warnings of a run that cast a doubt and are not accepted, by what they are about."""

    def __init__(
        self, findings: Iterable[Finding], accepted: Sequence[Acceptance], collectors: Mapping[str, Collector]
    ) -> None:
        self._collectors = collectors
        self._by_record: dict[str, list[Finding]] = defaultdict(list)
        self._by_source: dict[str | None, list[Finding]] = defaultdict(list)  # those that name no record
        for finding in findings:
            if finding.severity != "warning" or CODES[finding.code].marks is Marks.NOTHING:
                continue
            if any(block.covers(finding) for block in accepted):
                continue
            if finding.record_id is None:
                self._by_source[finding.source].append(finding)
            else:
                self._by_record[finding.record_id].append(finding)

    def _doubts_about(self, record: Collector | System, *scopes: Marks) -> tuple[str, ...]:
        """Return the doubts in `scopes` that are about the record as a whole, or about one of its own figures."""
        reasons = []
        for finding in (*self._by_record.get(str(record.record_id), ()), *self._by_source.get(record.source, ())):
            marks = CODES[finding.code].marks
            if marks is Marks.RECORD and finding.source != record.source:
                continue  # a system and a collector may share an id
            if marks in scopes and (finding.field is None or finding.field in type(record).model_fields):
                reasons.append(_describe(finding))
        return tuple(reasons)

    def of_collector(self, collector: Collector) -> Doubts:
        """Return the collector's own doubts, and those about the test that it shares."""

        def doubts(*scopes: Marks) -> tuple[str, ...]:
            own, tested = self._doubts_about(collector, *scopes), self._collectors.get(collector.tested_as or "")
            of_test = self._doubts_about(tested, *scopes) if tested else ()
            return (*own, *(f"its test: {reason}" for reason in of_test if reason not in own))

        return Doubts(doubts(Marks.COLLECTOR, Marks.RECORD), doubts(Marks.HOT_DUTIES))

    def of_site(self, source: str | None) -> tuple[str, ...]:
        """Return the doubts about the weather that was read from `source`."""
        findings = self._by_source.get(source, ())
        return tuple(f"its weather: {_describe(f)}" for f in findings if CODES[f.code].marks is Marks.SITE)

    def of_system(self, system: System, collector: Collector) -> tuple[str, ...]:
        """Return the system's own doubts that hold everywhere, and those that it inherits from its collector."""
        inherited = (f"its collector: {reason}" for reason in self.of_collector(collector).always)
        return (*self._doubts_about(system, Marks.SYSTEM, Marks.RECORD), *inherited)

    def of_system_by_site(self, system: System) -> dict[str | None, list[str]]:
        """Return the doubts that hold at some sites only, by the site's id."""
        reasons: dict[str | None, list[str]] = defaultdict(list)
        for finding in self._by_record.get(system.system_id, ()):
            if CODES[finding.code].marks is Marks.SYSTEM_AT_SITES:
                for site_id in finding.site_ids:
                    reasons[site_id].append(_describe(finding))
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
