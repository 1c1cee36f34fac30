"""Prints results to standard output, and all else to standard error. A user's text is never read as markup."""

import re
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, time
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from calib.records.findings import Finding
from flows.cli.options import Format

if TYPE_CHECKING:
    import pandas as pd

MOST_PLACES = 4
_SAID_EACH_TIME = ("not_taken", "withdrawn")  # these tell that a submitted row is not rated
STYLES = {"refused": "bold red", "warning": "yellow", "note": "dim"}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_NUMERIC = re.compile(r"[-+]?\d|–$|$")


def _escape_controls(text: object) -> str:
    """Return the text with its control characters escaped, so that a name cannot drive the terminal."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


def _console(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    return Console(file=stream, markup=False, emoji=False, highlight=False, width=None if stream.isatty() else 240)


def say(text: str = "", style: str = "", stderr: bool = False) -> None:
    _console(stderr).print(Text(_escape_controls(text), style), soft_wrap=True)


def print_error(text: str) -> None:
    say(f"error: {text}", "bold red", stderr=True)


def print_table(title: str | None, headings: Sequence[str], rows: Iterable[Sequence[Any]], labels: int = 1) -> None:
    """Print a table. Numbers are aligned right. Words, and the first `labels` columns, are aligned left and wrap."""
    cells = [[_escape_controls(cell) for cell in row] for row in rows]
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        is_text = index < labels or not all(_NUMERIC.match(row[index]) for row in cells)
        widest = max((len(row[index]) for row in cells), default=0)
        grid.add_column(
            Text(_escape_controls(heading)),
            justify="left" if is_text else "right",
            overflow="fold",
            min_width=None if is_text else widest,
        )
    for row in cells:
        grid.add_row(*map(Text, row))
    if title:
        say(title, "bold")
    console = _console()
    with console.capture() as captured:
        console.print(grid)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), end="\n\n")


def json_text(frame: "pd.DataFrame") -> str:
    return str(frame.to_json(orient="records", date_format="iso", double_precision=15, default_handler=str))


def print_data(frame: "pd.DataFrame", form: Format) -> bool:
    """Print the rows if `form` is CSV or JSON, and return whether they were printed."""
    from warehouse.display import csv_text

    if form is Format.csv:
        sys.stdout.write(csv_text(frame))
    elif form is Format.json:
        print(json_text(frame))
    return form is not Format.table


def print_frame(rows: "pd.DataFrame", form: Format = Format.table, title: str | None = None, digits: int = 6) -> None:
    from warehouse.display import BLANK, is_missing

    def cell(value: Any) -> str:
        if is_missing(value):
            return BLANK
        if isinstance(value, datetime) and value.time() == time():  # pandas has no type for a date
            return str(value.date())
        return f"{value:.{digits}g}" if isinstance(value, float) and abs(value) < 10**digits else str(value)

    if not print_data(rows, form):
        lines = ([cell(value) for value in row] for row in rows.itertuples(index=False))
        print_table(title, list(rows.columns), lines, labels=0)


def _describe_repeats(others: Sequence[Finding]) -> str:
    places = list(dict.fromkeys(f.record_id or (f"row {f.row}" if f.row else f.source or "") for f in others))
    return f" (and {len(others)} more like it: {', '.join(places[:MOST_PLACES])}{', …' * (len(places) > MOST_PLACES)})"


def _group_key(finding: Finding) -> object:
    """Return a key that is equal for findings that can share a line."""
    kind = finding.severity, finding.code, finding.field, finding.is_new
    if finding.code in _SAID_EACH_TIME:
        return finding.severity, finding.code
    # A note gives the value that was assumed, and a finding about a file may have any cause. So those stay apart.
    return (kind, finding.message) if finding.severity == "note" or finding.record_id is None else kind


def print_findings(found: Sequence[Finding], notes: bool = False, each: bool = False, rest: str = "") -> None:
    """Print every refusal, and every warning that is new and not accepted. With `notes`, print the notes too.

    Repeats of one finding take one line, unless `each` is set. `rest` says where to find those that are only counted.
    """
    groups: dict[object, list[Finding]] = defaultdict(list)
    counted = Counter[str]()
    for finding in sorted(found, key=lambda finding: finding.is_new is False):
        is_always_shown = finding.code in _SAID_EACH_TIME
        if finding.severity == "note" and not notes and not is_always_shown:
            counted["Notes on assumptions"] += 1
        elif finding.accepted_because:
            counted["Accepted warnings"] += 1
        elif finding.severity == "warning" and finding.is_new is False and not is_always_shown:
            counted["Warnings as before"] += 1
        else:
            groups[finding if each else _group_key(finding)].append(finding)
    console = _console(stderr=True)
    for first, *others in groups.values():
        line = f"{first.severity}: {first}"
        if others:
            line += _describe_repeats(others)
        if first.severity != "note" or first.code in _SAID_EACH_TIME:
            line += f" [{first.code}]"
        console.print(Text(_escape_controls(line), STYLES[first.severity]), soft_wrap=True)
    if counted:
        counts = ". ".join(f"{what}: {count}" for what, count in sorted(counted.items(), reverse=True))
        say(f"{counts}; {rest}" if rest else counts, STYLES["note"], stderr=True)
