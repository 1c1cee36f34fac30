"""Corrected curves, at the rating wind, as EnergyPlus objects and as a SAM library."""

import json
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.optics import modifier_of
from calib.physics import fluids
from calib.physics.modifier import POLYNOMIAL_LIMIT, Modifier, obliquity
from calib.prepare import flow_capacity
from calib.records.collector import Collector
from calib.records.findings import Finding
from warehouse import display
from warehouse.readers.catalogues import IDF_CLASS
from warehouse.readers.tables.derive import kg_per_litre
from warehouse.store.snapshot import Snapshot

TYPE_NAMES = {"glazed": "Glazed Flat-Plate", "unglazed": "Unglazed Flat-Plate", "tubular": "Tubular"}


@dataclass(frozen=True)
class _Entry:
    collector: Collector
    curve: dict[str, float]
    b0: float
    b1: float
    water_kg_s: float  # the flow of water that carries the heat as the test's fluid did
    wind: float


def _polynomial(modifier: Modifier) -> tuple[float, float]:
    if not modifier.table:
        return modifier.b0, modifier.b1
    angles = np.arange(10.0, POLYNOMIAL_LIMIT + 1, 10.0)
    s = obliquity(angles)
    b0, b1 = np.linalg.lstsq(np.column_stack([s, s * s]), 1 - modifier.beam(angles), rcond=None)[0]
    return float(b0), float(b1)


def _entries(snapshot: Snapshot, findings: list[Finding]) -> list[_Entry]:
    wind = json.loads(snapshot.about()["settings"])["rating_wind_m_s"]
    curves = {row["collector_id"]: row for row in snapshot.rows("corrected_curves") if row["wind_m_s"] == wind}
    fitted = {
        row["collector_id"]: Modifier(row["iam_b0"]) for row in snapshot.rows("test_fits") if row["iam_b0"] is not None
    }
    entries = []
    for row in snapshot.rows("collectors"):
        collector, name = Collector.model_validate(row), row["collector_id"]
        modifier, curve = modifier_of(collector, [], fitted.get(name)), curves[name]
        lost = {"a4": curve["a4"], "a8": curve["a8"], "kd": modifier.kd}
        findings += [
            collector.finding("note", "the format has no such term; it is left out", term)
            for term in lost
            if lost[term]
        ]
        if modifier.table:
            findings.append(
                collector.finding("note", "the modifier's table is written as the nearest polynomial", "iam_b0")
            )
        water = flow_capacity(collector, []) * collector.gross_area_m2 / fluids.specific_heat("water")
        entries.append(_Entry(collector, curve, *_polynomial(modifier), water, wind))
    return entries


def idf_text(snapshot: Snapshot, findings: list[Finding]) -> str:
    parts = [f"! Wind-corrected curves from windrate run {snapshot.run.run_id}. {display.NOT_OFFICIAL}\n"]
    taken = set[str]()
    for entry in _entries(snapshot, findings):
        collector, curve = entry.collector, entry.curve
        name = stem = re.sub(r"[,;!\x00-\x1f]", "_", collector.collector_id)
        while name.upper() in taken:  # EnergyPlus does not tell upper from lower case
            name = f"{stem} {len(taken)}" if name == stem else name + "_"
        taken.add(name.upper())
        if name != collector.collector_id:
            findings.append(
                collector.finding("warning", f"written as {name!r}, which an IDF file can hold", "collector_id")
            )
        fields = {
            "Name": name,
            "Gross Area {m2}": collector.gross_area_m2,
            "Test Fluid": "Water",
            "Test Flow Rate {m3/s}": entry.water_kg_s / kg_per_litre("water") / 1000,
            "Test Correlation Type": "Inlet",
            "Coefficient 1 of Efficiency Equation": curve["eta0"],
            "Coefficient 2 of Efficiency Equation {W/m2-K}": -curve["a1"],
            "Coefficient 3 of Efficiency Equation {W/m2-K2}": -curve["a2"],
            "Coefficient 2 of Incident Angle Modifier": -entry.b0,
            "Coefficient 3 of Incident Angle Modifier": -entry.b1,
        }
        values = [value if isinstance(value, str) else f"{value:z.12g}" for value in fields.values()]
        ends = [","] * (len(values) - 1) + [";"]
        lines = [f"    {value + end:<26} !- {title}" for value, end, title in zip(values, ends, fields, strict=True)]
        # With these two comments windrate reads the kind back, and does not correct the curve twice.
        heading = [
            f"! Optical Type: {TYPE_NAMES[collector.kind]}",
            f"! Test Wind: {entry.wind!r} m/s",
            f"  {IDF_CLASS},",
        ]
        parts.append("\n".join([*heading, *lines]) + "\n")
    return "\n".join(parts)


def sam_text(snapshot: Snapshot, findings: list[Finding]) -> str:
    """SAM passes over a column with no variable in the third row, so the last three keep what it has no place for."""
    header = {
        "Name": ("Units", "[0]"), "SRCC Number": ("", "srcc_num"), "Type": ("", "srcc_type"),
        "Test Fluid": ("", "srcc_test_fluid"), "Test Flow Rate": ("kg/s", "srcc_test_flow"),
        "Area": ("m2", "srcc_area"),
        "FRta": ("", "srcc_FRta"), "FRUL": ("W/m2-C", "srcc_FRUL"), "IAM": ("", "srcc_iam"),
        "a2": ("W/m2-C2", ""), "IAM b1": ("", ""), "Test Wind": ("m/s", ""),
    }  # fmt: skip
    rows: list[tuple] = list(zip(*header.values(), strict=True))
    entries = _entries(snapshot, findings)
    names = [
        " ".join(filter(None, (e.collector.manufacturer, e.collector.model))) or e.collector.collector_id
        for e in entries
    ]
    repeated = pd.Series(names).duplicated(keep=False)
    for entry, name, again in zip(entries, names, repeated, strict=True):
        c, curve = entry.collector, entry.curve
        identity = (f"{name} ({c.collector_id})" if again else name, c.collector_id, TYPE_NAMES[c.kind], 0)
        rows.append(
            (
                *identity,
                entry.water_kg_s,
                c.gross_area_m2,
                curve["eta0"],
                curve["a1"],
                entry.b0,
                curve["a2"],
                entry.b1,
                entry.wind,
            )
        )
    if curved := sum(bool(entry.curve["a2"] or entry.b1) for entry in entries):
        message = f"SAM has no quadratic terms; {curved} collectors have them, in columns that it passes over"
        findings.append(Finding("warning", message, "a2"))
    return display.csv_text(pd.DataFrame(rows, columns=list(header), dtype=object))
