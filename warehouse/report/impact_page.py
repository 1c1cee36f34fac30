"""The impact page: conclusions in words, and the tables and plots behind them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from calib.constants import MPH
from calib.rating.correction import WINDS
from calib.records.codes import CODES
from calib.validation.published import TABLE_3
from warehouse import display
from warehouse.report.impact import HIGH_LOSS, KINDS, Impact, change_pct, supported_only, tally
from warehouse.report.pages import environment
from warehouse.report.stored_run import Row, StoredRun
from warehouse.report.svg import Chart, Figure
from warehouse.store.atomic import write_whole
from warehouse.store.guard import Guard

USES = {"A": "warm-climate pools", "B": "cool-climate pools", "C": "hot water", "D": "cool-climate hot water"}
USES |= {"E": "process heat"}
CONTESTED = ("A", "B", "C")  # the categories in which unglazed collectors compete
RANKED = ("B", "C")
MOST_LISTED = 8
LAST_PLOTTED = WINDS.index(5.0) + 1
WORTH_NARROWING = 0.005  # a band is worth narrowing if that takes this share of the rating off it
SYSTEM_TABLES = {"One day": "og300_daily_ratings", "A year, at each site": "og300_annual_ratings"}


def _rows(frame: pd.DataFrame) -> list[Row]:
    return list(frame.to_dict("records"))


def _tally_systems(impact: Impact) -> Iterator[Row]:
    for title, table in SYSTEM_TABLES.items():
        rated = impact.system_ratings(table)
        for kind in KINDS:
            own = rated[rated.kind == kind]
            if len(own):
                supported = supported_only(own)
                yield {"rating": title, "kind": kind, "left_out": len(own) - len(supported)} | tally(supported)


def _recompute_table_3(impact: Impact) -> Iterator[Row]:
    systems = impact.system_ratings("og300_daily_ratings")
    ratings = pd.concat([impact.ratings, supported_only(systems).assign(category="OG-300")], ignore_index=True)
    classes = ratings.collector_id.map(impact.classes)
    for name, published in TABLE_3.items():
        own = ratings[classes == name]
        medians = change_pct(own).groupby(own.category).median()
        yield {"name": name, "count": own.collector_id.nunique(), "ours": medians.to_dict(), "paper": published}


def _plot_against_wind(impact: Impact, category: str) -> Figure:
    curves = {
        kind: impact.medians[kind, category][:LAST_PLOTTED] for kind in KINDS if (kind, category) in impact.medians
    }
    winds, top = WINDS[:LAST_PLOTTED], max(curve.max() for curve in curves.values())
    chart = Chart("Rating wind, m/s", "kWh per m² on a clear day", (0, winds[-1]), (0, top))
    for kind, curve in curves.items():
        chart.line(winds, curve, KINDS.index(kind), kind)
    chart.lines([([impact.rating_wind] * 2, [0, top])], "ink dashed", "this run's wind")
    return chart.figure(f"The median rating of each kind against the rating wind, in category {category}")


def _summarise_common_correction(impact: Impact, category: str) -> Row:
    common, own = impact.compare_with_common(category)
    summary: Row = {"category": category, "common": common, "count": len(own)}
    if len(own) < 2:
        return summary
    places = range(1, len(own) + 1)
    extent = (own.low_pct.min(), max(own.high_pct.max(), 0.0))
    chart = Chart("Unglazed collectors, by their change", "Change of rating, %", (0, max(len(own) + 1, 5)), extent)
    bands = zip(places, own.low_pct, own.high_pct, strict=True)
    chart.lines([([place] * 2, [low, high]) for place, low, high in bands], "grey wide", "its 90% band")
    chart.dots(places, own.change, "c0", "its own correction")
    chart.line([0, len(own) + 1], [common] * 2, 1, "one common correction")
    return summary | {
        "outside": int((~own.holds).sum()),
        "usual_distance": own.distance.median(),
        "usual_band": ((own.high_pct - own.low_pct) / 2).median(),
        "furthest": _rows(own.nlargest(1, "distance"))[0],
        "plot": chart.figure(f"Each unglazed collector's change against the common one, in category {category}"),
    }


def _summarise_ranks(impact: Impact, category: str) -> Row:
    ranks = impact.ranks(category)
    places = (ranks["rank"] - ranks.uncorrected_rank).abs()
    moved = ranks[places > 0]
    largest = moved.assign(places=places).sort_values("places", ascending=False)
    return {
        "category": category,
        "ranked": len(ranks),
        "moved": len(moved),
        "firm": int(moved.is_firm.sum()),
        "listed": [row for firm in (True, False) for row in _rows(largest[largest.is_firm == firm].head(5))],
    }


def _best_candidates(narrowing: pd.DataFrame, remedy: str) -> Row:
    """Return the collectors whose band `remedy` would narrow most."""
    gains = narrowing.assign(gain=narrowing.now - narrowing[remedy])
    worth = gains[gains.gain > WORTH_NARROWING * gains.after]
    return {"count": len(worth), "listed": _rows(worth.nlargest(MOST_LISTED, "gain"))}


def _cause(code: str) -> str:
    return CODES[code].cause if code in CODES else "The category is too hot for the stated curve to be trusted"


def crossover_in_words(wind: float | None) -> str:
    if wind is None:
        return "stays ahead at every wind"
    if wind == 0:
        return "is behind even in still air"
    return f"falls behind at {wind:.1f} m/s ({wind / MPH:.1f} mph)"


def impact_figures(impact: Impact, winds: Sequence[float] = ()) -> Row:
    """Return all that the page shows. `winds` adds a table for each."""
    narrowing = impact.band_half_widths()
    table = impact.table()
    common = [_summarise_common_correction(impact, name) for name in RANKED]
    swept = [name for name in CONTESTED if name in set(impact.ratings.category)] if impact.can_sweep else []
    doubts = [row | {"cause": _cause(row["code"])} for row in _rows(impact.count_doubts())]
    return {
        "USES": USES,
        "HIGH_LOSS": HIGH_LOSS,
        "wind": impact.rating_wind,
        "collectors": len(impact.collectors),
        "tests": impact.ratings.test_id.nunique(),
        "tally": _rows(table),
        "cells": {(row["kind"], row["category"]): row for row in _rows(table)},
        "other_winds": display.grouped(_rows(impact.table(winds)) if winds else [], "wind_m_s"),
        "systems": list(_tally_systems(impact)),
        "table_3": list(_recompute_table_3(impact)),
        "sweeps": {name: _plot_against_wind(impact, name) for name in swept},
        "crossovers": {name: crossover_in_words(wind) for name, wind in impact.crossovers().items()} if swept else {},
        "ranks": [_summarise_ranks(impact, name) for name in RANKED],
        "common": [row for row in common if "plot" in row],
        "look_up": _best_candidates(narrowing, "wind_known"),
        "retest": _best_candidates(narrowing, "retested"),
        "has_narrower_bands": len(narrowing) > 0,
        "left_out": int(impact.all_ratings.caveat.notna().sum()),
        "all_ratings": len(impact.all_ratings),
        "doubts": doubts,
    }


def write_impact_page(impact: Impact, out: Path, winds: Sequence[float]) -> None:
    Guard.of(impact.snapshot).check(out)
    template = environment(StoredRun(impact.snapshot), lambda kind, name: None).get_template("impact.html")
    write_whole(out, template.render(impact_figures(impact, winds)).encode())
