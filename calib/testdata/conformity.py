"""Check whether a test kept to its standard."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from calib.records.collector import Collector
from calib.records.findings import Finding
from calib.records.standards import STANDARDS, standard_flow
from calib.testdata.regression import MIN_WIND_SPREAD, wind_spread
from calib.testdata.rows import row_finding

MIN_SPAN = {"unglazed": 10.0, "glazed": 30.0, "tubular": 30.0}  # K of inlet minus air
MIN_LEVELS = {"unglazed": 3, "glazed": 4, "tubular": 4}
# A maker may choose the test flow, and half or twice the standard's is common. Warn only beyond this factor.
FLOW_FACTOR = 3.0


def mean_flow(used: pd.DataFrame, collector: Collector) -> float | None:
    """Return the test's flow in kg/s·m²: as measured, or else as the collector states it."""
    if used.flow_kg_s.isna().all():
        return collector.test_flow_kg_s_m2
    return float(used.flow_kg_s.mean()) / collector.gross_area_m2


def _check_wind(used: pd.DataFrame, collector: Collector) -> Iterator[Finding]:
    standard = STANDARDS[collector.standard]
    if collector.has_curve and wind_spread(used) >= MIN_WIND_SPREAD:
        return  # these points are a wind test of their own, which the certificate's standard does not limit
    if collector.kind == "unglazed" and standard.iso:
        if not wind_spread(used) >= MIN_WIND_SPREAD:
            message = f"{standard.title} tests an unglazed collector at three wind speeds; add points at other winds"
            yield row_finding(used, collector, message, "wind_m_s", code="too_few_winds")
        return
    low, high = standard.winds
    outside = used[(used.wind_m_s < low) | (used.wind_m_s > high)]
    if len(outside):
        allowed = f"the {low:.2f} to {high:.2f} m/s of {standard.title}"
        message = f"the wind in {len(outside)} of {len(used)} points is outside {allowed}; check its unit"
        yield row_finding(outside, collector, message, "wind_m_s", code="wind_outside_standard")


def _check_flow(used: pd.DataFrame, collector: Collector) -> Iterator[Finding]:
    flow = mean_flow(used, collector)
    usual = standard_flow(collector.standard, collector.kind)
    if flow is not None and not usual / FLOW_FACTOR <= flow <= usual * FLOW_FACTOR:
        message = (
            f"the test's flow, {flow:.2g} kg/s·m², is {flow / usual:.2g} times the {usual:g} kg/s·m² of "
            f"{STANDARDS[collector.standard].title}, so the curve gives {'less' if flow < usual else 'more'} heat "
            "than a standard test would. Check the flow's unit, or set `rating_flow`"
        )
        yield row_finding(used, collector, message, "flow_kg_s", code="flow_outside_standard")


def _check_logging_interval(used: pd.DataFrame, collector: Collector) -> Iterator[Finding]:
    step = used.time_s.diff().median()
    if step > 120:
        message = f"the rows are {step:.0f} s apart, so the heat capacity a5 may come out high; log every 120 s or less"
        yield row_finding(used, collector, message, "time_s", code="slow_logging")


def _check_irradiance(used: pd.DataFrame, collector: Collector) -> Iterator[Finding]:
    standard = STANDARDS[collector.standard]
    dim = used[used.irradiance_w_m2 < standard.min_irradiance]
    if len(dim):
        least = f"the {standard.min_irradiance:g} W/m² of {standard.title}"
        message = f"the irradiance in {len(dim)} of {len(used)} points is below {least}; repeat or remove them"
        yield row_finding(dim, collector, message, "irradiance_w_m2", code="low_irradiance")


def _check_temperatures(used: pd.DataFrame, collector: Collector) -> Iterator[Finding]:
    span = np.ptp(used.t_in_c - used.t_amb_c)
    levels = len(np.unique(np.round(used.t_in_c / 3.0)))
    if span < MIN_SPAN[collector.kind] or levels < MIN_LEVELS[collector.kind]:
        wanted = f"{MIN_LEVELS[collector.kind]} levels over {MIN_SPAN[collector.kind]:g} K or more"
        message = f"the inlet temperatures have {levels} levels over {span:.0f} K; a test needs {wanted}"
        yield row_finding(used, collector, message, "t_in_c", code="narrow_temperatures")


def departures(used: pd.DataFrame, collector: Collector, dynamic: bool) -> list[Finding]:
    """Return a warning for each way in which the fitted rows depart from the standard. The rows stay in the fit."""
    checks = (_check_wind, _check_flow, _check_logging_interval if dynamic else _check_irradiance, _check_temperatures)
    return [finding for check in checks for finding in check(used, collector)]
