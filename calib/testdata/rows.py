"""Measured rows as a frame: their heat gain, and the named rules that screen them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.bases import area_ratio
from calib.constants import KELVIN, SIGMA
from calib.physics import fluids
from calib.records.collector import Collector
from calib.records.findings import Finding
from calib.records.measured import MeasuredPoint

LONGEST_DYNAMIC_STEP = 600.0  # s
LONGWAVE_MARGIN = 30.0  # W/m²: warm surroundings, or a simulator's lamps, can add about this much
DIFFUSE_MARGIN = 5.0  # W/m²
_TEXT = ("source", "collector_id", "test", "time")


def frame_of(points: Sequence[MeasuredPoint], collector: Collector) -> pd.DataFrame:
    """The rows in the order given, with `heat_w_m2` on gross area and the temperatures that follow."""
    rows = pd.DataFrame([point.model_dump() for point in points])
    rows = rows.astype({name: float for name in rows if name not in _TEXT})
    rows["angle"] = rows.incidence_deg.abs()
    rows["point"] = np.arange(1, len(rows) + 1)
    if rows.flow_l_s.notna().any():
        density = [fluids.density(collector.test_fluid, t, collector.glycol_fraction) for t in rows.t_in_c]
        rows["flow_kg_s"] = rows.flow_kg_s.fillna(rows.flow_l_s * density / 1000.0)
    rise = (rows.t_out_c - rows.t_in_c).fillna(rows.t_rise_k)
    t_mean = rows.t_in_c + rise.fillna(0) / 2
    cp = np.array([fluids.specific_heat(collector.test_fluid, t, collector.glycol_fraction) for t in t_mean])
    capacity = rows.flow_kg_s * cp / collector.gross_area_m2
    rows["stated_heat"] = rows.efficiency * rows.irradiance_w_m2 * area_ratio(collector)
    rows["heat_w_m2"] = (capacity * rise).fillna(rows.stated_heat)
    if collector.test_flow_kg_s_m2:
        capacity = capacity.fillna(pd.Series(collector.test_flow_kg_s_m2 * cp))
    rise = rise.fillna(rows.heat_w_m2 / capacity.where(capacity > 0))
    rows["t_fluid"] = (rows.t_in_c + rise / 2).fillna(rows.t_mean_c)
    rows["net_longwave"] = rows.longwave_w_m2 - SIGMA * (rows.t_amb_c + KELVIN) ** 4
    rows["excluded_because"] = pd.Series([None] * len(rows), dtype=object)
    return rows


def in_use(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that no rule has excluded."""
    return rows[rows.excluded_because.isna()]


def stretches(time_s: pd.Series) -> pd.Series:
    """Numbers the unbroken stretches of a log: a new one starts at a gap, or where time runs back."""
    steps = time_s.diff()
    usual = steps[steps > 0].median()
    return (~((steps > 0) & (steps <= 2.5 * usual))).cumsum()


def is_dynamic(rows: pd.DataFrame) -> bool:
    """Whether the rows are a log in time, and not separate steady points."""
    if len(rows) < 30 or rows.time_s.isna().any() or rows.t_fluid.isna().any():
        return False
    return bool(0 < rows.time_s.diff().median() <= LONGEST_DYNAMIC_STEP)


@dataclass(frozen=True)
class Rule:
    meaning: str
    field: str
    applies: Callable[[pd.DataFrame, bool], pd.Series] | None = None  # None: applied by the reduction itself
    fault: bool = True  # a fault of the data, and not just a row that the method has no use for


def _beyond_balance(rows: pd.DataFrame, dynamic: bool) -> pd.Series:
    # Warm air can add heat, at no more than a bare plate in a gale takes up; stored heat can too.
    from_air = 60.0 * (rows.t_amb_c - rows.t_in_c).clip(lower=0)
    return rows.heat_w_m2 > rows.irradiance_w_m2.clip(lower=0) + from_air + (500.0 if dynamic else 20.0)


def _missing(name: str) -> Callable[[pd.DataFrame, bool], pd.Series]:
    return lambda rows, _: rows[name].isna() & (rows[name].notna().mean() >= 0.5)


RULES: dict[str, Rule] = {
    "shading_step": Rule("part of a time-constant test", "test", fault=False),
    "no_flow": Rule("no flow", "flow_kg_s", lambda rows, _: rows.flow_kg_s <= 0, fault=False),
    "no_heat_gain": Rule(
        "neither an efficiency, nor an outlet temperature and a flow", "t_out_c", lambda rows, _: rows.heat_w_m2.isna()
    ),
    "low_irradiance": Rule(
        "irradiance under 300 W/m² in a steady test, or under 20 W/m² in a log",
        "irradiance_w_m2",
        lambda rows, dynamic: rows.irradiance_w_m2 < (20.0 if dynamic else 300.0),
        fault=False,
    ),
    "temperatures_disagree": Rule(
        "the stated mean temperature is over 0.5 K from the mean of inlet and outlet",
        "t_in_c",
        lambda rows, _: (rows.t_mean_c - rows.t_fluid).abs() > 0.5,
    ),
    "efficiency_disagrees": Rule(
        "the stated efficiency is over 0.05 from the one that flow and temperatures give",
        "efficiency",
        lambda rows, _: (rows.stated_heat - rows.heat_w_m2).abs() > 0.05 * rows.irradiance_w_m2.clip(lower=300),
    ),
    "energy_balance": Rule("more heat than the sun and the air could supply", "t_out_c", _beyond_balance),
    "longwave_above_air": Rule(
        "long-wave irradiance above what the air could emit",
        "longwave_w_m2",
        lambda rows, _: rows.net_longwave > LONGWAVE_MARGIN,
    ),
    "missing_wind": Rule("no wind, where most rows have it", "wind_m_s", _missing("wind_m_s")),
    "missing_longwave": Rule("no long-wave, where most rows have it", "longwave_w_m2", _missing("net_longwave")),
    "outlier": Rule("too far from the curve that the other rows give to be noise", "t_out_c"),
}


def _check_sensors(rows: pd.DataFrame, collector: Collector) -> list[Finding]:
    """Faults of a whole column. Dropping their rows would lose the rest of what those rows hold."""
    findings = []
    high = rows.net_longwave[rows.net_longwave > LONGWAVE_MARGIN]
    if len(high) > 0.2 * rows.net_longwave.count():
        message = (
            f"{len(high)} of {len(rows)} rows read {high.min():.0f} to {high.max():.0f} W/m² above what the air "
            "could emit (σ·Ta⁴), so longwave_w_m2 is not used and the curve is taken to hold the sky of its test"
        )
        findings.append(row_finding(rows.loc[high.index], collector, message, "longwave_w_m2", code="faulty_longwave"))
        rows["net_longwave"] = np.nan
    above = rows[rows.diffuse_w_m2 > rows.irradiance_w_m2 + DIFFUSE_MARGIN]
    if len(above):
        message = f"diffuse is above global in {len(above)} rows; they are kept, as all diffuse"
        findings.append(row_finding(above, collector, message, "diffuse_w_m2", code="diffuse_above_global"))
    return findings


def row_finding(
    rows: pd.DataFrame, collector: Collector, message: str, field: str, fault: bool = True, *, code: str
) -> Finding:
    """A finding that points at the first of `rows`."""
    first = rows.iloc[0]
    row = None if pd.isna(first.row) else int(first.row)
    source = None if pd.isna(first.source) else first.source
    return Finding("warning" if fault else "note", message, field, collector.collector_id, source, row, code=code)


def screen(rows: pd.DataFrame, collector: Collector) -> list[Finding]:
    """Fill `excluded_because` with the first rule that each row breaks."""
    findings = _check_sensors(rows, collector)
    dynamic = is_dynamic(in_use(rows))
    for name, rule in RULES.items():
        if rule.applies and len(left := in_use(rows)):
            rows.loc[left.index[rule.applies(left, dynamic)], "excluded_because"] = name
    return findings


def exclusions(rows: pd.DataFrame, collector: Collector) -> list[Finding]:
    """One finding for each rule that excluded a row."""
    findings = []
    for name, rule in RULES.items():
        if len(hit := rows[rows.excluded_because == name]):
            points = ", ".join(str(point) for point in hit.point[:8]) + (" …" if len(hit) > 8 else "")
            count = "test point" if len(hit) == 1 else f"{len(hit)} test points:"
            message = f"{count} {points} left out of the curve ({name}): {rule.meaning}"
            findings.append(
                row_finding(
                    hit,
                    collector,
                    message,
                    rule.field,
                    rule.fault,
                    code="outliers" if name == "outlier" else "rows_excluded",
                )
            )
    return findings
