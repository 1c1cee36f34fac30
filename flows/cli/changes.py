"""Prints what changed between two runs, for `diff` and for a dry run."""

from typing import Any

import pandas as pd

from flows.cli import terminal
from flows.cli.options import Format
from warehouse import display
from warehouse.history import without_sef

MOST_LINES = 60
_FIRST = ("marked", "cleared", "renamed")  # no size of change would bring these to the top


def _line(row: dict[Any, Any]) -> list[str]:
    before, after = (display.fixed(row[when], 3) for when in ("before", "after"))
    figures = {"renamed": "", "marked": after, "cleared": after}.get(row["fate"], f"{before} → {after}")
    change = display.percent(row["change_pct"]) if row["fate"] == "moved" else ""
    return [row["record_id"], row["fate"], row["rating"], figures, change, f"{row['reason']}: {row['detail']}"]


def print_changes(moves: pd.DataFrame, form: Format) -> None:
    """Print the rows of `differences`. A table has a line for each record and fate, with its largest move."""
    if terminal.print_data(moves, form):
        return
    if moves.empty:
        terminal.say("No rating moved, came or left, and no standing or name changed.")
        return
    largest_first = without_sef(moves).sort_values("change", key=abs, ascending=False, kind="stable")
    largest = largest_first.drop_duplicates(["record_type", "record_id", "measure", "fate"]).sort_index()
    by_size = display.largest_change_first(largest.to_dict("records"))
    shown = sorted(by_size, key=lambda row: row["fate"] not in _FIRST)[:MOST_LINES]
    title = "Each record's changes, with its largest move, in kWh or solar fraction"
    terminal.print_table(title, ["Record", "Fate", "Rating", "Corrected", "Change", "Why"], map(_line, shown))
    counts = ", ".join(f"{count} {fate}" for fate, count in moves.groupby("fate", sort=False).size().items())
    terminal.say(f"Ratings and names: {counts}; --format csv lists them all.")
