"""Makes a version ready to be rated under the settings of a run, or finds why it cannot be."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from calib.collector.plausibility import check_entry, doubts
from calib.collector.prepare import panel_from_curve
from calib.collector.shared_tests import panel_sharing
from calib.directory.amendments import Amender
from calib.directory.versions import Version
from calib.rating.og100 import RatingDays
from calib.rating.published import PublishedTable, audit
from calib.records.collector import Collector
from calib.records.findings import Finding, InputError
from calib.records.found import Origin
from calib.records.settings import Settings
from calib.records.specimen import Panel
from calib.records.system import System
from calib.records.weather import Weather
from calib.support.fingerprint import fingerprint, rounded_fingerprint
from calib.testdata.reduction import Reduction, reduce_test


@dataclass(frozen=True, eq=False, slots=True)
class Entry:
    """A collector that has been taken in."""

    panel: Panel
    published: PublishedTable | None
    input_hash: str  # of its figures and its test data
    test_hash: str  # of all that shapes its specimen, and the same on every processor
    modifier_hash: str  # likewise


@dataclass(frozen=True, eq=False, slots=True)
class Prepared:
    # None if it is refused. A collector stays as it is until the one whose test it shares is known.
    value: Entry | Collector | System | Weather | None
    findings: Sequence[Finding]
    test: Reduction | None = None
    origins: Sequence[Origin] = ()

    @property
    def why_refused(self) -> str:
        return next(finding.message for finding in reversed(self.findings) if finding.severity == "refused")


@dataclass(frozen=True)
class Preparer:
    """Prepares each version once. `refused_later` has the refusals of a later stage, by version."""

    settings: Settings
    days: RatingDays
    amend: Amender = field(default_factory=Amender)
    refused_later: Mapping[str, Sequence[Finding]] = field(default_factory=dict)
    anemometer_height: Callable[[str], float | None] = lambda _: None  # as the settings state it, by a site's id
    done: dict[str, Prepared] = field(default_factory=dict)

    def __call__(self, name: str, version: Version) -> Prepared:
        if name not in self.done:
            self.done[name] = replace(self._prepare(name, version), origins=version.origins)
        return self.done[name]

    def _prepare(self, name: str, version: Version) -> Prepared:
        findings = list(version.findings)
        if isinstance(version.record, Weather):
            return self._site(version.record, findings)
        record = self.amend(version.record, findings)
        if name in self.refused_later:
            return Prepared(None, [*findings, *self.refused_later[name]])
        if not isinstance(record, Collector):
            return Prepared(record, findings)
        try:
            return self._collector(record, version, findings)
        except InputError as error:
            return Prepared(None, [*findings, record.finding("refused", str(error), error.field, code=error.code)])

    def _site(self, site: Weather, findings: list[Finding]) -> Prepared:
        if (height := self.anemometer_height(site.site_id)) is None:
            return Prepared(site, findings)
        still_true = [finding for finding in findings if (finding.field, finding.code) != ("wind", "default_taken")]
        return Prepared(replace(site, wind_height_m=height), still_true)

    def _collector(self, collector: Collector, version: Version, findings: list[Finding]) -> Prepared:
        check_entry(collector, has_test_data=bool(version.logs))
        if collector.tested_as:
            return Prepared(collector, findings)
        test = reduce_test(collector, version.logs, self.settings) if version.logs else None
        findings += test.findings if test else []
        panel = test.panel if test else panel_from_curve(collector, self.settings, findings)
        if panel is None:
            return Prepared(None, findings, test)
        findings += doubts(panel, self.settings.rating_flow)
        input_hash = fingerprint(collector.figures(), [log.figures() for log in version.logs])
        if test:
            fitted_from = fingerprint(input_hash, self.settings.iso_test_wind_m_s, self.settings.wind_term_uncertainty)
            hashes = fitted_from, fitted_from
        else:
            hashes = rounded_fingerprint(panel.specimen), rounded_fingerprint(panel.modifier)
        return Prepared(Entry(panel, audit(panel, self.days, findings), input_hash, *hashes), findings, test)

    def sharing(self, own: Prepared, tested: Prepared) -> Prepared:
        """Return the collector that is `tested_as` another, with that one's test."""
        assert isinstance(own.value, Collector)
        assert isinstance(tested.value, Entry)
        findings = list(own.findings)
        panel = panel_sharing(tested.value.panel, own.value, findings)
        input_hash = fingerprint(own.value.figures(), tested.value.input_hash)
        entry = replace(tested.value, panel=panel, published=audit(panel, self.days, findings), input_hash=input_hash)
        return replace(own, value=entry, findings=findings)
