"""A collector's incidence angle modifier, from whichever figures it states."""

from dataclasses import replace

from calib.physics.modifier import Modifier
from calib.records.collector import Collector
from calib.records.findings import Finding

DEFAULT_B0 = {"unglazed": 0.05, "glazed": 0.1, "tubular": 0.0}


def modifier_of(collector: Collector, findings: list[Finding], fitted: Modifier | None = None) -> Modifier:
    """The stated modifier; failing that the one fitted to test data; failing that a typical one."""
    polynomial = collector.iam_b0 is not None or collector.iam_b1 is not None
    if table := tuple(collector.modifier_table):
        if polynomial:
            findings.append(collector.finding("note", "the table by angle is used in its place", "iam_b0"))
        return Modifier(table=table, kd=collector.kd)
    if polynomial:
        return Modifier(collector.iam_b0 or 0.0, collector.iam_b1 or 0.0, kd=collector.kd)
    if fitted is not None:
        findings.append(collector.finding("note", f"taken from the test data, as {fitted.b0:.3f}", "iam_b0"))
        return fitted if collector.kd is None else replace(fitted, kd=collector.kd)
    b0 = DEFAULT_B0[collector.kind]
    findings.append(collector.finding("note", f"no modifier stated; b0 taken as {b0}", "iam_b0"))
    return Modifier(b0, kd=collector.kd)
