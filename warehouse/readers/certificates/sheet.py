"""One certificate as a collector: its identity, kind, size, materials and test conditions."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from calib.constants import FOOT, FT2, GALLON_L
from calib.records.collector import Collector
from calib.records.findings import Finding, InputError
from calib.records.standards import STANDARDS, area_bases
from warehouse.readers.certificates.curve import WIND_UNITS, read_curve
from warehouse.readers.certificates.labels import NUMBER, Printed, find_quantity, first_value_of, texts_after
from warehouse.readers.certificates.modifier import read_modifier
from warehouse.readers.certificates.ratings import read_ratings
from warehouse.readers.certificates.source import split_certificates
from warehouse.readers.contents import Contents
from warehouse.readers.read.derived_figures import derive_collector_fields
from warehouse.readers.values.standards import standards_in, titles

_POUND = 0.45359237
_PER_AREA = r"[\s*./-]{0,3}"
# Field → its SI spellings, its inch-pound spellings, each with its size in the field's unit.
_AREA = ({r"m\s?\^?2|sq\.? ?m|m\b": 1.0}, {r"ft\s?\^?2|sq\.? ?ft|ft\b": FT2})
_LENGTH = ({"mm": 1e-3, "cm": 1e-2, r"m\b": 1.0}, {r"in\b": 0.0254, "ft": FOOT})
_FLOWS = {
    "test_flow_kg_s_m2": (
        {rf"kg\s?/\s?\(?s{_PER_AREA}m": 1.0, rf"kg\s?/\s?\(?hr?{_PER_AREA}m": 1 / 3600},
        {rf"lbm?\s?/\s?\(?hr?{_PER_AREA}ft": _POUND / 3600 / FT2},
    ),
    "test_flow_l_s_m2": ({rf"m[l1I]\s?/\s?\(?s{_PER_AREA}m": 1e-3}, {rf"gpm{_PER_AREA}ft": GALLON_L / 60 / FT2}),
    "test_flow_l_s": ({r"m[l1I]\s?/\s?s": 1e-3, r"l\s?/\s?s": 1.0, r"l\s?/\s?min": 1 / 60}, {"gpm": GALLON_L / 60}),
    "test_flow_kg_s": ({r"kg\s?/\s?s": 1.0}, {r"lbm?\s?/\s?h": _POUND / 3600}),
}
# Label → (pattern, the figures that it implies); the first match counts. Values are handbook ones.
_MATERIALS: dict[str, tuple[tuple[str, dict[str, Any]], ...]] = {
    "coating": (
        ("moderately|semi", {}),
        (r"no[nt]-? ?selective", {"coating": "nonselective"}),
        ("selective|chrome|nickel|tinox|titanium|sputter|cermet|crystal", {"coating": "selective"}),
        ("paint|enamel|powder|none", {"coating": "nonselective"}),
    ),
    "outer_cover": (
        ("low[- ]iron|water white", {"cover_transmittance": 0.91}),
        ("glass|polycarbonate|lexan|acrylic|plastic", {"cover_transmittance": 0.86}),
    ),
    "inner_cover": (
        (r"^(?:none|n/?a|-+)(?!\w)", {"covers": 1}),
        ("glass|film|teflon|tedlar|poly|plastic", {"covers": 2}),
    ),
    "absorber": (
        (r"(?:plate|fin)\W+alumin|^alumin", {"plate_conductivity_w_m_k": 205.0}),
        (r"(?:plate|fin)\W+copper|^copper", {"plate_conductivity_w_m_k": 385.0}),
    ),
    "back_insulation": (
        ("^none", {"back_insulation_m": 0.0}),
        ("foam.*(?:fib|wool)|(?:fib|wool).*foam", {"insulation_conductivity_w_m_k": 0.032}),
        ("foam|isocyanurate|urethane", {"insulation_conductivity_w_m_k": 0.026}),
        ("fib|wool", {"insulation_conductivity_w_m_k": 0.040}),
    ),
    "side_insulation": (("^none", {"edge_insulation_m": 0.0}),),
}
# A sheet's equation spells out its own wind origin, so an open edition can be held as one with plain u.
_WITH_PLAIN_WIND = {"iso9806": "iso9806:1995", "en12975": "iso9806:2013"}


def _read_kind(text: str, doubts: list[Finding]) -> str:
    printed = first_value_of(text, "type") or ""
    words = re.findall("[a-z]+", printed.lower().replace("un-", "un"))
    if {"air", "ics", "integral", "concentrating", "transpired", "thermosiphon"} & set(words):
        message = (
            f"{printed!r} collectors are not rated; "
            "windrate rates glazed, unglazed and tubular collectors that heat a liquid"
        )
        raise InputError(message, "kind", code="unsupported_collector")
    for word, kind in (
        ("unglazed", "unglazed"),
        ("tubular", "tubular"),
        ("tube", "tubular"),
        ("evacuated", "tubular"),
        ("glazed", "glazed"),
    ):
        if word in words:
            return kind
    near = difflib.get_close_matches(words[0], Collector.choices_of("kind"), 1, 0.6) if words else []
    cover = first_value_of(text, "outer_cover")
    by_cover = cover and ("unglazed" if cover.lower().startswith("none") else "glazed")
    if near and (near == ["tubular"] or by_cover in (None, near[0])):
        kind = near[0]
    elif by_cover and "flat" in words:
        kind = by_cover
    else:
        message = (
            f"the collector type {printed!r} is not glazed, unglazed or tubular; correct it in the certificate's text"
        )
        raise InputError(message, "kind", code="unknown_word")
    message = f"the collector type reads {printed!r}, and is taken as {kind}; check that this is right"
    doubts.append(Finding("warning", message, "kind", code="sheet_guess").about(kind))
    return kind


def _read_measure(
    text: str, label: str, name: str, units: tuple[dict[str, float], ...], doubts: list[Finding]
) -> float | None:
    """Return a label's SI figure, checked against its inch-pound one; or else that one, converted."""
    values = " ".join(texts_after(text, label))
    si, inch_pound = (find_quantity(values, spellings) for spellings in units)
    if si and inch_pound and not si.agrees_with(inch_pound, 0.01):
        message = (
            f"the SI figure gives {si.value:.4g}, but the inch-pound one gives {inch_pound.value:.4g} "
            f"({' '.join(values.split())}). The SI figure is used; check which is misprinted"
        )
        doubts.append(Finding("warning", message, name, code="sheet_units_differ"))
    found = si or inch_pound
    return found.value if found else None


def _read_test_conditions(text: str, doubts: list[Finding]) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for name, units in _FLOWS.items():
        if flow := _read_measure(text, "flow", "test_flow_kg_s_m2", units, doubts):
            figures[name] = flow
            break
    else:
        if re.search(r"\d", stated := " ".join(texts_after(text, "flow"))):
            message = f"the test flow cannot be read from {stated[:40]!r}; write it with a unit such as kg/s or gpm"
            doubts.append(Finding("warning", message, "test_flow_kg_s_m2", code="sheet_illegible"))
    fluid = (first_value_of(text, "fluid") or "").lower()
    for word, name in (("ethylene", "ethylene_glycol"), ("glycol", "propylene_glycol"), ("water", "water")):
        if word in fluid:
            figures.setdefault("test_fluid", name)
    if "glycol" in fluid and (share := find_quantity(fluid, {"%": 0.01})):
        figures["glycol_fraction"] = share.value
    if wind := find_quantity(" ".join(texts_after(text, "wind")), WIND_UNITS):
        figures["test_wind_m_s"] = wind.value
    if re.match(r"air\b", fluid):
        message = "the test fluid is air, and collectors that heat air are not rated"
        raise InputError(message, "test_fluid", code="unsupported_collector")
    return figures


def _read_materials(text: str, labels: Iterable[str]) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for label in labels:
        if value := first_value_of(text, label):
            matches = (implied for pattern, implied in _MATERIALS[label] if re.search(pattern, value, re.IGNORECASE))
            figures |= next(matches, {})
    return figures


def _read_construction(text: str, kind: str) -> dict[str, Any]:
    """Return what the sheet says of the construction, as far as the model of this kind of collector uses it."""
    if kind == "tubular":
        return {}
    if kind == "glazed":
        return _read_materials(text, _MATERIALS)
    figures = _read_materials(text, ["coating"])
    # A sheet prints either the ratio, or both of its figures, as in 0.90/0.95.
    for value in texts_after(text, "sky_ratio"):
        if ratio := re.match(rf"({NUMBER})(?: ?/ ?({NUMBER}))?", value):
            absorptivity = Printed.of(ratio[2] or "1").value
            return figures | {"sky_ratio": Printed.of(ratio[1]).value / (absorptivity or 1.0)}
    return figures


def _read_area_basis(text: str, named: list[str]) -> str | None:
    """Return the area that the curve is on. None leaves it to the standards that are named, which must agree."""
    if re.search(r"(?i)(?:based +on|related +to|referred +to) +(?:the +)?(?:net +)?aperture", text):
        return "aperture"
    if not named or re.search(r"(?i)(?:based +on|related +to|referred +to) +(?:the +)?gross", text):
        return "gross"
    bases = set().union(*map(area_bases, named))
    if len(bases) > 1:
        message = (
            f"the certificate names {titles(named)}, and does not say which area its curve is on: aperture, as in "
            "EN 12975-2, or gross, as in ISO 9806. Which edition was it tested to?"
        )
        raise InputError(message, "area_basis", code="edition_open")
    return None


def _read_temperature_basis(text: str, standard: str, doubts: list[Finding]) -> str:
    stated = re.search(r"P\)?\s?=\s?\(?T_?\s?([im])", text) or re.search(r"T_?\s?([im])n?\s?-\s?T_?\s?a", text)
    if stated:
        return "mean" if stated[1] == "m" else "inlet"
    usual = "mean" if standard == "en12975-2" else "inlet"
    if STANDARDS[standard].temperature_basis != "inlet":
        message = (
            "the certificate does not say whether ΔT uses the inlet or the mean fluid temperature. "
            f"The {usual} is assumed; check that against the test report"
        )
        doubts.append(Finding("warning", message, "temperature_basis", code="sheet_guess").about(usual))
    return usual


def _choose_standard(text: str, named: list[str], figures: dict[str, Any], doubts: list[Finding]) -> str:
    wind_terms = bool(figures.get("a3") or figures.get("a6"))
    if len(named) > 1:
        message = (
            f"the certificate names {titles(named)}. The first is assumed; check which one the collector was tested to"
        )
        doubts.append(Finding("warning", message, "standard", code="sheet_guess").about(named[0]))
    if named:
        return _WITH_PLAIN_WIND.get(named[0], named[0]) if wind_terms else named[0]
    if figures["kind"] == "unglazed":
        return "iso9806:1995" if wind_terms else "ashrae96"
    later_layout = re.search(r"(?i)kilowatt|test +mass +flow", text)
    return "iso9806:1995" if later_layout or wind_terms else "ashrae93"


def _read_figures(text: str, named: list[str], doubts: list[Finding]) -> dict[str, Any]:
    kind = _read_kind(text, doubts)
    area = _read_measure(text, "gross_area", "gross_area_m2", _AREA, doubts)
    if area is None:
        message = (
            "no gross area with its unit was found; add a line such as 'Gross Area: 2.5 m²' to the certificate's text"
        )
        raise InputError(message, "gross_area_m2", code="missing_value")
    supplier = first_value_of(text, "supplier")
    figures = {
        "manufacturer": supplier and re.split(r" (?=\d{2,6} [A-Z\d]|P\.? ?O\.? Box)", supplier)[0],
        "model": first_value_of(text, "model"),
        "kind": kind,
        "gross_area_m2": area,
        "aperture_area_m2": _read_measure(text, "aperture_area", "aperture_area_m2", _AREA, doubts) or None,
        **{
            f"{side}_m": _read_measure(text, side, f"{side}_m", _LENGTH, doubts) or None for side in ("length", "width")
        },
        **_read_test_conditions(text, doubts),
        **_read_construction(text, kind),
    }
    published, table_doubts = read_ratings(text, area)
    for more, found in (
        read_curve(text, kind == "unglazed"),
        read_modifier(text),
        ({"published": published}, table_doubts),
    ):
        figures |= more
        doubts += found
    figures["standard"] = _choose_standard(text, named, figures, doubts)
    figures["temperature_basis"] = _read_temperature_basis(text, figures["standard"], doubts)
    figures["area_basis"] = _read_area_basis(text, named)
    # The equation was multiplied out in u; a record holds it in its standard's own u − 3 m/s.
    origin = STANDARDS[figures["standard"]].wind_origin
    figures["eta0"] -= origin * figures.get("a6", 0.0)
    figures["a1"] += origin * figures.get("a3", 0.0)
    derive_collector_fields(figures)
    return figures


def read_sheets(text: str, source: str, out: Contents, numbered: bool = True) -> None:
    """Add a collector or a refusal for each certificate in plain `text`. If `numbered`, findings cite its lines."""
    for line, part in split_certificates(text):
        row = line if numbered else None
        number = first_value_of(part, "number")
        name = number.split()[0] if number else first_value_of(part, "model")
        doubts: list[Finding] = []
        if not number:
            message = "no certification number was found, so the model's name is used as the collector's id"
            doubts.append(Finding("warning", message, "collector_id", code="no_certificate_number"))
        named = standards_in(part)
        try:
            figures = _read_figures(part, named, doubts)
        except InputError as error:
            out.refuse(error, source, row, name)
            continue
        if collector := out.add(Collector, {**figures, "collector_id": name}, source, row):
            out.findings += [replace(doubt, record_id=collector.record_id, source=source, row=row) for doubt in doubts]
            if collector.standard not in named:
                said = "no edition of its test standard" if named else "no test standard"
                message = f"the certificate names {said}, so {collector.standard} is assumed, which suits its equation"
                out.findings.append(collector.assumption("standard", collector.standard, message))
