"""A sheet's efficiency equation, audited against its other statements on the sheet."""

import re
from dataclasses import dataclass
from typing import Any

from calib.constants import BTU_H_FT2_F, FOOT, MPH
from calib.records.findings import Finding, InputError
from warehouse.readers.certificates.equations import ONE, WIND, X_SQUARED, X_WIND, Polynomial, X, parse_polynomial
from warehouse.readers.certificates.labels import NUMBER, Printed, find_quantity, texts_after

# Our name, the sign that makes a loss positive, the size of the inch-pound unit, and the difference that
# rounding explains.
_TERMS = {
    ONE: ("eta0", 1, 1.0, 0.002),
    X: ("a1", -1, BTU_H_FT2_F, 0.01),
    X_SQUARED: ("a2", -1, BTU_H_FT2_F * 1.8, 0.0006),
    WIND: ("a6", -1, 1.0, 0.001),
    X_WIND: ("a3", -1, BTU_H_FT2_F, 0.01),
}
WIND_UNITS = {r"m\s?/\s?s": 1.0, "mph": MPH, r"km\s?/\s?h": 1 / 3.6, r"ft\s?/\s?s": FOOT}
_SYSTEM = re.compile(r"(?i)\b(?:(i[ -]?p|p f|inch|english|imperial)|s ?i|metric)\b")
# The start of a line that only carries on the equation above it.
_CONTINUATION = re.compile(r"\s*(?:[SI] ?[IP] \w+:)?\s*(?=[-+]?\s?[\d.]+\s?\(\s?P)")
_STRAIGHT_LINE_TOLERANCE = 0.03


@dataclass(frozen=True)
class _Equation:
    terms: Polynomial
    inch_pound: bool
    wind_unit: float | None  # in m/s, if the sheet says
    rest: str


def _join_wrapped_lines(text: str, below: list[str]) -> tuple[Polynomial, str, str]:
    """Return the terms of the expression that starts `text` and may run on `below`, its text, and what follows it."""
    terms, rest = parse_polynomial(text)
    written, labels = text.removesuffix(rest), ""
    for line in below:
        if not (carried := _CONTINUATION.match(line)) or "=" in line:
            break
        dangling = rest.strip()[:1] if re.match(r"\s*[-+](?!\s?\d)", rest) else ""
        text, labels = f"{written} {dangling} {line[carried.end() :]}", labels + carried[0]
        terms, rest = parse_polynomial(text)
        written = text.removesuffix(rest)
    return terms, labels + "=" + written, rest


def equations_in(text: str, variable: str) -> list[_Equation]:
    """Return the equations in `variable`, which is P for the efficiency and S for the modifier."""
    found, lines = [], text.split("\n")
    for index, line in enumerate(lines):
        # Its system of units, and the unit of u, may be named on the line above.
        above, start = lines[index - 1] if index and "=" not in lines[index - 1] else "", 0
        for sign in list(re.finditer("=", line))[:8]:
            terms, spanned, rest = _join_wrapped_lines(line[sign.end() :], lines[index + 1 : index + 4])
            labels, _, written = spanned.partition("=")
            if terms.get(ONE) and X in terms and ("S" in written) == (variable == "S"):
                heading = f"{above} {line[start : sign.start()]} {labels}"
                systems = _SYSTEM.findall(heading)
                units = (size for unit, size in WIND_UNITS.items() if re.search(rf"\bin {unit}", heading + rest))
                found.append(_Equation(terms, bool(systems and systems[-1]), next(units, None), rest))
            start = sign.end()
    return found


def _convert_to_si(terms: Polynomial, inch_pound: bool, wind_unit: float | None = None) -> dict[str, float]:
    if any(power not in _TERMS and value for power, value in terms.items()):
        message = "the efficiency equation has a term that is not in ISO 9806's model; check it against the certificate"
        raise InputError(message, "eta0", code="unsupported_collector")
    wind = wind_unit or (MPH if inch_pound else 1.0)
    return {
        name: round(sign * terms[power] * (size if inch_pound else 1) / wind ** power[0], 12) + 0.0
        for power, (name, sign, size, _) in _TERMS.items()
        if power in terms
    }


def _read_straight_line(text: str, equation: _Equation | None) -> dict[str, float] | None:
    """Return the line from the labelled intercept and slope; or, if labels head columns, from beside the equation."""
    gains = [terms for value in texts_after(text, "intercept") if (terms := parse_polynomial(value)[0])]
    slopes = [
        (terms, "btu" in value.lower() and "w/" not in value.lower())
        for value in texts_after(text, "slope")
        if (terms := parse_polynomial(value)[0])
    ]
    if not (gains and slopes) and equation and (beside := re.match(rf"\s*({NUMBER})\s+-\s?({NUMBER})", equation.rest)):
        gains = [{ONE: Printed.of(beside[1]).value}]
        slopes = [({ONE: Printed.of(beside[2]).value}, equation.inch_pound)]
    if not (gains and slopes and ONE in gains[0] and ONE in slopes[0][0]):
        return None
    slope, inch_pound = min(slopes, key=lambda found: found[1])
    # Sheets print the slope with either sign; wind can only add to the loss.
    losses = {X: -abs(slope.get(ONE, 0.0))} | ({X_WIND: -abs(slope[WIND])} if WIND in slope else {})
    return _convert_to_si(gains[0] | losses, inch_pound)


def _audit_units(si: dict[str, float], inch_pound: Polynomial) -> list[Finding]:
    doubts = []
    converted = _convert_to_si(inch_pound, True)
    for power, (name, _, _, rounding) in _TERMS.items():
        if name in si and name in converted:
            # The sheets do not say whether u is in mph, ft/s or m/s in the inch-pound equation.
            readings = [converted[name] * f for f in ((1, MPH / FOOT, MPH) if power[0] else (1,))]
            if all(abs(si[name] - reading) > rounding + 0.01 * abs(si[name]) for reading in readings):
                message = (
                    f"the SI equation has {si[name]:g}, but the inch-pound one has {abs(inch_pound[power]):g}, "
                    f"which is {converted[name]:.4g} in SI. The SI figure is used; check which of them is misprinted"
                )
                doubts.append(Finding("warning", message, name, code="sheet_units_differ"))
    return doubts


def _audit_line(text: str, curve: dict[str, float], line: dict[str, float] | None, unglazed: bool) -> list[Finding]:
    doubts = []
    si, inch_pound = (
        find_quantity(text, {r"W\s?/\s?\(?m\s?\^?2\W{0,3}[CK]": 1}),
        find_quantity(text, {r"Btu\s?/\s?\(?h": 1}),
    )
    if si and inch_pound and not curve.get("a3") and not si.agrees_with(inch_pound * BTU_H_FT2_F):
        message = (
            f"the slope is {si.value:g} W/m²K in SI, but {inch_pound.value:g} in inch-pound units, "
            f"which is {inch_pound.value * BTU_H_FT2_F:.3g} W/m²K; check which of them is misprinted"
        )
        doubts.append(Finding("warning", message, "slope", code="sheet_units_differ"))
    if line is None or ("a3" in line) != ("a3" in curve):
        return doubts

    def efficiency(terms: dict[str, float], delta_t: float) -> float:
        loss = terms["a1"] + terms.get("a3", 0.0) + terms.get("a2", 0.0) * delta_t  # at 1 m/s
        return terms["eta0"] - terms.get("a6", 0.0) - loss * delta_t / 900.0

    worst = max(
        (0, 10, 20) if unglazed else (0, 20, 40, 60), key=lambda dt: abs(efficiency(line, dt) - efficiency(curve, dt))
    )
    straight, curved = efficiency(line, worst), efficiency(curve, worst)
    if abs(straight - curved) > _STRAIGHT_LINE_TOLERANCE:
        message = (
            f"the linear equation ({line['eta0']:g}, {line['a1']:.4g}) gives {straight:.3f} at ΔT = {worst} K, "
            f"but the quadratic ({curve['eta0']:g}, {curve['a1']:.4g}) gives {curved:.3f}. The quadratic is used; "
            "check it against the certificate"
        )
        doubts.append(Finding("warning", message, "slope", code="sheet_line_differs"))
    return doubts


def read_curve(text: str, unglazed: bool) -> tuple[dict[str, Any], list[Finding]]:
    """Return the coefficients in SI, with wind terms that multiply u itself; and the doubts about them."""
    equations = equations_in(text, "P")
    metric = next((equation for equation in equations if not equation.inch_pound), None)
    first = metric or next(iter(equations), None)
    line = _read_straight_line(text, first)
    if first is None:
        if line is None:
            message = (
                "the certificate shows neither an efficiency equation nor a Y intercept and slope that can be read; "
                "correct its text, or type its figures into a table"
            )
            raise InputError(message, "eta0", code="no_curve")
        doubts = _audit_line(text, line, None, unglazed)
        if re.search(r"η\s?=|[\d)]\s?\(\s?P\s?[)/]", text):  # the remains of an equation
            message = "the efficiency equation cannot be read, so the Y intercept and slope are used; correct its text"
            doubts.append(Finding("warning", message, "a2", code="sheet_illegible"))
        return line, doubts
    curve = _convert_to_si(first.terms, first.inch_pound, first.wind_unit)
    doubts = _audit_line(text, curve, line, unglazed)
    if metric is None:
        message = (
            "the SI equation cannot be read, so the inch-pound one is converted; "
            "check the result against the certificate"
        )
        doubts.append(Finding("warning", message, "a1", code="sheet_illegible"))
    elif other := next(
        (equation for equation in equations if equation is not metric and equation.terms != metric.terms), None
    ):
        doubts = _audit_units(curve, other.terms) + doubts
    if re.match(r"[\w.,]|\s*[-+](?!\s?[\d.,]+(?:\s+[W-]|\s*$))", first.rest):
        message = (
            "the end of the equation cannot be read, so a term may be missing; "
            f"correct the text {first.rest.strip()[:30]!r}"
        )
        doubts.append(Finding("warning", message, "a2", code="sheet_illegible"))
    return curve, doubts
