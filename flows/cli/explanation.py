"""One rating, told from its source file to its band."""

import pandas as pd

from calib.records.collector import Collector
from calib.records.system import System
from flows.cli import terminal, views
from flows.cli.views import Row, records
from warehouse import display
from warehouse.display import fixed, with_error

_IDENTITY = ("collector_id", "system_id")


def _figures(row: Row, names: list[str]) -> str:
    given = {name: row[name] for name in names if name not in _IDENTITY and not display.is_missing(row.get(name))}
    return "  " + ", ".join(
        f"{name} {value:.5g}" if isinstance(value, float) else f"{name} {value}" for name, value in given.items()
    )


def _finding_line(finding: Row) -> str:
    field = "" if display.is_missing(finding["field"]) else f"{finding['field']}: "
    reason = finding["accepted_because"]
    return f"{field}{finding['message']}" + ("" if display.is_missing(reason) else f" (accepted: {reason})")


def _source(title: str, row: Row, names: list[str], findings: list[Row]) -> None:
    terminal.say(f"{title}, from {display.place(row)}", "bold")
    terminal.say(_figures(row, names) + "\n")
    sections = {
        "Amended in the settings": [f for f in findings if f["code"] == "amended"],
        "Warnings": [f for f in findings if f["severity"] == "warning"],
        "Assumptions": [f for f in findings if f["severity"] == "note" and f["code"] != "amended"],
    }
    for heading, mine in sections.items():
        if mine:
            terminal.say(heading, "bold")
            terminal.say("".join(f"  {_finding_line(finding)}\n" for finding in mine))


def _test(fit: Row, points: pd.DataFrame) -> None:
    terms = [
        name.removesuffix("_stderr")
        for name in fit
        if name.endswith("_stderr") and not display.is_missing(fit[name.removesuffix("_stderr")])
    ]
    lines = [
        [
            term,
            f"{fit[term]:.5g}",
            "not fitted" if display.is_missing(fit[f"{term}_stderr"]) else f"{fit[f'{term}_stderr']:.3g}",
        ]
        for term in terms
    ]
    title = f"Test data: {points.used.sum()} of {len(points)} rows used, from {', '.join(points.source.unique())}"
    if not display.is_missing(fit["method"]):
        title += f"; {fit['method']} fit on {fit['temperature_basis']} temperature, rms {fit['rms_w_m2']:.1f} W/m²"
    terminal.table(title, ["Term", "Value", "Standard error"], lines)


def _calibration(tables: dict[str, pd.DataFrame], how: Row, scale: float, unit: str) -> None:
    by_correlation = tables["og100_by_correlation"]
    rated = by_correlation[(by_correlation.category == how["band_category"]) & (by_correlation.day == "clear")]
    kwh, fits = rated.set_index("correlation").corrected_kwh * scale, records(tables["calibrations"])
    lines = [
        [
            f["correlation"],
            *(with_error(f[name], f[f"{name}_stderr"]) for name in ("wind_factor", "absorptivity")),
            fixed(f["rms"], 4),
            fixed(f["weight"]),
            f["status"],
            fixed(kwh.get(f["correlation"])),
        ]
        for f in fits
    ]
    headings = [
        "Correlation",
        "Wind factor",
        "Absorptivity",
        "rms",
        "Weight",
        "Status",
        f"{how['band_category']} clear, {unit}",
    ]
    share = fits[0]["prior_share"]
    prior = fits[0]["prior"] + ("" if display.is_missing(share) or share == 1 else f", {share:.0%} of a mixture")
    terminal.table(f"Fit per correlation ({how['basis']}; prior: {prior})", headings, lines)
    if "prior_library" in tables:
        terminal.say(f"Priors from {display.library(records(tables['prior_library']))}.\n")
    budget = tables["error_budget"].drop(columns="collector_id").sort_values("effect", ascending=False)
    terminal.frame(
        budget, title=f"Input-error budget before calibration ({how['correlation']}), in efficiency", digits=3
    )
    verdict = "overlap" if how["model_overlaps_test"] else "do not overlap at every point"
    terminal.say(
        f"In quadrature {how['input_error']:.3f}, against a misfit of {how['uncalibrated_misfit']:.3f}: "
        f"model and test {verdict}.\n"
    )


def _yields(rows: list[Row]) -> None:
    lines = [
        [
            row["site_id"],
            display.duty(row["duty"]) + display.mark(row),
            f"{row['tilt_deg']:g}",
            fixed(row["irradiation_kwh"], 0),
            views.moved(row, "kwh", 0),
            views.band(row, "kwh", 0),
        ]
        for row in rows
    ]
    headings = ["Site", "Duty", "Tilt, °", "Sunlight", "Heat", "90% band"]
    terminal.table("Annual yield, kWh per panel, with hourly site wind", headings, lines, labels=2)
    for line in display.yield_caveats(rows):
        terminal.say(line, "yellow")


def _cells(sources: pd.DataFrame) -> None:
    lines = []
    for row in records(sources.fillna("")):
        where = row["source"] + (f"[{row['sheet']}]" if row["sheet"] else "")
        lines.append(
            [row["record_id"], row["field"], row["text"], row["cell"] or ("the settings" if row["text"] else ""), where]
        )
    terminal.table("Where each figure was read", ["Record", "Figure", "As typed", "Cell", "File"], lines, labels=5)


def show(tables: dict[str, pd.DataFrame], unit: str | None) -> None:
    """`tables` is what `api.explain` returns."""
    first = {name: records(frame.head(1))[0] for name, frame in tables.items()}
    unit = views.unit_of(first["runs"], unit)
    scale, how, collector = display.ENERGY_UNITS[unit], first["corrections"], first["collectors"]
    findings = display.grouped(records(tables["findings"]) if "findings" in tables else [], "record_id")
    if system := first.get("systems"):
        _source(f"System {system['system_id']}", system, System.columns(), findings[system["system_id"]])
        annual = tables.get("og300_annual_ratings", pd.DataFrame())
        views.systems(tables["systems"], tables["og300_daily_ratings"], annual, shorten=False)
    _source(
        f"Collector {collector['collector_id']}", collector, Collector.columns(), findings[collector["collector_id"]]
    )
    if "test_fits" in tables:
        _test(first["test_fits"], tables["test_points"])
    if "calibrations" in tables:
        _calibration(tables, how, scale, unit)
    curves = tables["corrected_curves"].set_index("wind_m_s")
    winds = {"uncorrected": how["reference_wind_m_s"], "corrected": first["og100_ratings"]["rating_wind_m_s"]}
    lines = [
        [name, display.wind(speed), *(fixed(curves[term][speed], 4) for term in ("eta0", "a1", "a2", "a4"))]
        for name, speed in winds.items()
    ]
    terminal.table(
        f"The correction: rated from {display.METHODS[how['method']]}",
        ["Curve", "Wind", "eta0", "a1", "a2", "a4"],
        lines,
    )
    views.og100(tables["og100_ratings"], unit)
    if not display.is_missing(how["band_driver"]):
        lines = [
            [what, f"{how[f'band_{name}_kwh'] * scale:.3f}"]
            for name, what in display.BAND_SOURCES.items()
            if not display.is_missing(how[f"band_{name}_kwh"])
        ]
        driver = display.BAND_SOURCES[how["band_driver"]]
        title = f"What drives the band ({how['band_category']}, clear day): mostly {driver}"
        terminal.table(title, ["Source, alone", f"± {unit}"], lines)
    for remedy, column in display.REMEDIES.items():
        if not display.is_missing(how[column]):
            terminal.say(f"{remedy} would leave a band of ± {how[column] * scale:.3f} {unit}.")
    if "annual_yields" in tables:
        _yields(records(tables["annual_yields"]))
    if "sources" in tables:
        _cells(tables["sources"])
    for row in records(tables.get("directory", pd.DataFrame())):
        if row["status"] != "current":
            read = f", as run {row['read_in_run_id']} read it" if isinstance(row["read_in_run_id"], str) else ""
            why = f": {row['reason']}" if isinstance(row["reason"], str) else ""
            terminal.say(f"{row['record_id']} is {row['status']}{read}{why}", "yellow")
    for row in records(tables.get("inputs", pd.DataFrame())):
        terminal.say(f"From {row['source']}, SHA-256 {row['sha256']}")
    terminal.say(
        f"Run {first['runs']['run_id']}, windrate {first['runs']['version']}, method {first['runs']['method']}.", "dim"
    )
