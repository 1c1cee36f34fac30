"""Fields worked out from other ways of stating them: slopes, b1, b2 and bu, and flows by volume or per panel."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from calib.physics import fluids
from calib.records.base import Record
from calib.records.findings import Finding, InputError, Severity
from calib.records.standards import STANDARDS
from calib.records.system import System
from warehouse.readers.values import cells

_FIELD_OF = {"intercept": "eta0", "slope": "a1", "b2": "a3", "bu": "a6", "flow_l_s": "flow_kg_s"}
_FIELD_OF |= dict.fromkeys(("test_flow_kg_s", "test_flow_l_s", "test_flow_l_s_m2"), "test_flow_kg_s_m2")
_FUELS = System.choices_of("auxiliary")
_NOT_RATED_BACKUPS = {
    "heatpump|^hp(wh)?$|^hybrid": "a heat pump cannot be rated: its efficiency depends on the water and the air, "
    "which is not modelled",
    "^(none|no|solaronly)$": "a system with no backup cannot be rated, as OG-300 counts the energy bought to meet the "
    "whole load; `ideal` gives the share of the load that the sun meets",
}


class Note(NamedTuple):
    severity: Severity
    field: str
    message: str
    code: str
    value: Any = None  # what was derived or assumed, in the field's unit; or the cell that is in doubt

    def finding(self, record: Record) -> Finding:
        finding = record.finding(self.severity, self.message, self.field, code=self.code)
        return finding if self.value is None else finding.about(self.value, record.unit_of(self.field))


def kg_per_litre(fluid: str | None, glycol: float | None = None) -> float:
    return fluids.density(fluid, 20.0, glycol if glycol is None else min(max(glycol, 0.0), 0.6)) / 1000.0


def _set_once(figures: dict[str, Any], name: str, value: float | None, given_as: str) -> None:
    if value is not None:
        if figures.get(name) not in (None, value):
            message = f"{given_as} and {name} both give this figure, and they differ; keep only one"
            raise InputError(message, name, code="contradictory_figures")
        figures[name] = value


def _convert_curve_terms(figures: dict[str, Any]) -> Iterator[Note]:
    """Turn an intercept, a slope, b1, b2 and bu into a collector's fields, in place, and yield notes on them."""
    wind_form = "b2" in figures or "bu" in figures
    intercept, slope, b1, b2, bu = (figures.pop(name, None) for name in ("intercept", "slope", "b1", "b2", "bu"))
    if not wind_form and (figures.get("a1") is not None or slope is not None):
        _set_once(figures, "iam_b1", b1, "b1")
    else:
        _set_once(figures, "a1", b1, "b1")
    _set_once(figures, "a3", b2, "b2")
    if figures.get("eta0") is None and None in (figures.get("eta0hem"), figures.get("a1")):
        figures["eta0"] = intercept
        standard = STANDARDS.get(figures.get("standard") or "")
        if intercept and standard and standard.temperature_basis == "mean" and not figures.get("temperature_basis"):
            message = (
                f"an intercept (FRτα) refers to inlet temperature, but {standard.title} uses mean temperature; "
                "state which applies, as `inlet` or `mean`"
            )
            raise InputError(message, "temperature_basis", code="missing_value")
    if slope is not None and figures.get("a1") is not None:
        yield Note("note", "a1", "both a1 and a straight line's slope are given; a1 is used", code="figure_not_used")
    elif slope is not None:
        figures["a1"] = abs(slope)
        if figures.get("a2"):
            message = (
                "a straight line's slope already holds the quadratic loss, so a2 may count it twice. "
                "If this slope is the quadratic's linear term, rename its column to a1; otherwise remove a2"
            )
            yield Note("warning", "a2", message, code="slope_with_a2")
        if slope < 0:
            message = f"the slope of {slope:g} is taken as a loss of {-slope:g} W/m²K"
            yield Note("note", "a1", message, code="value_derived", value=-slope)
            if (figures.get("a2") or 0) < 0:
                message = "with a negative slope, the sign of a2 is unclear; give losses as positive"
                raise InputError(message, "a2", code="contradictory_figures")
    if bu is not None and (gain := figures.get("eta0hem") or figures.get("eta0")) is not None:
        _set_once(figures, "a6", gain * bu, "bu")


def derive_collector_fields(figures: dict[str, Any]) -> list[Note]:
    """Replace, in place, each figure that is not a field of Collector by its field. Return the notes on that."""
    notes = list(_convert_curve_terms(figures))
    mass, volume, volume_per_area = (figures.pop(f"test_flow_{unit}", None) for unit in ("kg_s", "l_s", "l_s_m2"))
    area = figures.get("gross_area_m2")
    if volume is not None or volume_per_area is not None:
        density = kg_per_litre(figures.get("test_fluid"), figures.get("glycol_fraction"))
        if volume is not None:
            mass = volume * density
        else:
            figures["test_flow_kg_s_m2"] = volume_per_area * density
    if mass is not None and area:
        figures["test_flow_kg_s_m2"] = mass / area
    return notes


def _read_backup(figures: dict[str, Any]) -> None:
    """Turn the words of `auxiliary`, such as `gas tankless`, into a fuel and a backup's volume."""
    words = cells.squash(figures["auxiliary"])
    for pattern, reason in _NOT_RATED_BACKUPS.items():
        if re.search(pattern, words):
            raise InputError(reason, "auxiliary", code="unsupported_backup")
    fuel, tankless = re.subn("tankless|instantaneous|ondemand", "", words)
    try:
        figures["auxiliary"] = cells.choice(fuel if tankless and fuel else figures["auxiliary"], _FUELS)
    except InputError as error:
        raise InputError(str(error), "auxiliary", code=error.code) from None
    if tankless:
        _set_once(figures, "backup_l", 0.0, "a tankless auxiliary")
        figures["layout"] = "two_tank"  # the heater follows the solar tank, and is not in it


def derive_system_fields(figures: dict[str, Any]) -> list[Note]:
    if figures.get("auxiliary") is not None:
        _read_backup(figures)
    if (volume := figures.pop("flow_l_s", None)) is not None:
        figures["flow_kg_s"] = volume * kg_per_litre(figures.get("loop_fluid"))
    if figures.get("circulation") in ("thermosiphon", "integral") and figures.get("flow_kg_s") == 0:
        del figures["flow_kg_s"]  # a way to say that there is no pump
    return []


def fields_of(names: Iterable[str], record: Record) -> dict[str, str]:
    """Return the field of the record that each of a row's figures went into. One that was not used has none."""
    names, fields = list(names), {}
    for name in names:
        if name == "b1":
            fields[name] = "iam_b1" if {"a1", "slope"} & set(names) and not {"b2", "bu"} & set(names) else "a1"
        elif (field := _FIELD_OF.get(name, name)) == name or field not in names:
            fields[name] = field
    return {name: field for name, field in fields.items() if getattr(record, field, None) is not None}
