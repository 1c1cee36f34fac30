"""Printing. Results go to standard output, and all else to standard error. Users' text is never markup."""

import re
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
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
_NAMING = ("conflicting_records", "record_left")  # their messages differ by a name
_SAID_EACH_TIME = ("not_taken", "withdrawn")  # a submitted row that is not rated
STYLES = {"refused": "bold red", "warning": "yellow", "note": "dim"}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_NUMERIC = re.compile(r"[-+]?\d|–$|$")


def safe(text: object) -> str:
    """A control character in a name must not drive the terminal."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


def _console(stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    return Console(file=stream, markup=False, emoji=False, highlight=False, width=None if stream.isatty() else 240)


def say(text: str = "", style: str = "", stderr: bool = False) -> None:
    _console(stderr).print(Text(safe(text), style), soft_wrap=True)


def problem(text: str) -> None:
    say(f"error: {text}", "bold red", stderr=True)


def table(title: str | None, headings: Sequence[str], rows: Iterable[Sequence[Any]], labels: int = 1) -> None:
    """The first `labels` columns, and others that hold words, are set left and may wrap. Numbers are set right."""
    cells = [[safe(cell) for cell in row] for row in rows]
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        words = index < labels or not all(_NUMERIC.match(row[index]) for row in cells)
        widest = max((len(row[index]) for row in cells), default=0)
        grid.add_column(
            Text(safe(heading)),
            justify="left" if words else "right",
            overflow="fold",
            min_width=None if words else widest,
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


def data(frame: "pd.DataFrame", form: Format) -> bool:
    """Print CSV or JSON, if that is what was asked for."""
    from warehouse.display import csv_text

    if form is Format.csv:
        sys.stdout.write(csv_text(frame))
    elif form is Format.json:
        print(json_text(frame))
    return form is not Format.table


def frame(rows: "pd.DataFrame", form: Format = Format.table, title: str | None = None, digits: int = 6) -> None:
    from warehouse.display import BLANK, is_missing

    def cell(value: Any) -> str:
        if is_missing(value):
            return BLANK
        return f"{value:.{digits}g}" if isinstance(value, float) and abs(value) < 10**digits else str(value)

    if not data(rows, form):
        table(
            title,
            list(rows.columns),
            ([cell(value) for value in row] for row in rows.itertuples(index=False)),
            labels=0,
        )


def _repeats(others: Sequence[Finding]) -> str:
    places = list(dict.fromkeys(f.record_id or (f"row {f.row}" if f.row else f.source or "") for f in others))
    return f" (and {len(others)} more like it: {', '.join(places[:MOST_PLACES])}{', …' * (len(places) > MOST_PLACES)})"


def findings(found: Sequence[Finding], notes: bool = False, each: bool = False, rest: str = "") -> None:
    """Every refusal, and every warning that is new and not accepted; with `notes`, the notes too.

    Repeats of one finding take one line, unless `each` is set. `rest` says where to find those that are left out.
    """
    from warehouse.display import gist

    groups: dict[object, list[Finding]] = {}
    quiet = Counter[str]()
    for finding in sorted(found, key=lambda finding: finding.is_new is False):
        if finding.code in _SAID_EACH_TIME and not finding.accepted_because:
            groups.setdefault(finding if each else (finding.code, gist(finding.message)), []).append(finding)
        elif finding.severity == "note" and not notes:
            quiet["Notes on assumptions"] += 1
        elif finding.accepted_because:
            quiet["Accepted warnings"] += 1
        elif finding.severity == "warning" and finding.is_new is False:
            quiet["Warnings as before"] += 1
        else:
            # Notes tell the values that were taken, so those that differ in a value stay apart.
            text = (
                finding.message
                if finding.severity == "note"
                else None
                if finding.code in _NAMING
                else gist(finding.message)
            )
            kind = finding.severity, finding.code, finding.field, finding.is_new, text
            groups.setdefault(finding if each else kind, []).append(finding)
    console = _console(stderr=True)
    for first, *others in groups.values():
        line = f"{first.severity}: {first}{_repeats(others) if others else ''}"
        line += "" if first.severity == "note" and first.code not in _SAID_EACH_TIME else f" [{first.code}]"
        console.print(Text(safe(line), STYLES[first.severity]), soft_wrap=True)
    if quiet:
        counts = ". ".join(f"{what}: {count}" for what, count in sorted(quiet.items(), reverse=True))
        say(f"{counts}{'; ' * bool(rest)}{rest}", STYLES["note"], stderr=True)
