"""A collector's incidence angle modifier, from whichever figures it states."""

from dataclasses import replace

from calib.physics.modifier import Modifier, Table
from calib.records.collector import MODIFIER_ANGLES, Collector
from calib.records.findings import Finding

DEFAULT_B0 = {"unglazed": 0.05, "glazed": 0.1, "tubular": 0.0}
# K_L of a tube that states none: the median of 20 tests by SPF.
DEFAULT_LONGITUDINAL = tuple(zip(MODIFIER_ANGLES, (1.0, 1.0, 0.99, 0.98, 0.94, 0.87, 0.72, 0.48), strict=True))
# K is so near 1 below this that its last digit, carried on to 60°, would move a rating by up to a quarter.
LEAST_LAST_ANGLE = 30


def _drop_short_table(collector: Collector, table: Table, prefix: str, findings: list[Finding]) -> Table:
    if table and table[-1][0] < LEAST_LAST_ANGLE:
        message = f"the modifier's table ends at {table[-1][0]:g}°, too early to be used; add its value at 50°"
        findings.append(collector.finding("warning", message, f"{prefix}_{table[-1][0]:g}", code="modifier_too_short"))
        return ()
    return table


def modifier_of(collector: Collector, findings: list[Finding], fitted: Modifier | None = None) -> Modifier:
    """Return the incidence angle modifier, on two axes for a tube. `fitted` is the one from test data, if any."""
    modifier = _main_modifier(collector, findings, fitted)
    longitudinal: Table = tuple(collector.longitudinal_table)
    if collector.kind != "tubular":
        if longitudinal:
            message = f"only a tube has a longitudinal modifier; it is not used for this {collector.kind} collector"
            findings.append(
                collector.finding("warning", message, f"iam_long_{longitudinal[0][0]}", code="figure_not_used")
            )
        return modifier
    if not (longitudinal := _drop_short_table(collector, longitudinal, "iam_long", findings)):
        message = (
            f"no longitudinal modifier is stated, so a typical one is used: {dict(DEFAULT_LONGITUDINAL)[50]} at 50°"
        )
        findings.append(collector.assumption("iam_long_50", dict(DEFAULT_LONGITUDINAL)[50], message))
    return replace(modifier, longitudinal=longitudinal or DEFAULT_LONGITUDINAL)


def _main_modifier(collector: Collector, findings: list[Finding], fitted: Modifier | None) -> Modifier:
    """Return a flat plate's modifier, or a tube's transverse one: as stated, or else as fitted, or else typical."""
    has_polynomial = collector.iam_b0 is not None or collector.iam_b1 is not None
    if table := _drop_short_table(collector, tuple(collector.modifier_table), "iam", findings):
        if has_polynomial:
            message = "the modifier is also stated by angle, and that table is used in its place"
            findings.append(collector.finding("note", message, "iam_b0", code="figure_not_used"))
        return Modifier(table=table, kd=collector.kd)
    if has_polynomial:
        return Modifier(collector.iam_b0 or 0.0, collector.iam_b1 or 0.0, kd=collector.kd)
    if fitted is not None:
        message = f"taken from the test data, as {fitted.b0:.3f}"
        findings.append(collector.assumption("iam_b0", fitted.b0, message, code="value_derived"))
        return fitted if collector.kd is None else replace(fitted, kd=collector.kd)
    b0 = DEFAULT_B0[collector.kind]
    message = f"no incidence angle modifier is stated, so b0 is taken as {b0}"
    findings.append(collector.assumption("iam_b0", b0, message))
    return Modifier(b0, kd=collector.kd)
