"""Measured rows as a frame: their heat gain, and the named rules that screen them."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.collector.curve_basis import area_ratio
from calib.constants import KELVIN, SIGMA
from calib.physics import fluids
from calib.records.collector import Collector
from calib.records.findings import Finding
from calib.records.log import Log, joined
from calib.testdata import longwave

LONGEST_DYNAMIC_STEP = 600.0  # s between the rows of a log
FEWEST_IN_A_LOG = 30  # rows
MOST_IMPOSSIBLE_LONGWAVE = 0.2  # of the readings; with more, the sensor is at fault, and not just those rows
DIFFUSE_MARGIN = 5.0  # W/m²
# A stopped pump's meter seldom reads zero. A flow under this share of the running flow, or this per m², is zero.
TRICKLE_SHARE, TRICKLE_KG_S_M2 = 0.1, 1e-4
FLUSHING_S = 600.0  # after a pump starts, the fluid that stood in the collector takes this long to leave


def frame_of(logs: Sequence[Log], collector: Collector) -> pd.DataFrame:
    """Return the logs' rows in one frame, adding the heat gain in W/m² of gross area and the mean fluid temperature."""
    rows, fluid, glycol = joined(logs), collector.test_fluid, collector.glycol_fraction
    rows["point"] = np.arange(1, len(rows) + 1)
    if rows.flow_l_s.notna().any():
        density = fluids.along("density", fluid, rows.t_in_c, glycol)
        rows["flow_kg_s"] = rows.flow_kg_s.fillna(rows.flow_l_s * density / 1000.0)
    rise = (rows.t_out_c - rows.t_in_c).fillna(rows.t_rise_k)
    cp = fluids.along("specific_heat", fluid, rows.t_in_c + rise.fillna(0) / 2, glycol)
    capacity = rows.flow_kg_s * cp / collector.gross_area_m2
    rows["stated_heat"] = rows.efficiency * rows.irradiance_w_m2 * area_ratio(collector)
    rows["heat_w_m2"] = (capacity * rise).fillna(rows.stated_heat)
    if collector.test_flow_kg_s_m2:
        capacity = capacity.fillna(pd.Series(collector.test_flow_kg_s_m2 * cp))
    rise = rise.fillna(rows.heat_w_m2 / capacity.where(capacity > 0))
    rows["t_fluid"] = (rows.t_in_c + rise / 2).fillna(rows.t_mean_c)
    rows["net_longwave"] = rows.longwave_w_m2 - SIGMA * (rows.t_amb_c + KELVIN) ** 4
    rows["stopped"] = rows.flow_kg_s <= max(
        TRICKLE_SHARE * _running_flow(rows.flow_kg_s), TRICKLE_KG_S_M2 * collector.gross_area_m2
    )
    rows["running_s"] = rows.time_s - rows.time_s.where(rows.stopped).ffill()
    rows["excluded_because"] = pd.Categorical.from_codes(np.full(len(rows), -1), pd.Index(list(RULES)))
    return rows


def _running_flow(flow: pd.Series) -> float:
    """Return the flow while the pump runs, in kg/s: the median by mass, without the highest 0.5% of readings."""
    flows = np.sort(flow[flow > 0].to_numpy())
    flows = flows[: len(flows) - math.ceil(len(flows) / 200)]
    passed = np.cumsum(flows)
    return float(flows[np.searchsorted(passed, passed[-1] / 2)]) if len(flows) else 0.0


def in_use(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that no rule has excluded."""
    return rows[rows.excluded_because.isna()]


def stretches(time_s: pd.Series) -> pd.Series:
    """Return the number of each row's unbroken stretch. A new stretch starts at a gap, or where time runs back."""
    steps = time_s.diff()
    usual = steps[steps > 0].median()
    return (~((steps > 0) & (steps <= 2.5 * usual))).cumsum()


def is_dynamic(rows: pd.DataFrame) -> bool:
    """Return whether the rows are a log in time, and not separate steady points."""
    if len(rows) < FEWEST_IN_A_LOG or rows.time_s.isna().any() or rows.t_fluid.isna().any():
        return False
    return bool(0 < rows.time_s.diff().median() <= LONGEST_DYNAMIC_STEP)


@dataclass(frozen=True)
class Rule:
    """A reason to leave a row out of the fit. `applies` takes the rows, and whether they are a log in time."""

    meaning: str
    field: str
    applies: Callable[[pd.DataFrame, bool], pd.Series] | None = None  # None: applied by the reduction itself
    fault: bool = True  # True gives a warning; False gives a note, for a sound row that the method cannot use


def _exceeds_energy_balance(rows: pd.DataFrame, dynamic: bool) -> pd.Series:
    # Warm air can add up to 60 W/m²K, as to a bare plate in a gale. In a log, stored heat can add more.
    from_air = 60.0 * (rows.t_amb_c - rows.t_in_c).clip(lower=0)
    return rows.heat_w_m2 > rows.irradiance_w_m2.clip(lower=0) + from_air + (500.0 if dynamic else 20.0)


def _lacks_usual_reading(name: str, in_logs_only: bool = False) -> Callable[[pd.DataFrame, bool], pd.Series]:
    """Return a test for the rows that lack this column although at least half of the rows have it."""

    def applies(rows: pd.DataFrame, dynamic: bool) -> pd.Series:
        is_expected = rows[name].notna().mean() >= 0.5 and (dynamic or not in_logs_only)
        return rows[name].isna() & is_expected

    return applies


def _lacks_basic_reading(rows: pd.DataFrame, _: bool) -> pd.Series:
    untimed = rows.time_s.isna() & (len(rows) >= FEWEST_IN_A_LOG and rows.time_s.notna().mean() >= 0.9)
    return untimed | rows.irradiance_w_m2.isna() | rows.t_in_c.isna() | rows.t_amb_c.isna()


def _repeats_earlier_row(rows: pd.DataFrame, _: bool) -> pd.Series:
    twice = rows.time_s.duplicated(keep=False) & rows.time_s.notna()
    readings = ["time_s", "irradiance_w_m2", "t_in_c", "t_amb_c", "heat_w_m2"]
    return rows.loc[twice, readings].duplicated().reindex(rows.index, fill_value=False)


RULES: dict[str, Rule] = {
    "flagged": Rule("the laboratory flags it", "exclude", lambda rows, _: rows.exclude, fault=False),
    "bad_reading": Rule(
        "a cell is unreadable or impossible; `fault` says which", "fault", lambda rows, _: rows.fault.notna()
    ),
    "gap": Rule(
        "the irradiance, the inlet or air temperature, or a log's time is missing",
        "irradiance_w_m2",
        _lacks_basic_reading,
    ),
    "repeated_row": Rule("an earlier row has the same time and readings", "time", _repeats_earlier_row, fault=False),
    "no_flow": Rule(
        "the flow is under a tenth of the running flow, as with a stopped pump",
        "flow_kg_s",
        lambda rows, _: rows.stopped,
        fault=False,
    ),
    "no_heat_gain": Rule(
        "the row has neither an efficiency, nor an outlet temperature and a flow",
        "t_out_c",
        lambda rows, _: rows.heat_w_m2.isna(),
    ),
    "shading_step": Rule("the row is part of a time-constant test", "test", fault=False),
    "pump_starting": Rule(
        "the pump started under ten minutes earlier, so standing fluid is still being flushed out",
        "flow_kg_s",
        lambda rows, dynamic: rows.running_s.between(0, FLUSHING_S) & dynamic,
        fault=False,
    ),
    "low_irradiance": Rule(
        "the irradiance is under 300 W/m² in a steady test, or under 20 W/m² in a log",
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
    "energy_balance": Rule(
        "the row shows more heat than the sun and the air could supply", "t_out_c", _exceeds_energy_balance
    ),
    "longwave_above_air": Rule(
        "the long-wave irradiance is above what the air, and a simulator's lamps, could emit",
        "longwave_w_m2",
        lambda rows, _: rows.longwave_too_warm,
    ),
    "longwave_below_sky": Rule(
        "the long-wave irradiance is below what the clearest sky emits",
        "longwave_w_m2",
        lambda rows, _: longwave.too_cold(rows),
    ),
    "missing_wind": Rule(
        "the wind speed is missing, though most rows have it", "wind_m_s", _lacks_usual_reading("wind_m_s")
    ),
    "missing_longwave": Rule(
        "the long-wave irradiance is missing, though most rows have it",
        "longwave_w_m2",
        _lacks_usual_reading("net_longwave"),
    ),
    "missing_diffuse": Rule(
        "the diffuse irradiance is missing, though most of the log has it",
        "diffuse_w_m2",
        _lacks_usual_reading("diffuse_w_m2", True),
    ),
    "missing_angle": Rule(
        "the angle of incidence is missing, though most of the log has it",
        "incidence_deg",
        _lacks_usual_reading("incidence_deg", True),
    ),
    "outlier": Rule("the point is further from the other rows' curve than noise can explain", "t_out_c"),
}
# These rules run first. The rows that they leave show whether the test is steady, dynamic or a shading step.
FIRST_RULES = tuple(RULES)[: tuple(RULES).index("shading_step")]


def _check_longwave(rows: pd.DataFrame, collector: Collector) -> list[Finding]:
    """Blank `net_longwave` and return a warning if too many readings are impossible. The rows stay in the fit."""
    sound = in_use(rows)
    impossible = sound[longwave.too_warm(sound, collector) | longwave.too_cold(sound)]
    if len(impossible) <= MOST_IMPOSSIBLE_LONGWAVE * sound.net_longwave.count():
        return []
    message = (
        f"{len(impossible)} of {len(rows)} rows read {impossible.net_longwave.min():+.0f} to "
        f"{impossible.net_longwave.max():+.0f} W/m² from what the air emits (σ·Ta⁴), which cannot be true in this "
        "test. So longwave_w_m2 is not used, and the fitted curve includes the test's loss to the sky; check the sensor"
    )
    rows["net_longwave"] = np.nan
    return [row_finding(impossible, collector, message, "longwave_w_m2", code="faulty_longwave")]


def _check_diffuse(rows: pd.DataFrame, collector: Collector) -> list[Finding]:
    """Report diffuse readings above the global ones. Their rows are kept, as they may be the only calm ones."""
    above = rows[rows.excluded_because.isna() & (rows.diffuse_w_m2 > rows.irradiance_w_m2 + DIFFUSE_MARGIN)]
    if above.empty:
        return []
    message = f"diffuse is above global in {len(above)} rows, which are fitted as wholly diffuse; check both sensors"
    return [row_finding(above, collector, message, "diffuse_w_m2", code="diffuse_above_global")]


def row_finding(
    rows: pd.DataFrame, collector: Collector, message: str, field: str, fault: bool = True, *, code: str
) -> Finding:
    """Return a finding at the file and line of the first of `rows`: a warning if `fault`, or else a note."""
    first = rows.iloc[0]
    row = None if pd.isna(first.row) else int(first.row)
    source = None if pd.isna(first.source) else first.source
    return Finding("warning" if fault else "note", message, field, collector.collector_id, source, row, code=code)


def apply(rows: pd.DataFrame, names: Iterable[str]) -> None:
    """Fill `excluded_because` with the first of these rules that each row breaks."""
    left = in_use(rows)
    dynamic = is_dynamic(left)
    for name in names:
        applies = RULES[name].applies
        if applies is None or left.empty:
            continue
        hit = applies(left, dynamic)
        if hit.any():
            rows.loc[left.index[hit], "excluded_because"] = name
            left = left[~hit]


def screen(rows: pd.DataFrame, collector: Collector) -> list[Finding]:
    """Apply the rules that follow FIRST_RULES, and return the findings about faulty sensors."""
    findings = _check_longwave(rows, collector) + _check_diffuse(rows, collector)
    rows["longwave_too_warm"] = longwave.too_warm(rows, collector)
    apply(rows, (name for name in RULES if name not in FIRST_RULES))
    return findings


def _report_exclusion(excluded: pd.DataFrame, count: int, name: str, collector: Collector) -> Finding:
    """Return the finding for the `count` rows that the rule `name` excluded. `excluded` holds the first few."""
    rule, first = RULES[name], excluded.iloc[0]
    field, meaning = rule.field, rule.meaning
    if name == "bad_reading":
        field, _, cause = str(first.fault).partition(": ")
        meaning = cause if count == 1 else f"in the first, {cause}"
    elif name == "gap":
        field = next(column for column in ("irradiance_w_m2", "t_in_c", "t_amb_c", "time_s") if pd.isna(first[column]))
    points = ", ".join(map(str, excluded.point)) + (" …" if count > len(excluded) else "")
    subject = "test point" if count == 1 else f"{count} test points:"
    message = f"{subject} {points} left out of the curve ({name}): {meaning}"
    return row_finding(
        excluded, collector, message, field, rule.fault, code="outliers" if name == "outlier" else "rows_excluded"
    )


def exclusions(rows: pd.DataFrame, collector: Collector) -> list[Finding]:
    """Return one finding for each rule that excluded a row."""
    findings = []
    for name in RULES:
        places = np.flatnonzero(rows.excluded_because == name)
        if len(places):
            findings.append(_report_exclusion(rows.iloc[places[:8]], len(places), name, collector))
    return findings
