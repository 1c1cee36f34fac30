"""Measured rows as a frame: their heat gain, and the named rules that screen them."""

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

LONGEST_DYNAMIC_STEP, FEWEST_IN_A_LOG = 600.0, 30  # s, and rows
MOST_IMPOSSIBLE_LONGWAVE = 0.2  # of the readings; with more, the sensor is at fault, and not just those rows
DIFFUSE_MARGIN = 5.0  # W/m²
# A stopped pump's meter seldom reads zero. This share of the running flow, or this much per m², is none.
TRICKLE_SHARE, TRICKLE_KG_S_M2 = 0.1, 1e-4
FLUSHING_S = 600.0


def frame_of(logs: Sequence[Log], collector: Collector) -> pd.DataFrame:
    """The rows in the order given, with `heat_w_m2` on gross area and the temperatures that follow."""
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
    """The flow at which half of all the fluid passed, a few wild readings aside."""
    flows = np.sort(flow[flow > 0].to_numpy())
    flows = flows[: len(flows) - -(-len(flows) // 200)]
    passed = np.cumsum(flows)
    return float(flows[np.searchsorted(passed, passed[-1] / 2)]) if len(flows) else 0.0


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
    if len(rows) < FEWEST_IN_A_LOG or rows.time_s.isna().any() or rows.t_fluid.isna().any():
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


def _missing(name: str, in_logs_only: bool = False) -> Callable[[pd.DataFrame, bool], pd.Series]:
    return lambda rows, dynamic: (
        rows[name].isna() & (rows[name].notna().mean() >= 0.5 and (dynamic or not in_logs_only))
    )


def _gap(rows: pd.DataFrame, _: bool) -> pd.Series:
    untimed = rows.time_s.isna() & (len(rows) >= FEWEST_IN_A_LOG and rows.time_s.notna().mean() >= 0.9)
    return untimed | rows.irradiance_w_m2.isna() | rows.t_in_c.isna() | rows.t_amb_c.isna()


def _repeated(rows: pd.DataFrame, _: bool) -> pd.Series:
    twice = rows.time_s.duplicated(keep=False) & rows.time_s.notna()
    readings = ["time_s", "irradiance_w_m2", "t_in_c", "t_amb_c", "heat_w_m2"]
    return rows.loc[twice, readings].duplicated().reindex(rows.index, fill_value=False)


RULES: dict[str, Rule] = {
    "flagged": Rule("the laboratory flags it", "exclude", lambda rows, _: rows.exclude, fault=False),
    "bad_reading": Rule(
        "a cell is unreadable or impossible; `fault` says which", "fault", lambda rows, _: rows.fault.notna()
    ),
    "gap": Rule("no irradiance, inlet or air temperature; or no time, in a log", "irradiance_w_m2", _gap),
    "repeated_row": Rule("an earlier row has the same time and readings", "time", _repeated, fault=False),
    "no_flow": Rule(
        "under a tenth of the running flow, as with a stopped pump",
        "flow_kg_s",
        lambda rows, _: rows.stopped,
        fault=False,
    ),
    "no_heat_gain": Rule(
        "neither an efficiency, nor an outlet temperature and a flow", "t_out_c", lambda rows, _: rows.heat_w_m2.isna()
    ),
    "shading_step": Rule("part of a time-constant test", "test", fault=False),
    "pump_starting": Rule(
        "in a log, within ten minutes of a stopped pump, while the fluid that stood is flushed out",
        "flow_kg_s",
        lambda rows, dynamic: rows.running_s.between(0, FLUSHING_S) & dynamic,
        fault=False,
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
        "long-wave irradiance above what the air, and a simulator's lamps, could emit",
        "longwave_w_m2",
        lambda rows, _: rows.longwave_too_warm,
    ),
    "longwave_below_sky": Rule(
        "long-wave irradiance below what the clearest sky emits",
        "longwave_w_m2",
        lambda rows, _: longwave.too_cold(rows),
    ),
    "missing_wind": Rule("no wind, where most rows have it", "wind_m_s", _missing("wind_m_s")),
    "missing_longwave": Rule("no long-wave, where most rows have it", "longwave_w_m2", _missing("net_longwave")),
    "missing_diffuse": Rule("no diffuse, where most of a log has it", "diffuse_w_m2", _missing("diffuse_w_m2", True)),
    "missing_angle": Rule("no angle, where most of a log has it", "incidence_deg", _missing("incidence_deg", True)),
    "outlier": Rule("too far from the curve that the other rows give to be noise", "t_out_c"),
}
# These leave the rows that hold a measurement, from which the kind of test can be told.
FIRST_RULES = tuple(RULES)[: tuple(RULES).index("shading_step")]


def _check_longwave(rows: pd.DataFrame, collector: Collector) -> list[Finding]:
    """Set the column aside if it cannot be true. Dropping its rows would lose the rest of what they hold."""
    sound = in_use(rows)
    impossible = sound[longwave.too_warm(sound, collector) | longwave.too_cold(sound)]
    if len(impossible) <= MOST_IMPOSSIBLE_LONGWAVE * sound.net_longwave.count():
        return []
    message = (
        f"{len(impossible)} of {len(rows)} rows read {impossible.net_longwave.min():+.0f} to "
        f"{impossible.net_longwave.max():+.0f} W/m² from what the air emits (σ·Ta⁴), which cannot be true in this "
        "test, so longwave_w_m2 is not used and the curve is taken to hold the sky of its test"
    )
    rows["net_longwave"] = np.nan
    return [row_finding(impossible, collector, message, "longwave_w_m2", code="faulty_longwave")]


def _check_diffuse(rows: pd.DataFrame, collector: Collector) -> list[Finding]:
    """Report diffuse readings above the global ones. Their rows are kept, as they may be the only calm ones."""
    above = rows[rows.excluded_because.isna() & (rows.diffuse_w_m2 > rows.irradiance_w_m2 + DIFFUSE_MARGIN)]
    if above.empty:
        return []
    message = f"diffuse is above global in {len(above)} rows; they are kept, as all diffuse"
    return [row_finding(above, collector, message, "diffuse_w_m2", code="diffuse_above_global")]


def row_finding(
    rows: pd.DataFrame, collector: Collector, message: str, field: str, fault: bool = True, *, code: str
) -> Finding:
    """A finding that points at the first of `rows`."""
    first = rows.iloc[0]
    row = None if pd.isna(first.row) else int(first.row)
    source = None if pd.isna(first.source) else first.source
    return Finding("warning" if fault else "note", message, field, collector.collector_id, source, row, code=code)


def apply(rows: pd.DataFrame, names: Iterable[str]) -> None:
    """Fill `excluded_because` with the first of these rules that each row breaks."""
    left = in_use(rows)
    dynamic = is_dynamic(left)
    for name in names:
        if (applies := RULES[name].applies) and len(left) and (hit := applies(left, dynamic)).any():
            rows.loc[left.index[hit], "excluded_because"] = name
            left = left[~hit]


def screen(rows: pd.DataFrame, collector: Collector) -> list[Finding]:
    """Check the sensors, and apply the rules that follow FIRST_RULES."""
    findings = _check_longwave(rows, collector) + _check_diffuse(rows, collector)
    rows["longwave_too_warm"] = longwave.too_warm(rows, collector)
    apply(rows, (name for name in RULES if name not in FIRST_RULES))
    return findings


def exclusions(rows: pd.DataFrame, collector: Collector) -> list[Finding]:
    """One finding for each rule that excluded a row."""
    findings = []
    for name, rule in RULES.items():
        if len(places := np.flatnonzero(rows.excluded_because == name)):
            hit, field, meaning = rows.iloc[places[:8]], rule.field, rule.meaning
            if name == "bad_reading":
                field, _, cause = str(hit.fault.iloc[0]).partition(": ")
                meaning = cause if len(places) == 1 else f"in the first, {cause}"
            elif name == "gap":
                field = next(n for n in ("irradiance_w_m2", "t_in_c", "t_amb_c", "time_s") if pd.isna(hit[n].iloc[0]))
            points = ", ".join(map(str, hit.point)) + (" …" if len(places) > 8 else "")
            count = "test point" if len(places) == 1 else f"{len(places)} test points:"
            message = f"{count} {points} left out of the curve ({name}): {meaning}"
            findings.append(
                row_finding(
                    hit,
                    collector,
                    message,
                    field,
                    rule.fault,
                    code="outliers" if name == "outlier" else "rows_excluded",
                )
            )
    return findings
