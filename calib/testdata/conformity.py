"""Whether a test kept to its standard."""

import numpy as np
import pandas as pd

from calib.records.collector import Collector
from calib.records.findings import Finding
from calib.records.standards import STANDARDS, standard_flow
from calib.testdata.regression import MIN_WIND_SPREAD, wind_spread
from calib.testdata.rows import row_finding

MIN_SPAN = {"unglazed": 10.0, "glazed": 30.0, "tubular": 30.0}  # K of inlet minus air
MIN_LEVELS = {"unglazed": 3, "glazed": 4, "tubular": 4}
# The standards let a maker name another flow, and half or twice theirs is common. Beyond this factor it is not.
FLOW_FACTOR = 3.0


def mean_flow(used: pd.DataFrame, collector: Collector) -> float | None:
    """Return the test's flow in kg/s·m²: as measured, or else as the collector states it."""
    if used.flow_kg_s.isna().all():
        return collector.test_flow_kg_s_m2
    return float(used.flow_kg_s.mean()) / collector.gross_area_m2


def departures(used: pd.DataFrame, collector: Collector, dynamic: bool) -> list[Finding]:
    """Warnings for what falls outside the standard. Those rows stay in the fit."""
    standard = STANDARDS[collector.standard]
    findings = []

    def report(rows: pd.DataFrame, field: str, message: str, *, code: str) -> None:
        if len(rows):
            findings.append(row_finding(rows, collector, message, field, code=code))

    if collector.kind == "unglazed" and standard.iso:
        if not wind_spread(used) >= MIN_WIND_SPREAD:
            report(
                used,
                "wind_m_s",
                f"{standard.title} tests an unglazed collector at three wind speeds",
                code="too_few_winds",
            )
    else:
        low, high = standard.winds
        outside = used[(used.wind_m_s < low) | (used.wind_m_s > high)]
        allowed = f"the {low:.2f} to {high:.2f} m/s of {standard.title}"
        report(
            outside,
            "wind_m_s",
            f"the wind in {len(outside)} of {len(used)} points is outside {allowed}",
            code="wind_outside_standard",
        )
    flow = mean_flow(used, collector)
    usual_flow = standard_flow(collector.standard, collector.kind)
    if flow is not None and not usual_flow / FLOW_FACTOR <= flow <= usual_flow * FLOW_FACTOR:
        report(
            used,
            "flow_kg_s",
            f"the test's flow, {flow:.2g} kg/s·m², is {flow / usual_flow:.2g} times the {usual_flow:g} kg/s·m² of "
            f"{standard.title}; on inlet temperature it shows {'less' if flow < usual_flow else 'more'} heat than "
            "a standard test would",
            code="flow_outside_standard",
        )
    if dynamic and (step := used.time_s.diff().median()) > 120:
        report(
            used,
            "time_s",
            f"rows {step:.0f} s apart blur the warming of the collector, so a5 may come out high",
            code="slow_logging",
        )
    if not dynamic:
        dim = used[used.irradiance_w_m2 < standard.min_irradiance]
        least = f"the {standard.min_irradiance:g} W/m² of {standard.title}"
        report(
            dim,
            "irradiance_w_m2",
            f"the irradiance in {len(dim)} of {len(used)} points is below {least}",
            code="low_irradiance",
        )
    span = np.ptp(used.t_in_c - used.t_amb_c)
    levels = len(np.unique(np.round(used.t_in_c / 3.0)))
    if span < MIN_SPAN[collector.kind] or levels < MIN_LEVELS[collector.kind]:
        wanted = f"{MIN_LEVELS[collector.kind]} levels over {MIN_SPAN[collector.kind]:g} K or more"
        report(
            used,
            "t_in_c",
            f"the inlet temperatures have {levels} levels over {span:.0f} K; a test needs {wanted}",
            code="narrow_temperatures",
        )
    return findings
