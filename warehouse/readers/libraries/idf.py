"""Collectors as the objects of an EnergyPlus IDF file."""

import re
from collections.abc import Iterator
from typing import Any

from calib.physics import fluids
from calib.records.collector import Collector
from calib.records.findings import InputError, Severity
from calib.records.found import Origin
from warehouse.readers import limits
from warehouse.readers.contents import Contents
from warehouse.readers.libraries.common import add_collector, exact_modifier, keep_doubt, read_field
from warehouse.readers.limits import cut_short
from warehouse.readers.read.derived_figures import kg_per_litre
from warehouse.readers.values import cells

IDF_FAMILY = "SolarCollectorPerformance:"
IDF_CLASS = f"{IDF_FAMILY}FlatPlate"
# The loss at ΔT = 20 K, in W/m²K, that no collector with a cover reaches. In EnergyPlus's library the leakiest
# glazed one has 10.7, and the pool panels 14.9 or more.
_UNGLAZED_LOSS = 12.0
_TUBULAR_LOSS, _TUBULAR_B0 = 2.0, -0.2  # no flat plate there loses so little, or gains so much at an angle
_OTHER_OBJECTS = {
    "integralcollectorstorage": "an integral collector-storage (ICS) unit, given by its construction and with no test "
    "curve; give its tested curve in a collectors table, and a system whose `circulation` is `integral`",
    "photovoltaicthermal": "a photovoltaic-thermal (PVT) collector with no test curve; give its tested curve in a "
    "collectors table",
}
# After the name: the fluid, the basis, and each number's field with the sign that makes a loss positive.
_IDF_NUMBERS = {
    2: ("gross_area_m2", 1), 4: ("test_flow_l_s", 1000), 6: ("eta0", 1), 7: ("a1", -1), 8: ("a2", -1),
    9: ("iam_b0", -1), 10: ("iam_b1", -1),
}  # fmt: skip
_FORTRAN = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d)")  # the exponent in 3.88D-05


def is_idf(text: str) -> bool:
    return re.search(rf"(?im)(?:^|;)[ \t]{{0,80}}{IDF_FAMILY}[\w:]{{1,60}}\s{{0,80}},", text) is not None


def _split_objects(text: str) -> Iterator[tuple[int, list[str], str, bool]]:
    """Yield each object's first line, its fields, the comments above it, and whether it was closed."""
    start, parts, comments = 0, list[str](), list[str]()
    for number, line in enumerate(text.split("\n"), 1):
        code, _, comment = line.partition("!")
        if not code.strip():
            comments.append(comment)
            continue
        if parts and code.strip().lower().startswith(IDF_CLASS.lower()):
            yield start, "".join(parts).split(","), "", False
            parts = []
        *closed, rest = code.split(";")
        for piece in closed:
            yield start if parts else number, "".join([*parts, piece]).split(","), "\n".join(comments), True
            parts, comments = [], []
        if rest.strip():
            start = start if parts else number
            parts.append(rest + " ")
    if parts:
        yield start, "".join(parts).split(","), "", False


def _read_figures(fields: list[str], comments: str) -> dict[str, Any]:
    if not 8 <= len(fields) <= 11:
        message = f"the object has {len(fields) - 1} fields, but needs 7 to 10; check its commas"
        raise InputError(message, code="bad_idf_object")
    figures: dict[str, Any] = {"collector_id": fields[1].strip() or None}
    for index, (name, factor) in _IDF_NUMBERS.items():
        if index < len(fields) and fields[index].strip():
            figures[name] = factor * read_field(name, cells.number, _FORTRAN.sub("e", fields[index])) + 0.0
    if figures.get("a1", 0) < 0:
        message = "coefficient 2 of the efficiency equation must be negative in an IDF file"
        raise InputError(message, "a1", code="bad_idf_object")
    figures.setdefault("iam_b0", 0.0)  # as EnergyPlus reads a blank
    figures["test_fluid"] = read_field(
        "test_fluid", cells.choice, fields[3].strip() or "water", Collector.choices_of("test_fluid")
    )
    figures["temperature_basis"] = read_field("temperature_basis", cells.choice, fields[5], ("inlet", "mean", "outlet"))
    if kinds := re.findall(r"(?i)optical +type *:(.*)", comments):
        figures["kind"] = read_field("kind", cells.choice, kinds[-1], Collector.choices_of("kind"))
    if winds := re.findall(r"(?i)test +wind *: *(\S+) *m/s", comments):
        figures["test_wind_m_s"] = read_field("test_wind_m_s", cells.number, winds[-1])
    if modifiers := re.findall(r"(?i)exact +modifier *:(.*)", comments):
        figures |= exact_modifier(modifiers[-1])
    if dropped := re.findall(r"(?i)a2 +dropped *:(.*)", comments):
        figures["a2_dropped"] = read_field("a2_dropped", cells.truth, dropped[-1])
    return figures


def _convert_to_inlet(figures: dict[str, Any]) -> float:
    """Bring a curve on outlet temperature to the inlet, and return the factor (Duffie and Beckman, section 6.19).

    factor = 1/(1 + a1·A/(ṁ·cp)), at the test flow. It is exact for a straight line, and is applied to a2 as well.
    """
    flow, area, fluid = figures.get("test_flow_l_s", 0), figures.get("gross_area_m2", 0), figures["test_fluid"]
    if flow <= 0:
        message = (
            "a curve on outlet temperature needs its test flow to be converted to inlet temperature; "
            "fill in the Test Flow Rate field"
        )
        raise InputError(message, "test_flow_kg_s_m2", code="bad_idf_object")
    capacity = flow * kg_per_litre(fluid) * fluids.specific_heat(fluid)
    factor: float = 1 / (1 + figures.get("a1", 0) * max(area, 0) / capacity)
    figures |= {name: figures[name] * factor for name in ("eta0", "a1", "a2") if name in figures}
    figures["temperature_basis"] = "inlet"
    return factor


def add_idf_object(fields: list[str], comments: str, source: str, row: int, out: Contents) -> None:
    """Add the collector whose `fields` are in the order of an IDF file, from the class on. Raise InputError."""
    figures = _read_figures(fields, comments)
    loss, has_kind = figures.get("a1", 0) + 20 * figures.get("a2", 0), "kind" in figures
    figures.setdefault("kind", "unglazed" if loss > _UNGLAZED_LOSS else "glazed")
    factor = _convert_to_inlet(figures) if figures["temperature_basis"] == "outlet" else None
    names = {1: "collector_id", 3: "test_fluid", 5: "temperature_basis"} | {
        at: name for at, (name, _) in _IDF_NUMBERS.items()
    }
    given = sorted((at, name) for at, name in names.items() if at < len(fields) and fields[at].strip())
    origins = {name: Origin(name, source, None, f"line {row}, field {at}", fields[at].strip()) for at, name in given}
    if not (collector := add_collector(figures, origins, source, row, out)):
        return
    if caveat := re.search(r"(?im)^ *not supported *:(.+)", comments):
        keep_doubt(collector, caveat[1], out)
    if factor:
        message = (
            f"the curve is on outlet temperature, so it is multiplied by {factor:.4f} to convert it to inlet "
            "temperature at the test flow"
        )
        out.findings.append(collector.assumption("temperature_basis", "inlet", message, code="value_derived"))
    if not has_kind and collector.kind == "unglazed":
        message = (
            f"the object states no kind, so unglazed is assumed: no covered collector loses {loss:.3g} W/m²K. "
            "To confirm it, add `! Optical Type: Unglazed` above the object"
        )
        out.findings.append(collector.finding("warning", message, "kind", code="kind_inferred").about(collector.kind))
    elif not has_kind and (loss < _TUBULAR_LOSS or (collector.iam_b0 or 0) < _TUBULAR_B0):
        message = (
            "the object states no kind, so glazed is assumed, but the curve is like a tube's. "
            "If it is an evacuated tube, add `! Optical Type: Tubular` above the object"
        )
        out.findings.append(collector.finding("warning", message, "kind", code="kind_inferred").about(collector.kind))
    elif not has_kind:
        message = (
            "the object states no kind, so glazed is assumed. "
            "To state another in an IDF file, add a comment such as `! Optical Type: Tubular` above the object"
        )
        out.findings.append(collector.assumption("kind", collector.kind, message))


def say_not_read(idf_class: str, name: str | None, source: str, row: int, alone: bool, out: Contents) -> None:
    """Report a collector object that is not a flat plate. It is a refusal if the file has no flat plate."""
    what = next((text for key, text in _OTHER_OBJECTS.items() if key in idf_class.lower()), f"not a {IDF_CLASS}")
    message = f"{idf_class[:70]} objects are not read: this is {what}"
    severity: Severity = "refused" if alone else "warning"
    out.say(severity, message, source, row, name, code="unsupported_collector", value=idf_class[:70])


def read_idf(text: str, source: str, out: Contents) -> None:
    limits.within(text.count(";"), limits.ROWS, "objects")
    objects = list(_split_objects(text))
    alone = all(fields[0].strip().lower() != IDF_CLASS.lower() for _, fields, _, _ in objects)
    if objects and not objects[-1][3]:
        row, fields, _, _ = objects.pop()
        named = len(fields) > 2 and fields[0].strip().lower() == IDF_CLASS.lower()
        out.refuse(
            cut_short("the last object has no semicolon"), source, row, fields[1].strip()[:100] if named else None
        )
    for row, fields, comments, closed in objects:
        name = fields[1].strip()[:100] if len(fields) > 1 else None
        if fields[0].strip().lower() != IDF_CLASS.lower():
            if fields[0].strip().lower().startswith("solarcollectorperformance"):
                say_not_read(fields[0].strip(), name, source, row, alone, out)
            elif IDF_FAMILY.lower() in fields[0].lower():
                message = "there is stray text before this object; remove it, or make it a comment with `!`"
                out.say("refused", message, source, row, name, code="bad_idf_object")
            continue
        try:
            if not closed:
                message = "the object does not end with a semicolon; add one after its last field"
                raise InputError(message, code="bad_idf_object")
            add_idf_object(fields, comments, source, row, out)
        except InputError as error:
            out.refuse(error, source, row, name)
