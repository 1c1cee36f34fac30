"""A whole run at a glance: what the correction changed, and what needs a person."""

from collections import Counter
from statistics import median

from calib.rating.og100 import B_CLEAR, C_CLEAR
from warehouse import display
from warehouse.report.changes import changes
from warehouse.report.impact import KINDS
from warehouse.report.listing import collector_listing, name_of, system_entry, system_listing, tags_of
from warehouse.report.stored_run import Row, StoredRun
from warehouse.store.snapshot import Snapshot

MOST_MOVERS = 10


def collector_lines(reading: StoredRun) -> list[Row]:
    """Return each collector's clear-day ratings per m², with its row of `ranks` in category C if it has one."""
    lines = []
    for collector, own in reading.records("collector", ["og100_ratings"]):
        area, cells = collector["gross_area_m2"], own["og100_ratings"]
        line = {name: collector[name] for name in ("collector_id", "kind", "gross_area_m2")}
        line |= {"about": name_of(collector), "tags": tags_of(collector)}
        line["warnings"] = sum(f["severity"] == "warning" and not f["accepted_because"] for f in own["findings"])
        line["marked"] = display.is_marked(cells[B_CLEAR]) or display.is_marked(cells[C_CLEAR])
        line["place"] = reading.ranks[collector["collector_id"]].get("C")
        for category, cell in (("b", cells[B_CLEAR]), ("c", cells[C_CLEAR])):
            line[f"{category}_before"] = cell["uncorrected_kwh"] / area
            line[f"{category}_after"] = cell["corrected_kwh"] / area
            line[f"{category}_change"] = cell["change_pct"]
        lines.append(line | {"total": display.interval(cells[C_CLEAR], "total", "kwh", scale=1 / area)})
    return lines


def one_for_each_test(lines: list[Row]) -> list[Row]:
    """Return the lines of the records that stand for their tests."""
    return [line for line in lines if line["place"] and line["place"]["ranked_by"] == line["collector_id"]]


def medians_by_kind(lines: list[Row]) -> list[Row]:
    """Return the medians of the supported tests, for each kind of collector."""
    groups = display.grouped(one_for_each_test(lines), "kind")
    found = []
    for kind in KINDS:
        if kind not in groups:
            continue
        row: Row = {"kind": kind, "count": len(groups[kind])}
        for name in (f"{category}_{what}" for category in "bc" for what in ("before", "after", "change")):
            values = [line[name] for line in groups[kind] if line[name] is not None]
            row[name] = median(values) if values else None
        found.append(row)
    return found


def largest_rank_changes(lines: list[Row]) -> list[Row]:
    def places_moved(line: Row) -> int:
        return int(abs(line["place"]["rank"] - line["place"]["uncorrected_rank"]))

    return sorted(filter(places_moved, one_for_each_test(lines)), key=places_moved, reverse=True)[:MOST_MOVERS]


def group_similar(findings: list[Row]) -> list[list[Row]]:
    """Return the findings in groups of one code and field: new ones first, then refusals, then the most frequent.

    Findings of older runs have no codes, so they are grouped by their text.
    """
    keyed = [row | {"like": row["code"] or display.gist(row["message"])} for row in findings]
    groups = display.grouped(keyed, "is_new", "severity", "like", "field", "accepted_because").values()
    return sorted(groups, key=lambda group: (not group[0]["is_new"], group[0]["severity"], -len(group)))


def overview(reading: StoredRun, since: Snapshot | None) -> Row:
    """Return all that the first page shows."""
    lines, findings = collector_lines(reading), reading.grave_findings()
    days = reading.records("system", ["og300_daily_ratings"])
    systems = [system_entry(system, own["og300_daily_ratings"][0]) for system, own in days]
    listings = [collector_listing(lines), system_listing(systems)]
    out = [row for row in reading.standing.values() if row["status"] in ("withdrawn", "dormant")]
    return {
        "kinds": medians_by_kind(lines),
        "movers": largest_rank_changes(lines),
        "listings": [listing for listing in listings if listing.entries],
        "statuses": Counter(tag for listing in listings for entry in listing.entries for tag in entry.tags),
        "marked": sum(entry.marked for listing in listings for entry in listing.entries),
        "concerns": group_similar([row for row in findings if not row["accepted_because"]]),
        "accepted": group_similar([row for row in findings if row["accepted_because"]] + reading.amendments()),
        "withdrawn": sorted(out, key=lambda row: row["status"] == "dormant"),
        "since": changes(reading, since) if since else None,
    }
