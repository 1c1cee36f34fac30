"""Corrected curves, at the rating wind, as EnergyPlus objects and as a SAM library."""

import json
import re
from dataclasses import dataclass

import pandas as pd

from calib.collector.optics import modifier_of
from calib.collector.prepare import flow_capacity
from calib.constants import OUTDOOR_SKY
from calib.physics import fluids
from calib.physics.modifier import Modifier, nearest_polynomial
from calib.records.collector import Collector
from calib.records.findings import Finding
from warehouse import display
from warehouse.readers.exports import IDF_TITLE
from warehouse.readers.libraries.idf import IDF_CLASS
from warehouse.readers.libraries.sam import SAM_MARK
from warehouse.readers.read.derived_figures import kg_per_litre
from warehouse.store.snapshot import Snapshot

TYPE_NAMES = {"glazed": "Glazed Flat-Plate", "unglazed": "Unglazed Flat-Plate", "tubular": "Tubular"}
SAM_FILE_NAME = "SRCC Collectors.csv"  # SAM finds its library by this name


@dataclass(frozen=True)
class _Entry:
    collector: Collector
    curve: dict[str, float]
    modifier: Modifier
    water_kg_s: float  # the flow of water that carries the heat as the test's fluid did
    wind: float
    caveat: str  # of its rating in category C, on one line; empty if that is supported


def _exact_modifier(modifier: Modifier) -> str:
    """Return the modifier's own figures, for windrate to read back. The text is empty if b0 and b1 suffice."""
    figures = {f"iam_{angle:g}": value for angle, value in modifier.table}
    if modifier.longitudinal and not modifier.table:
        figures = {"iam_b0": modifier.b0, "iam_b1": modifier.b1}
    figures |= {f"iam_long_{angle:g}": value for angle, value in modifier.longitudinal}
    if modifier.kd is not None:
        figures["kd"] = modifier.kd
    return " ".join(f"{name}={value:z.12g}" for name, value in figures.items())


def _entries(snapshot: Snapshot, findings: list[Finding]) -> list[_Entry]:
    wind = json.loads(snapshot.about()["settings"])["rating_wind_m_s"]
    curves = {row["collector_id"]: row for row in snapshot.rows("corrected_curves") if row["wind_m_s"] == wind}
    fitted = {
        row["collector_id"]: Modifier(row["iam_b0"]) for row in snapshot.rows("test_fits") if row["iam_b0"] is not None
    }
    caveats = {row["collector_id"]: row["caveat"] for row in snapshot.rows("og100_ratings", category="C", day="clear")}
    entries = []
    for row in snapshot.rows("collectors"):
        given = {name: value for name, value in row.items() if name in Collector.model_fields}
        collector, name = Collector.model_validate(given), row["collector_id"]
        modifier, curve = modifier_of(collector, [], fitted.get(name)), curves[name]
        if curve["a4"]:
            curve = curve | {"eta0": display.outdoor_eta0(curve)}
            message = (
                f"the format has no sky term, so the loss to a sky of L = {OUTDOOR_SKY:g}·G is put into the intercept"
            )
            findings.append(collector.finding("note", message, "a4", code="export_approximates"))
        lost = {"a8": curve["a8"], "kd": modifier.kd}
        findings += [
            collector.finding("note", "the format has no such term; it is left out", term, code="export_drops_term")
            for term in lost
            if lost[term]
        ]
        if modifier.table or modifier.longitudinal:
            message = "the format has no table of angles, so the modifier is written as the nearest polynomial"
            findings.append(collector.finding("note", message, "iam_b0", code="export_approximates"))
        water = flow_capacity(collector, []) * collector.gross_area_m2 / fluids.specific_heat("water")
        caveat = " ".join((caveats[name] or "").split())
        entries.append(_Entry(collector, curve, modifier, water, wind, caveat))
    return entries


def idf_text(snapshot: Snapshot, findings: list[Finding]) -> str:
    parts = [f"{IDF_TITLE}{snapshot.run_id}. {display.NOT_OFFICIAL}\n"]
    taken = set[str]()
    for entry in _entries(snapshot, findings):
        collector, curve = entry.collector, entry.curve
        name = stem = re.sub(r"[,;!\x00-\x1f]", "_", collector.collector_id)
        while name.upper() in taken:  # EnergyPlus does not tell upper from lower case
            name = f"{stem} {len(taken)}" if name == stem else name + "_"
        taken.add(name.upper())
        if name != collector.collector_id:
            message = f"an IDF file cannot hold this id as it is, so it is written as {name!r}"
            findings.append(collector.finding("warning", message, "collector_id", code="export_renamed"))
        b0, b1 = nearest_polynomial(entry.modifier, terms=2)
        fields = {
            "Name": name,
            "Gross Area {m2}": collector.gross_area_m2,
            "Test Fluid": "Water",
            "Test Flow Rate {m3/s}": entry.water_kg_s / kg_per_litre("water") / 1000,
            "Test Correlation Type": "Inlet",
            "Coefficient 1 of Efficiency Equation": curve["eta0"],
            "Coefficient 2 of Efficiency Equation {W/m2-K}": -curve["a1"],
            "Coefficient 3 of Efficiency Equation {W/m2-K2}": -curve["a2"],
            "Coefficient 2 of Incident Angle Modifier": -b0,
            "Coefficient 3 of Incident Angle Modifier": -b1,
        }
        values = [value if isinstance(value, str) else f"{value:z.12g}" for value in fields.values()]
        ends = [","] * (len(values) - 1) + [";"]
        lines = [f"    {value + end:<26} !- {title}" for value, end, title in zip(values, ends, fields, strict=True)]
        # With these comments windrate reads the collector back as it was, and does not correct the curve twice.
        comments = {
            "Not Supported": entry.caveat,
            "Optical Type": TYPE_NAMES[collector.kind],
            "Test Wind": f"{entry.wind!r} m/s",
            "Exact Modifier": _exact_modifier(entry.modifier),
            "a2 Dropped": "true" if collector.a2_dropped else "",
        }
        heading = [f"! {title}: {value}" for title, value in comments.items() if value]
        parts.append("\n".join([*heading, f"  {IDF_CLASS},", *lines]) + "\n")
    return "\n".join(parts)


def sam_text(snapshot: Snapshot, findings: list[Finding]) -> str:
    """Return SAM's library. SAM ignores the last seven columns, which keep the figures that it has no place for."""
    # Each title has its unit, and SAM's variable. A column with no variable is ignored.
    header = {
        "Name": ("Units", "[0]"), "SRCC Number": ("", "srcc_num"), "Type": ("", "srcc_type"),
        "Test Fluid": ("", "srcc_test_fluid"), "Test Flow Rate": ("kg/s", "srcc_test_flow"),
        "Area": ("m2", "srcc_area"),
        "FRta": ("", "srcc_FRta"), "FRUL": ("W/m2-C", "srcc_FRUL"), "IAM": ("", "srcc_iam"),
        "a2": ("W/m2-C2", ""), "IAM b1": ("", ""), "Test Wind": ("m/s", ""),
        "IAM b0": ("", ""), "Exact Modifier": ("", ""), "a2 Dropped": ("", ""), "Not Supported": ("", ""),
    }  # fmt: skip
    rows: list[tuple] = list(zip(*header.values(), strict=True))
    entries = _entries(snapshot, findings)
    names = [
        " ".join(filter(None, (e.collector.manufacturer, e.collector.model))) or e.collector.collector_id
        for e in entries
    ]
    repeated = pd.Series(names).duplicated(keep=False)
    for entry, name, is_repeated in zip(entries, names, repeated, strict=True):
        c, curve = entry.collector, entry.curve
        title = f"{name} ({c.collector_id})" if is_repeated else name
        identity = (title + SAM_MARK if entry.caveat else title, c.collector_id, TYPE_NAMES[c.kind], 0)
        one_term, _ = nearest_polynomial(entry.modifier, terms=1)
        b0, b1 = nearest_polynomial(entry.modifier, terms=2)
        read = (entry.water_kg_s, c.gross_area_m2, curve["eta0"], curve["a1"], one_term)
        exact = ("" if b0 == one_term else b0, _exact_modifier(entry.modifier), "true" if c.a2_dropped else "")
        rows.append((*identity, *read, curve["a2"], b1, entry.wind, *exact, entry.caveat))
        if entry.modifier.b1 and not entry.modifier.longitudinal:
            message = f"SAM takes only one modifier term, so the nearest is written: b0 = {one_term:.3f}"
            findings.append(c.finding("note", message, "iam_b1", code="export_approximates"))
    if curved := sum(bool(entry.curve["a2"]) for entry in entries):
        message = f"SAM has no quadratic loss, so it will ignore the a2 of {curved} of these collectors"
        findings.append(Finding("warning", message, "a2", code="export_drops_term"))
    return display.csv_text(pd.DataFrame(rows, columns=list(header), dtype=object))
