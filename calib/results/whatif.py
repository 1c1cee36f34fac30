"""The answers of `predict` and `design`, for one collector each."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from calib.collector.plausibility import check_entry
from calib.companions import nasa
from calib.companions.design import design
from calib.fitting.solver import Calibration
from calib.rating.correction import Correction
from calib.records.collector import Collector
from calib.records.findings import Finding, InputError
from calib.records.measured import Conditions
from calib.records.specimen import Panel

Row = dict[str, Any]
_REPEATED = {"period", "hours", "irradiance_w_m2", "t_in_c", "t_amb_c"}


def predicted(
    panel: Panel, calibrations: Sequence[Calibration], day: Sequence[Conditions], gap: str, findings: list[Finding]
) -> list[Row]:
    """Return a row for each period of `day`."""
    correction, collector = Correction(panel.specimen, calibrations), panel.collector
    results = [nasa.predict(panel, correction, now, gap) for now in day]
    findings += nasa.limits(panel, day, results)
    whole_day, rows = nasa.all_day_efficiency(day, results), []
    for now, result in zip(day, results, strict=True):
        heat_kwh = result.heat_w_m2 * now.hours * collector.gross_area_m2 / 1000
        given = {"collector_id": collector.collector_id, **now.model_dump(include=_REPEATED)}
        rows.append(given | asdict(result) | {"heat_kwh": heat_kwh, "all_day_efficiency": whole_day})
    return rows


def designed(given: Collector, wind: float, correlation: str, findings: list[Finding]) -> list[Row]:
    """Return a row of a collectors table, with the loss breakdown after it; none if it is refused."""
    try:
        check_entry(given)
        result = design(given, wind, correlation, findings)
    except InputError as error:
        findings.append(given.finding("refused", str(error), error.field, code=error.code))
        return []
    balance, row = result.balance, result.collector.model_dump(include=set(Collector.columns()))
    row["standard"] = "ashrae93" if given.kind == "glazed" else "ashrae96"  # it needs one, though it was never tested
    row |= {f"u_{part}_w_m2_k": getattr(balance, f"u_{part}") for part in ("top", "back", "edge")}
    row |= {"u_loss_w_m2_k": balance.u_top + balance.u_back + balance.u_edge, "klein_u_top_w_m2_k": result.klein_u_top}
    return [row | {"fin_efficiency": balance.fin, "f_prime": balance.f_prime, "f_removal": balance.f_removal}]
