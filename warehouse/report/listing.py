"""The tables of all ratings, as text, for the single file and for a site's index alike."""

from collections.abc import Sequence
from typing import NamedTuple

from warehouse.display import BLANK, fixed, fraction_change, interval, is_marked, percent
from warehouse.report.stored_run import Row


class Entry(NamedTuple):
    name: str
    about: str
    tags: Sequence[str]
    cells: Sequence[str]
    marked: bool  # it is not supported, so it has no rank and sorts last


class Listing(NamedTuple):
    kind: str
    caption: str
    headings: Sequence[str]
    entries: Sequence[Entry]


def tags_of(record: Row) -> list[str]:
    """Return the words that stand beside a record's id: `expired`, and `stale` or `kept`."""
    return list(filter(None, (record["expired"] and "expired", record["status"])))


def name_of(record: Row) -> str:
    """Return a record's maker and model, as far as they are stated."""
    return " ".join(filter(None, (record["manufacturer"], record["model"])))


def collector_listing(lines: list[Row]) -> Listing:
    entries = []
    for line in lines:
        figures = [fixed(line[name]) for name in ("gross_area_m2", "b_before", "b_after", "c_before", "c_after")]
        cells = [
            line["kind"],
            *figures,
            percent(line["c_change"]),
            line["total"],
            "{best_rank}–{worst_rank}".format_map(line["place"]) if line["place"] else BLANK,
            str(line["place"]["rank"]) if line["place"] else BLANK,
            str(line["warnings"]),
        ]
        entries.append(Entry(line["collector_id"], line["about"], line["tags"], cells, line["marked"]))
    ratings = ["B before", "B after", "C before", "C after", "C change", "C 90% total", "Possible ranks", "Rank"]
    caption = (
        "Collectors: clear day, kWh per m². The rank is that of the test in C, and the possible ranks "
        "are its 90% interval. Click a heading to sort, or a name to open its page."
    )
    return Listing("collector", caption, ["Collector", "Kind", "m²", *ratings, "Warnings"], entries)


def system_entry(system: Row, day: Row) -> Entry:
    fractions = [fixed(day[f"{when}_solar_fraction"], 3) for when in ("uncorrected", "corrected")]
    total = interval(day, "total", "solar_fraction", 3)
    factors = [fixed(day["uncorrected_sef"]), fixed(day["corrected_sef"])]
    cells = [system["auxiliary"], *fractions, percent(fraction_change(day)), total, *factors]
    about = f"{system['collector_count']} × {system['collector_id']}"
    if system["circulation"] not in (None, "pumped"):  # older runs have no such column
        about += f", {system['circulation']}"
    about = " · ".join(filter(None, (name_of(system), about)))
    return Entry(system["system_id"], about, tags_of(system), cells, is_marked(day))


def system_listing(entries: list[Entry]) -> Listing:
    ratings = ["Fraction before", "Fraction after", "Change", "90% total", "SEF before", "SEF after"]
    caption = "Systems: one-day solar fraction, and solar energy factor (SEF). Compare only systems of the same fuel."
    return Listing("system", caption, ["System", "Fuel", *ratings], entries)
