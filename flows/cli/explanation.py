"""Prints the account of one rating, from its source file to its intervals."""

import pandas as pd

from calib.records.collector import Collector
from calib.records.system import System
from flows.cli import terminal, views
from flows.cli.views import Row, records
from warehouse import display
from warehouse.display import fixed, with_error

_IDENTITY = ("collector_id", "system_id")


def _format_figures(row: Row, names: list[str]) -> str:
    given = {name: row[name] for name in names if name not in _IDENTITY and not display.is_missing(row.get(name))}
    return "  " + ", ".join(
        f"{name} {value:.5g}" if isinstance(value, float) else f"{name} {value}" for name, value in given.items()
    )


def _format_finding(finding: Row) -> str:
    field = "" if display.is_missing(finding["field"]) else f"{finding['field']}: "
    reason = finding["accepted_because"]
    return f"{field}{finding['message']}" + ("" if display.is_missing(reason) else f" (accepted: {reason})")


def _print_source(title: str, row: Row, names: list[str], findings: list[Row]) -> None:
    terminal.say(f"{title}, from {display.place(row)}", "bold")
    terminal.say(_format_figures(row, names) + "\n")
    sections = {
        "Amended in the settings": [f for f in findings if f["code"] == "amended"],
        "Warnings": [f for f in findings if f["severity"] == "warning"],
        "Assumptions": [f for f in findings if f["severity"] == "note" and f["code"] != "amended"],
    }
    for heading, listed in sections.items():
        if listed:
            terminal.say(heading, "bold")
            terminal.say("".join(f"  {_format_finding(finding)}\n" for finding in listed))


def _print_test_fit(fit: Row, points: pd.DataFrame) -> None:
    lines = []
    for term in (name.removesuffix("_stderr") for name in fit if name.endswith("_stderr")):
        value, stderr = fit[term], fit[f"{term}_stderr"]
        if not display.is_missing(value):
            lines.append([term, f"{value:.5g}", "not fitted" if display.is_missing(stderr) else f"{stderr:.3g}"])
    title = f"Test data: {points.used.sum()} of {len(points)} rows used, from {', '.join(points.source.unique())}"
    if not display.is_missing(fit["method"]):
        title += f"; {fit['method']} fit on {fit['temperature_basis']} temperature, rms {fit['rms_w_m2']:.1f} W/m²"
    terminal.print_table(title, ["Term", "Value", "Standard error"], lines)


def _print_calibration(tables: dict[str, pd.DataFrame], correction: Row, scale: float, unit: str) -> None:
    by_correlation = tables["og100_by_correlation"]
    rated = by_correlation[(by_correlation.category == correction["band_category"]) & (by_correlation.day == "clear")]
    kwh = rated.set_index("correlation").corrected_kwh * scale
    fits = records(tables["calibrations"])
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
        f"{correction['band_category']} clear, {unit}",
    ]
    share = fits[0]["prior_share"]
    prior = fits[0]["prior"] + ("" if display.is_missing(share) or share == 1 else f", {share:.0%} of a mixture")
    terminal.print_table(f"Fit per correlation ({correction['basis']}; prior: {prior})", headings, lines)
    if "prior_library" in tables:
        terminal.say(f"Priors from {display.library(records(tables['prior_library']))}.\n")
    budget = tables["error_budget"].drop(columns="collector_id").sort_values("effect", ascending=False)
    terminal.print_frame(
        budget, title=f"Input-error budget before calibration ({correction['correlation']}), in efficiency", digits=3
    )
    verdict = "overlap" if correction["model_overlaps_test"] else "do not overlap at every point"
    terminal.say(
        f"Summed in quadrature, the input errors come to {correction['input_error']:.3f}. The uncalibrated model "
        f"misses the test by {correction['uncalibrated_misfit']:.3f}. Within their errors, the two {verdict}.\n"
    )


def _print_ranks(ranks: list[Row]) -> None:
    lines = [[row["category"], display.rank(row), row["uncorrected_rank"], row["ranked_by"]] for row in ranks]
    title = "Rank of its test among all tests, by clear-day heat per m², with the rank's 90% interval"
    terminal.print_table(title, ["Category", "Rank", "Uncorrected", "Ranked by the record"], lines)


def _print_yields(rows: list[Row]) -> None:
    roofs = [] if display.is_missing(rows[0]["sheltered_kwh"]) else ["exposed", "sheltered"]
    lines = [
        [
            row["site_id"],
            display.duty(row["duty"]) + display.mark(row),
            f"{row['tilt_deg']:g}",
            fixed(row["irradiation_kwh"], 0),
            views.format_move(row, "kwh", 0),
            *(display.interval(row, which, "kwh", 0) for which in ("total", "band")),
            *(fixed(row[f"{roof}_kwh"], 0) for roof in roofs),
        ]
        for row in rows
    ]
    headings = ["Site", "Duty", "Tilt, °", "Sunlight", "Heat", "90% total", "90% band", *map(str.capitalize, roofs)]
    terminal.print_table("Annual yield, kWh per panel, with hourly site wind", headings, lines, labels=2)
    if roofs:
        terminal.say(f"{display.SHELTER}\n")
    for line in display.yield_caveats(rows):
        terminal.say(line, "yellow")


def _print_cells(sources: pd.DataFrame) -> None:
    lines = []
    for row in records(sources.fillna("")):
        where = row["source"] + (f"[{row['sheet']}]" if row["sheet"] else "")
        cell = row["cell"] or ("the settings" if row["text"] else "")
        lines.append([row["record_id"], row["field"], row["text"], cell, where])
    terminal.print_table(
        "Where each figure was read", ["Record", "Figure", "As typed", "Cell", "File"], lines, labels=5
    )


def _print_curves(curves: pd.DataFrame, correction: Row, rating_wind: float) -> None:
    by_wind = {row["wind_m_s"]: row | {"eta0": display.outdoor_eta0(row)} for row in records(curves)}
    terms = ("eta0", "a1", "a2")
    winds = {"uncorrected": correction["reference_wind_m_s"], "corrected": rating_wind}
    lines = [
        [name, display.wind(speed), *(fixed(by_wind[speed][term], 4) for term in terms)]
        for name, speed in winds.items()
    ]
    title = f"The correction: rated from {display.method(correction)}"
    terminal.print_table(title, ["Curve, under an outdoor sky", "Wind", *terms], lines)


def _print_band_sources(correction: Row, scale: float, unit: str) -> None:
    if not display.is_missing(correction["band_driver"]):
        widths = {source: correction[f"band_{name}_kwh"] for name, source in display.BAND_SOURCES.items()}
        lines = [[source, f"{width * scale:.3f}"] for source, width in widths.items() if not display.is_missing(width)]
        driver = display.BAND_SOURCES[correction["band_driver"]]
        title = f"What drives the band ({correction['band_category']}, clear day): mostly {driver}"
        terminal.print_table(title, ["Source, taken alone", f"± {unit}"], lines)
    for remedy, column in display.REMEDIES.items():
        if not display.is_missing(correction[column]):
            terminal.say(f"{remedy} would leave a band of ± {correction[column] * scale:.3f} {unit}.")


def _print_provenance(tables: dict[str, pd.DataFrame], run: Row) -> None:
    for row in records(tables.get("directory", pd.DataFrame())):
        if row["status"] != "current":
            read = f", as run {row['read_in_run_id']} read it" if isinstance(row["read_in_run_id"], str) else ""
            why = f": {row['reason']}" if isinstance(row["reason"], str) else ""
            terminal.say(f"{row['record_id']} is {row['status']}{read}{why}", "yellow")
    for row in records(tables.get("inputs", pd.DataFrame())):
        terminal.say(f"From {row['source']}, SHA-256 {row['sha256']}")
    terminal.say(f"Run {run['run_id']}, windrate {run['version']}, method {run['method']}.", "dim")


def show(tables: dict[str, pd.DataFrame], unit: str | None) -> None:
    """Print the tables that `api.explain` returns."""
    first = {name: records(frame.head(1))[0] for name, frame in tables.items()}
    unit = views.unit_of(first["runs"], unit)
    scale = display.ENERGY_UNITS[unit]
    collector, correction = first["collectors"], first["corrections"]
    findings = display.grouped(records(tables["findings"]) if "findings" in tables else [], "record_id")
    if system := first.get("systems"):
        _print_source(f"System {system['system_id']}", system, System.columns(), findings[system["system_id"]])
        annual = tables.get("og300_annual_ratings", pd.DataFrame())
        views.print_systems(tables["systems"], tables["og300_daily_ratings"], annual, shorten=False)
    name = collector["collector_id"]
    _print_source(f"Collector {name}", collector, Collector.columns(), findings[name])
    if not display.is_missing(tested_as := collector["tested_as"]):
        terminal.say(f"Its test, which is that of {tested_as}", "bold")
        terminal.say("".join(f"  {_format_finding(finding)}\n" for finding in findings[tested_as]))
    if "test_fits" in tables:
        _print_test_fit(first["test_fits"], tables["test_points"])
    if "calibrations" in tables:
        _print_calibration(tables, correction, scale, unit)
    _print_curves(tables["corrected_curves"], correction, first["og100_ratings"]["rating_wind_m_s"])
    views.print_og100(tables["og100_ratings"], unit)
    terminal.say(f"{display.INTERVALS}\n")
    if "ranks" in tables:
        _print_ranks(records(tables["ranks"]))
    _print_band_sources(correction, scale, unit)
    if "annual_yields" in tables:
        _print_yields(records(tables["annual_yields"]))
    if "sources" in tables:
        _print_cells(tables["sources"])
    _print_provenance(tables, first["runs"])
