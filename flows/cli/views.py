"""Prints ratings as tables for a person to read."""

import json
from typing import Any

import pandas as pd

from calib.constants import MPH
from flows.cli import terminal
from flows.results import RunResult
from warehouse import display
from warehouse.display import fixed, percent
from warehouse.store.snapshot import Snapshot

MOST_LINES = 20
ROOFS = {"exposed": "Exposed", "corrected": "As rated", "sheltered": "Sheltered"}
Row = dict[str, Any]


def records(frame: pd.DataFrame) -> list[Row]:
    return list(frame.to_dict("records"))


def format_move(row: Row, name: str, digits: int = 2, scale: float = 1.0) -> str:
    return " → ".join(fixed(row[f"{when}_{name}"] * scale, digits) for when in ("uncorrected", "corrected"))


def print_og100(ratings: pd.DataFrame, unit: str) -> None:
    """Print each collector's ratings in all five categories, on all three days."""
    scale = display.ENERGY_UNITS[unit]
    for name, cells in display.grouped(records(ratings), "collector_id").items():
        first = cells[0]
        winds = f"{display.wind(first['reference_wind_m_s'])} → {display.wind(first['rating_wind_m_s'])}"
        correction = "tubular, so not corrected" if first["method"] == "none" else winds
        title = f"{name}: {unit} per panel per day, {correction}"
        if not display.is_missing(flow := first["rating_flow_kg_s_m2"]):
            title += f", at {flow:g} kg/s·m²"
        lines = [
            [
                category + display.mark(clear),
                format_move(clear, "kwh", 2, scale),
                percent(clear["change_pct"]),
                *(display.interval(clear, which, "kwh", 2, scale) for which in ("total", "band")),
            ]
            + [format_move(day, "kwh", 2, scale) for day in others]
            for category, (clear, *others) in display.grouped(cells, "category").items()
        ]
        terminal.print_table(title, ["", "Clear", "Change", "90% total", "90% band", "Mildly cloudy", "Cloudy"], lines)
        if marks := display.caveats(cells):
            terminal.say("".join(f"{line}\n" for line in marks), "yellow")


def _keep_largest_changes(ratings: pd.DataFrame, title: str) -> tuple[list[Row], str]:
    """Return at most MOST_LINES rows, and a title that says so if some are left out."""
    if len(ratings) <= MOST_LINES:
        return records(ratings), title
    supported = ratings[ratings.caveat.isna()]
    which = "" if len(supported) == len(ratings) else " that are supported"
    largest = supported.change_pct.abs().fillna(0).nlargest(MOST_LINES).index
    return records(supported.loc[largest]), f"{title}; the largest changes of {len(supported)}{which}"


def _print_unsupported_count(ratings: pd.DataFrame) -> None:
    if count := ratings.caveat.count():
        terminal.say(
            f"{display.MARK} Not supported, and so not ranked: {count} of {len(ratings)}.\n"
            "`windrate explain ID` says why.\n",
            "yellow",
        )


def _print_shelter(ratings: list[Row], shorten: bool) -> None:
    """Print each unglazed system's annual rating on a more exposed roof, and on a more sheltered one."""
    measures = {"solar_fraction": 2} if shorten else {"solar_fraction": 2, "savings_kwh": 0}
    lines = []
    for row in ratings:
        if not display.is_missing(row.get("sheltered_solar_fraction")):
            figures = [fixed(row[f"{roof}_{name}"], digits) for name, digits in measures.items() for roof in ROOFS]
            lines.append([row["system_id"] + display.mark(row), row["site_id"], *figures])
    if lines:
        title = "Unglazed: solar fraction by the roof's shelter, which no interval covers"
        savings = [] if shorten else [f"{roof}, kWh saved" for roof in ROOFS.values()]
        terminal.print_table(title, ["System", "Site", *ROOFS.values(), *savings], lines, labels=2)


def print_systems(systems: pd.DataFrame, daily: pd.DataFrame, annual: pd.DataFrame, shorten: bool = True) -> None:
    """Show the OG-300 ratings, led by the change in solar fraction."""
    fuels = dict(zip(systems.system_id, systems.auxiliary, strict=True))
    tables = (
        (daily, "OG-300, one day", dict[str, str](), ("SEF", "sef", 2)),
        (annual, "OG-300, annual, with hourly site wind", {"Site": "site_id"}, ("Savings, kWh", "savings_kwh", 0)),
    )
    for frame, heading, places, (last_heading, last_column, digits) in tables:
        if frame.empty:
            continue
        before, after = frame.uncorrected_solar_fraction, frame.corrected_solar_fraction
        rows = frame.assign(change_pct=100 * (after - before) / before.abs().where(before != 0))
        shown, title = _keep_largest_changes(rows, heading) if shorten else (records(rows), heading)
        lines = [
            [
                row["system_id"] + display.mark(row),
                fuels[row["system_id"]],
                *(row[name] for name in places.values()),
                format_move(row, "solar_fraction"),
                percent(row["change_pct"]),
                display.interval(row, "total", "solar_fraction"),
                display.interval(row, "band", "solar_fraction"),
                format_move(row, last_column, digits),
            ]
            for row in shown
        ]
        headings = ["System", "Fuel", *places, "Solar fraction", "Change", "90% total", "90% band", last_heading]
        if shorten:  # a summary must fit 80 columns; `explain` has the band and the savings
            headings, *lines = ([*line[:-2], *([] if places else line[-1:])] for line in (headings, *lines))
        if lines:
            terminal.print_table(title, headings, lines, labels=2 + len(places))
        _print_shelter(shown, shorten)
        if shorten:
            _print_unsupported_count(rows)
    if not shorten:
        for line in display.system_caveats([*records(daily), *records(annual)]):
            terminal.say(f"{line}\n", "yellow")


def unit_of(run: Row, asked: str | None) -> str:
    """Return the energy unit that was asked for, or else the one in that run's settings."""
    return str(asked or json.loads(run["settings"])["energy_unit"])


def describe_changes(result: RunResult) -> str:
    """Return one line that says what has changed since the previous run."""
    counts = result.counts
    parts = {"came": "came", "left_out": "left"} | {fate: fate for fate in ("moved", "marked", "cleared", "renamed")}
    parts["kept"] = "kept from earlier runs"
    changes = ", ".join(f"{counts[name]} {what}" for name, what in parts.items() if counts[name])
    findings = f"{counts['new_findings'] or 'no'} new finding{'s' * (counts['new_findings'] != 1)}"
    return f"Records: {changes or 'all as before'}; {findings}."


def print_summary(result: RunResult, unit: str | None) -> None:
    """Print a line for each collector and system, with its rating before and after the correction."""
    snapshot = Snapshot.open(result.warehouse, result.run_id)
    unit = unit_of(snapshot.run.about, unit)
    clear = snapshot.frame("og100_ratings", day="clear")
    pool, water = clear[clear.category == "B"].set_index("collector_id"), clear[clear.category == "C"]
    scale = display.ENERGY_UNITS[unit]
    named = (part.to_pydict() for part in snapshot.stream("collectors", ["collector_id", "kind"]))
    kinds = {name: kind for part in named for name, kind in zip(*part.values(), strict=True)}
    rows, title = _keep_largest_changes(
        water, f"OG-100, clear day, {unit} per panel: as tested → at {water.rating_wind_m_s.iloc[0] / MPH:.3g} mph"
    )
    lines = [
        [
            (name := row["collector_id"]) + display.mark(row),
            kinds[name],
            format_move(pool.loc[name].to_dict(), "kwh", 2, scale),
            format_move(row, "kwh", 2, scale),
            percent(row["change_pct"]),
            display.interval(row, "total", "kwh", 2, scale),
        ]
        for row in rows
    ]
    terminal.print_table(title, ["Collector", "Kind", "B: pool", "C: hot water", "Change", "90% total"], lines)
    _print_unsupported_count(water)
    annual = result.table("og300_annual_ratings")
    stations = result.table("sites").set_index("site_id")["name"]
    # A station's name says more than its number, so it is shown if the shortened names can still be told apart.
    places = {site: name.title()[:10].strip() if site[:1].isdigit() else site for site, name in stations.items()}
    if all(places.values()) and len(set(places.values())) == len(places):
        annual["site_id"] = annual.site_id.map(places)
    print_systems(result.table("systems"), result.table("og300_daily_ratings"), annual)


def _format_check(row: Row, notes: list[str]) -> list[str]:
    difference = row["difference"]
    return [
        row["name"],
        f"{row['reference']:.4g}",
        f"{row['ours']:.4g}",
        f"{difference:+.2g}" if abs(difference) < 10 else f"{difference:+.0f}",
        display.BLANK if display.is_missing(row["allowed"]) else f"{row['allowed']:.2g}",
        row["origin"],
        row["status"] + (f" [{notes.index(row['note']) + 1}]" if row["note"] in notes else ""),
    ]


def print_checks(results: pd.DataFrame) -> None:
    headings = ["", "Reference", "Ours", "Difference", "Allowed", "Origin", "Result"]
    for group, rows in display.grouped(records(results), "group").items():
        notes = list(dict.fromkeys(row["note"] for row in rows if not display.is_missing(row["note"])))
        terminal.print_table(group, headings, [_format_check(row, notes) for row in rows])
        if notes:
            terminal.say("".join(f"[{number}] {note}\n" for number, note in enumerate(notes, 1)))
