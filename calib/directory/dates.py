"""What a record's dates mean on the day of a run: whether it has expired, and whether it is due a retest."""

from datetime import date
from typing import NamedTuple

from dateutil.relativedelta import relativedelta

from calib.records.collector import Collector
from calib.records.findings import Finding
from calib.records.system import System

RETEST_YEARS = 12.0  # as in Burch and Casey


class Calendar(NamedTuple):
    """The day on which dates are judged, and the age at which a test should be repeated."""

    day: date
    retest_years: float = RETEST_YEARS

    def has_expired(self, expires: date | None) -> bool:
        return expires is not None and expires < self.day

    def is_due_a_retest(self, test_date: date | None) -> bool:
        return test_date is not None and test_date <= self.day - relativedelta(months=round(12 * self.retest_years))

    def findings(self, record: Collector | System) -> list[Finding]:
        findings = []
        if self.has_expired(record.expires):
            message = f"its certificate expired on {record.expires}"
            findings.append(
                record.finding("warning", message, "expires", code="certificate_expired").about(record.expires)
            )
        if isinstance(record, Collector) and self.is_due_a_retest(record.test_date):
            message = f"it was tested on {record.test_date}, which is {self.retest_years:g} years ago or more"
            findings.append(record.finding("warning", message, "test_date", code="retest_due").about(record.test_date))
        return findings
