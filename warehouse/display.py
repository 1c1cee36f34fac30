"""Wording and number formats that the terminal, the report and the workbook share."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from operator import itemgetter
from typing import Any

import pandas as pd

from calib.constants import KBTU_PER_KWH, MJ_PER_KWH, MPH, OUTDOOR_SKY
from calib.results import percent_change

ENERGY_UNITS = {"kWh": 1.0, "MJ": MJ_PER_KWH, "kBtu": KBTU_PER_KWH}
DAY_TITLES = {"clear": "Clear", "mildly_cloudy": "Mildly cloudy", "cloudy": "Cloudy"}
METHODS = {
    "measured_wind_terms": "its measured wind terms, and the calibrated model beyond the tested winds",
    "calibrated_model": "its measured curve, moved by the calibrated model (Burch and Casey, Eq. 6)",
    "none": "its measured curve, unchanged: a tubular collector gets no wind correction",
}
BAND_SOURCES = {
    "parameters": "the fitted parameters, or how makes differ",
    "correlation": "the spread between correlations",
    "test_wind": "the unknown test wind",
    "test_sky": "the unknown sky of the test",
    "model": "doubt about the model, and how laboratories differ",
}
REMEDIES = {
    "Stating the wind of its test": "band_if_wind_known_kwh",
    "An ISO 9806 retest at three winds": "band_if_retested_kwh",
}
INTERVALS = (
    "Two 90% intervals answer two questions. The total says how much heat this product really gives: use it to compare "
    "products, or to set one against a threshold. It holds the errors of the test as well as those of the correction. "
    "The band says how sure the correction alone is: use it to see whether wind really moves this rating."
)
SHELTER = "How sheltered a roof is depends on the house, so neither interval covers it."
NOT_OFFICIAL = "These are not official SRCC ratings."
BLANK = "–"
MARK = "†"  # beside a rating that is not supported
_NO_RATING = ("accept", "energy_unit", "notice")  # the settings that move no figure
_SECTIONS = ("site_wind", "load", "simulation", "one_day", "weather", "pool", "test_uncertainty", "notice")


def is_missing(value: Any) -> bool:
    return value is None or value is pd.NA or value is pd.NaT or (isinstance(value, float) and math.isnan(value))


def fixed(value: Any, digits: int = 2) -> str:
    return BLANK if is_missing(value) else f"{value:z.{digits}f}"


def percent(value: Any) -> str:
    return BLANK if is_missing(value) else f"{value:+z.1f}%"


def middle_half(row: dict[Any, Any]) -> str:
    """Return the range between the quartiles of a change, or nothing if no collector has a rating to change."""
    lower, upper = row["lower_quartile_change_pct"], row["upper_quartile_change_pct"]
    return "" if is_missing(lower) else f"{percent(lower)} to {percent(upper)}"


def fraction_change(rating: dict[str, Any]) -> float | None:
    """Return the change of a system's solar fraction in %, which older runs do not store."""
    return percent_change(rating["uncorrected_solar_fraction"], rating["corrected_solar_fraction"])


def with_error(value: Any, stderr: Any, digits: int = 2) -> str:
    if is_missing(value):
        return BLANK
    return f"{value:.{digits}f} (fixed)" if is_missing(stderr) else f"{value:.{digits}f} ± {stderr:.{digits}f}"


def interval(rating: dict[str, Any], which: str, measure: str, digits: int = 2, scale: float = 1.0) -> str:
    """Return a rating's `band` or its `total` as text. Runs from before the totals have only a band."""
    prefix = {"band": "corrected", "total": "total"}[which]
    ends: list[Any] = [rating.get(f"{prefix}_{side}_{measure}") for side in ("low", "high")]
    if all(map(is_missing, ends)):
        return BLANK
    return "–".join(fixed(None if is_missing(end) else end * scale, digits) for end in ends)


def rank(place: dict[str, Any]) -> str:
    """Return a row of `ranks` as its rank, with its interval if that holds other ranks."""
    best, worst = place["best_rank"], place["worst_rank"]
    return f"{place['rank']}" + (f" ({best}–{worst})" if worst > best else "")


def outdoor_eta0(curve: dict[str, Any]) -> float:
    """Return the intercept of a row of `corrected_curves` as a certificate prints it. Older runs do not store it."""
    stored: Any = curve.get("outdoor_eta0")
    return float(curve["eta0"] + OUTDOOR_SKY * curve["a4"] if is_missing(stored) else stored)


def method(correction: dict[str, Any]) -> str:
    """Return what a collector is rated from, given its row of `corrections`."""
    if correction.get("has_wind_test") is True:
        return "its stated curve, moved as its test data at several winds show (Burch and Casey, Eq. 6)"
    return METHODS[correction["method"]]


def wind(speed: float) -> str:
    return f"{speed:.2f} m/s ({speed / MPH:.1f} mph)"


def place(row: Any) -> str:
    """Return the file and row of a record or a finding."""
    return str(row["source"]) + ("" if is_missing(row["row"]) else f", row {row['row']}")


def grouped(rows: Iterable[dict[str, Any]], *columns: str) -> dict[Any, list[dict[str, Any]]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[columns[0]] if len(columns) == 1 else tuple(row[name] for name in columns)].append(row)
    return groups


def largest_change_first(rows: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    return sorted(rows, key=lambda row: 0 if is_missing(row["change_pct"]) else -abs(row["change_pct"]))


def library(members: list[dict[str, Any]]) -> str:
    """Return a phrase that says where the priors came from, given the rows of `prior_library`."""
    used = [row for row in members if not is_missing(row["member_group"])]
    added = grouped((row for row in used if not row["shipped"]), "source")
    parts = [f"the {sum(bool(row['shipped']) for row in used)} wind-tested collectors that ship with windrate"]
    parts += [f"{len(rows)} from {source}" for source, rows in added.items()]
    return ", and ".join(parts) + (f" ({left} left out)" if (left := len(members) - len(used)) else "")


def duty(name: str) -> str:
    return "Pool season" if name == "pool" else f"{name} °C"


def is_marked(rating: dict[str, Any]) -> bool:
    """Return whether a row of ratings has an open doubt. Runs from before `caveat` existed have none."""
    return not is_missing(rating.get("caveat"))


def mark(rating: dict[str, Any]) -> str:
    return MARK if is_marked(rating) else ""


def caveats(
    ratings: list[dict[str, Any]], name_of: Callable[[dict[str, Any]], str] = itemgetter("category")
) -> list[str]:
    """Return a line for each reason why some of a record's ratings are marked, after the names of those ratings."""
    lines = []
    for why, rows in grouped(filter(is_marked, ratings), "caveat").items():
        which = "" if len(rows) == len(ratings) else f" in {', '.join(dict.fromkeys(map(name_of, rows)))}"
        lines.append(f"{MARK} Not supported{which}: {why}")
    return lines


def yield_caveats(rows: list[dict[str, Any]]) -> list[str]:
    return caveats(rows, lambda row: f"{duty(row['duty'])} at {row['site_id']}")


def system_caveats(rows: list[dict[str, Any]]) -> list[str]:
    """Return the caveats of one system, given its ratings for one day and for each site's year."""
    return caveats(rows, lambda row: f"the year at {row['site_id']}" if "site_id" in row else "the one-day rating")


def changes_between(
    old: dict[str, Any], new: dict[str, Any], form: str = "{name} {before} → {after}", prefix: str = ""
) -> dict[str, str]:
    """Return a phrase for each figure or setting that differs between `old` and `new`, by its name."""
    changes: dict[str, str] = {}
    for name in dict.fromkeys([*old, *new]):
        before, after = old.get(name), new.get(name)
        if isinstance(before, dict) and isinstance(after, dict):
            changes |= changes_between(before, after, form, f"{prefix}{name}.")
        elif before != after and name not in ("source", "row", "first_run_id", "stale", "expired"):
            was, now = (f"{v:.6g}" if isinstance(v, float) else "empty" if v is None else v for v in (before, after))
            is_list = isinstance(before, list)
            changes[prefix + name] = (
                prefix + name if is_list else form.format(name=prefix + name, before=was, after=now)
            )
    return changes


def changed(old: dict[str, Any], new: dict[str, Any], form: str = "{name} {before} → {after}") -> list[str]:
    return list(changes_between(old, new, form).values())


def settings_changes(old: dict[str, Any], new: dict[str, Any]) -> dict[str, str]:
    """Return a phrase for each changed setting, by its name. Skip those that only one version of windrate knows."""

    def shared(ours: dict[str, Any], theirs: dict[str, Any]) -> dict[str, Any]:
        both = {name: value for name, value in ours.items() if name in theirs}
        return both | {name: shared(both[name], theirs[name]) for name in both if name in _SECTIONS}

    return changes_between(shared(old, new), shared(new, old))


def changed_settings(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """Return a phrase for each changed setting that can move a rating."""
    rating = {name: value for name, value in old.items() if name not in _NO_RATING}
    return list(settings_changes(rating, new).values())


def gist(message: str) -> str:
    """Return a message without its figures and quoted text, so that similar findings can be grouped."""
    return re.sub(r"(?<!\w)'[^']*'|\d{8}T\d{6}Z-\w{4}|[-+]?\d[\d.]*", "#", message)


def csv_text(table: pd.DataFrame) -> str:
    """Return the table as CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def as_text(cell: Any) -> Any:
        if isinstance(cell, str):
            is_formula = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
            return "'" + cell if is_formula else cell
        return cell.tolist() if hasattr(cell, "tolist") else cell

    text_columns = {name: table[name].map(as_text) for name in table if not pd.api.types.is_numeric_dtype(table[name])}
    return str(table.assign(**text_columns).rename(columns=as_text).to_csv(index=False, lineterminator="\n"))
