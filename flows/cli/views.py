"""Ratings as tables for a person to read."""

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
Row = dict[str, Any]


def records(frame: pd.DataFrame) -> list[Row]:
    return list(frame.to_dict("records"))


def moved(row: Row, name: str, digits: int = 2, scale: float = 1.0) -> str:
    return " → ".join(fixed(row[f"{when}_{name}"] * scale, digits) for when in ("uncorrected", "corrected"))


def band(row: Row, name: str, digits: int = 2, scale: float = 1.0) -> str:
    return "–".join(fixed(row[f"corrected_{side}_{name}"] * scale, digits) for side in ("low", "high"))


def og100(ratings: pd.DataFrame, unit: str) -> None:
    """All 15 cells of each collector."""
    scale = display.ENERGY_UNITS[unit]
    for name, cells in display.grouped(records(ratings), "collector_id").items():
        first = cells[0]
        winds = f"{display.wind(first['reference_wind_m_s'])} → {display.wind(first['rating_wind_m_s'])}"
        title = (
            f"{name}: {unit} per panel per day, {'tubular, so not corrected' if first['method'] == 'none' else winds}"
        )
        if not display.is_missing(flow := first["rating_flow_kg_s_m2"]):
            title += f", at {flow:g} kg/s·m²"
        lines = [
            [
                category + display.mark(clear),
                moved(clear, "kwh", 2, scale),
                percent(clear["change_pct"]),
                band(clear, "kwh", 2, scale),
            ]
            + [moved(day, "kwh", 2, scale) for day in others]
            for category, (clear, *others) in display.grouped(cells, "category").items()
        ]
        terminal.table(title, ["", "Clear", "Change", "90% band", "Mildly cloudy", "Cloudy"], lines)
        if marks := display.caveats(cells):
            terminal.say("".join(f"{line}\n" for line in marks), "yellow")


def _largest(rows: list[Row], title: str) -> tuple[list[Row], str]:
    if len(rows) <= MOST_LINES:
        return rows, title
    supported = [row for row in rows if not display.is_marked(row)]
    supported.sort(key=lambda row: 0 if display.is_missing(row["change_pct"]) else -abs(row["change_pct"]))
    which = "" if len(supported) == len(rows) else " that are supported"
    return supported[:MOST_LINES], f"{title}; the largest changes of {len(supported)}{which}"


def _say_marked(rows: list[Row]) -> None:
    if count := sum(map(display.is_marked, rows)):
        terminal.say(
            f"{display.MARK} Not supported, and so not ranked: {count} of {len(rows)}. `explain ID` says why.\n",
            "yellow",
        )


def systems(systems: pd.DataFrame, daily: pd.DataFrame, annual: pd.DataFrame, shorten: bool = True) -> None:
    """Show the OG-300 ratings, led by the change in solar fraction."""
    fuels = dict(zip(systems.system_id, systems.auxiliary, strict=True))
    tables = (
        (daily, "OG-300, one day", dict[str, str](), ("SEF", "sef", 2)),
        (annual, "OG-300, annual, with hourly site wind", {"Site": "site_id"}, ("Savings, kWh", "savings_kwh", 0)),
    )
    for frame, heading, places, (last_heading, last_column, digits) in tables:
        rows: list[Row] = [row | {"change_pct": display.fraction_change(row)} for row in records(frame)]
        shown, title = _largest(rows, heading) if shorten else (rows, heading)
        lines = [
            [
                row["system_id"] + display.mark(row),
                fuels[row["system_id"]],
                *(row[name] for name in places.values()),
                moved(row, "solar_fraction"),
                percent(row["change_pct"]),
                band(row, "solar_fraction"),
                moved(row, last_column, digits),
            ]
            for row in shown
        ]
        headings = ["System", "Fuel", *places, "Solar fraction", "Change", "90% band", last_heading]
        if shorten and places:  # a summary must fit 80 columns; `explain` has the savings
            headings, lines = headings[:-1], [line[:-1] for line in lines]
        if lines:
            terminal.table(title, headings, lines, labels=2 + len(places))
        if shorten:
            _say_marked(rows)
    if not shorten:
        for line in display.system_caveats([*records(daily), *records(annual)]):
            terminal.say(f"{line}\n", "yellow")


def unit_of(run: Row, asked: str | None) -> str:
    """The energy unit that was asked for, or else the one in that run's settings."""
    return str(asked or json.loads(run["settings"])["energy_unit"])


def news(result: RunResult) -> str:
    """One line on what has changed since the previous run."""
    counts = result.counts
    parts = {"came": "came", "left_out": "left", "moved": "moved", "kept": "kept from earlier runs"}
    changes = ", ".join(f"{counts[name]} {what}" for name, what in parts.items() if counts[name])
    findings = f"{counts['new_findings'] or 'no'} new finding{'s' * (counts['new_findings'] != 1)}"
    return f"Records: {changes or 'all as before'}; {findings}."


def summary(result: RunResult, unit: str | None) -> None:
    """A line for each collector and system: before and after."""
    snapshot = Snapshot.open(result.warehouse, result.run_id)
    unit = unit_of(snapshot.run.about, unit)
    pool, water = (snapshot.rows("og100_ratings", day="clear", category=category) for category in "BC")
    pool_of, scale = {row["collector_id"]: row for row in pool}, display.ENERGY_UNITS[unit]
    named = (part.select(["collector_id", "kind"]).to_pydict() for part in snapshot.stream("collectors"))
    kinds = {name: kind for part in named for name, kind in zip(*part.values(), strict=True)}
    rows, title = _largest(
        water, f"OG-100, clear day, {unit} per panel: as tested → at {water[0]['rating_wind_m_s'] / MPH:.3g} mph"
    )
    lines = [
        [
            (name := row["collector_id"]) + display.mark(row),
            kinds[name],
            moved(pool_of[name], "kwh", 2, scale),
            moved(row, "kwh", 2, scale),
            percent(row["change_pct"]),
            band(row, "kwh", 2, scale),
        ]
        for row in rows
    ]
    terminal.table(title, ["Collector", "Kind", "B: pool", "C: hot water", "Change", "90% band"], lines)
    _say_marked(water)
    annual, stations = result.table("og300_annual_ratings"), result.table("sites").set_index("site_id")["name"]
    places = {site: name.title()[:10].strip() if site[:1].isdigit() else site for site, name in stations.items()}
    if all(places.values()) and len(set(places.values())) == len(places):  # a station's number means little
        annual["site_id"] = annual.site_id.map(places)
    systems(result.table("systems"), result.table("og300_daily_ratings"), annual)


def _check_line(row: Row, notes: list[str]) -> list[str]:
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


def checks(results: pd.DataFrame) -> None:
    headings = ["", "Reference", "Ours", "Difference", "Allowed", "Origin", "Result"]
    for group, rows in display.grouped(records(results), "group").items():
        notes = list(dict.fromkeys(row["note"] for row in rows if not display.is_missing(row["note"])))
        terminal.table(group, headings, [_check_line(row, notes) for row in rows])
        if notes:
            terminal.say("".join(f"[{number}] {note}\n" for number, note in enumerate(notes, 1)))
