"""What the correction does to a whole directory: who gains and loses, at any wind. It reads stored tables alone."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from calib.collector.optics import modifier_of
from calib.constants import Array
from calib.physics.curve import COEFFICIENTS
from calib.rating.between_winds import ratings_between
from calib.rating.correction import WINDS
from calib.rating.og100 import CATEGORIES
from calib.records.collector import Collector
from calib.records.findings import InputError
from warehouse.history.causes import doubt_codes
from warehouse.rows.ranks import ranks_in
from warehouse.store.inputs import stored_config
from warehouse.store.snapshot import Snapshot

KINDS = ("unglazed", "glazed", "tubular")
QUARTILES = {"median_change_pct": 0.5, "lower_quartile_change_pct": 0.25, "upper_quartile_change_pct": 0.75}
COLUMNS = ("wind_m_s", "kind", "category", "collectors", "gainers", "losers", *QUARTILES)
SWEPT = {category: f"{category.lower()}_clear_kwh" for category in CATEGORIES}
NO_CHANGE = 1e-9  # a difference under this is rounding
# The paper's "low insulation" collectors are not defined by a figure. Ours lose more than this, in W/m²K at 40 K.
HIGH_LOSS = 6.0


def supported_only(ratings: pd.DataFrame) -> pd.DataFrame:
    """Return the ratings with no open doubt. Those from before `caveat` existed have none."""
    return ratings[ratings.caveat.isna()]


def change_pct(ratings: pd.DataFrame) -> pd.Series:
    """Return the change from `before` to `after`, which is missing where `before` is zero."""
    return 100 * (ratings.after / ratings.before.where(ratings.before > 0) - 1)


def tally(ratings: pd.DataFrame) -> dict[str, float]:
    """Count the gainers and losers among some ratings, and give the quartiles of their change."""
    difference, change = ratings.after - ratings.before, change_pct(ratings)
    counts = {
        "collectors": len(ratings),
        "gainers": int((difference > NO_CHANGE).sum()),
        "losers": int((difference < -NO_CHANGE).sum()),
    }
    return counts | {name: change.quantile(share) for name, share in QUARTILES.items()}


def crossover(winds: Sequence[float], unglazed: Array, glazed: Array) -> float | None:
    """Return the wind at which `unglazed` falls behind `glazed`: 0 if it is never ahead, and None if it never does."""
    lead = unglazed - glazed
    behind = np.flatnonzero(lead <= 0)
    if not len(behind):
        return None
    first = behind[0]
    if first == 0:
        return 0.0
    return float(np.interp(0.0, [lead[first], lead[first - 1]], [winds[first], winds[first - 1]]))


@dataclass(frozen=True)
class Impact:
    """The clear-day ratings of one run. All are in kWh per m² of gross area, so that size does not matter."""

    snapshot: Snapshot
    _tallies: dict[float, list[dict]] = field(default_factory=dict, compare=False)  # the rows of `table`, by wind

    @cached_property
    def rating_wind(self) -> float:
        return float(json.loads(self.snapshot.about()["settings"])["rating_wind_m_s"])

    @cached_property
    def collectors(self) -> pd.DataFrame:
        return self.snapshot.frame("collectors").set_index("collector_id")[["kind", "gross_area_m2"]]

    @cached_property
    def all_ratings(self) -> pd.DataFrame:
        rated = self.snapshot.frame("og100_ratings", day="clear").join(self.collectors, on="collector_id")
        figures = {"before": "uncorrected", "after": "corrected", "low": "corrected_low", "high": "corrected_high"}
        per_area = {name: rated[f"{column}_kwh"] / rated.gross_area_m2 for name, column in figures.items()}
        return rated[["collector_id", "kind", "category", "reference_wind_m_s", "caveat", "caveat_codes"]].assign(
            **per_area
        )

    @cached_property
    def ratings(self) -> pd.DataFrame:
        """Return the supported ratings at the run's own rating wind, one for each test, with their ranks."""
        ranked = supported_only(self.all_ratings).merge(ranks_in(self.snapshot), on=["collector_id", "category"])
        return ranked[ranked.collector_id == ranked.ranked_by].reset_index(drop=True)

    @cached_property
    def _curves(self) -> pd.DataFrame:
        return self.snapshot.frame("corrected_curves")

    @cached_property
    def can_sweep(self) -> bool:
        """Return whether the run stored every category at every wind, which early versions did not."""
        return bool(self._curves[list(SWEPT.values())].notna().all(axis=None))

    def ratings_at(self, winds: Sequence[float]) -> Array:
        """Return each of `ratings` at `winds`, as (rating, wind)."""
        if not self.can_sweep:
            raise InputError(
                f"run {self.snapshot.run_id} was made before ratings were stored for every wind; "
                "`windrate rerate` makes a run that has them"
            )
        found = dict(self._collector_ratings_at(winds))
        places = {category: place for place, category in enumerate(SWEPT)}
        cells = zip(self.ratings.collector_id, self.ratings.category, strict=True)
        return np.array([found[name][:, places[category]] for name, category in cells]).reshape(-1, len(winds))

    def _collector_ratings_at(self, winds: Sequence[float]) -> Iterator[tuple[str, Array]]:
        """Yield each collector's id, and its ratings as (wind, category)."""
        table = self._curves.sort_values("wind_m_s")
        stored, curves = table.wind_m_s.to_numpy(), table[list(COEFFICIENTS)].to_numpy()
        per_panel, rows_of = table[list(SWEPT.values())].to_numpy(), table.groupby("collector_id").indices
        days = None if set(winds) <= set(WINDS) else stored_config(self.snapshot).config().days
        wanted = set(self.ratings.collector_id)
        for record in (row for row in self.snapshot.rows("collectors") if row["collector_id"] in wanted):
            name, rows = record["collector_id"], rows_of[record["collector_id"]]
            ratings = per_panel[rows] / record["gross_area_m2"]
            if days is None or record["kind"] == "tubular":
                yield name, ratings[np.searchsorted(stored[rows], winds)]
            else:
                modifier = modifier_of(Collector.model_construct(**record), [])
                yield name, ratings_between(stored[rows], curves[rows], ratings, modifier, days, winds)

    def _tally_by_kind(self, ratings: pd.DataFrame, wind: float) -> list[dict]:
        return [
            {"wind_m_s": wind, "kind": kind, "category": category} | tally(group)
            for kind in KINDS
            for category, group in ratings[ratings.kind == kind].groupby("category")
        ]

    def table(self, winds: Sequence[float] = ()) -> pd.DataFrame:
        """Return the gainers and losers by kind and category, at each of `winds` or else at the rating wind."""
        rows = []
        for wind in dict.fromkeys(winds or [self.rating_wind]):
            if wind not in self._tallies:
                ratings = self.ratings
                if wind != self.rating_wind:
                    ratings = ratings.assign(after=self.ratings_at([wind])[:, 0])
                self._tallies[wind] = self._tally_by_kind(ratings, wind)
            rows += self._tallies[wind]
        return pd.DataFrame(rows, columns=COLUMNS)

    @cached_property
    def medians(self) -> dict[tuple[str, str], Array]:
        """Return the median rating at each of WINDS, by kind and category."""
        swept = self.ratings_at(WINDS)
        groups = self.ratings.groupby(["kind", "category"]).indices
        return {key: np.median(swept[rows], axis=0) for key, rows in groups.items()}

    def crossovers(self) -> dict[str, float | None]:
        """Return the wind at which the usual unglazed collector falls behind the usual glazed one, by category."""
        both = (name for name in CATEGORIES if {("unglazed", name), ("glazed", name)} <= self.medians.keys())
        return {name: crossover(WINDS, self.medians["unglazed", name], self.medians["glazed", name]) for name in both}

    @cached_property
    def classes(self) -> pd.Series:
        """Return each collector's row in the paper's Table 3."""
        curves = self._curves[self._curves.wind_m_s == self.rating_wind].set_index("collector_id")
        loss = (curves.a1 + 40 * curves.a2).reindex(self.collectors.index)
        kinds = self.collectors.kind
        return kinds.mask((kinds == "glazed") & (loss > HIGH_LOSS), "high-loss glazed")

    def system_ratings(self, table: str) -> pd.DataFrame:
        """Return a table's solar fractions, each with its collector and that collector's kind."""
        uses = {row["system_id"]: row["collector_id"] for row in self.snapshot.rows("systems")}
        rated = self.snapshot.frame(table)
        # pandas cannot join empty columns of Arrow's text, so the ids become plain objects.
        rated = rated.astype({name: object for name in rated if name.endswith("_id")})
        rated["collector_id"] = rated.system_id.map(uses)
        rated["kind"] = rated.collector_id.map(self.collectors.kind.to_dict())
        return rated.rename(columns={"uncorrected_solar_fraction": "before", "corrected_solar_fraction": "after"})

    def ranks(self, category: str) -> pd.DataFrame:
        """Return a category's tests. A change of rank `is_firm` if the old rank is outside the new one's interval."""
        tests = self.ratings[self.ratings.category == category]
        return tests.assign(is_firm=~tests.uncorrected_rank.between(tests.best_rank, tests.worst_rank))

    def compare_with_common(self, category: str) -> tuple[float, pd.DataFrame]:
        """Return the unglazed collectors' median change, and how far it is from each one's own, in points."""
        own = self.ratings.query("kind == 'unglazed' and category == @category and before > 0")
        own = own.assign(change=change_pct(own))
        common = float(own.change.median()) if len(own) else 0.0
        low, high = (100 * (own[end] / own.before - 1) for end in ("low", "high"))
        holds = (low <= common + NO_CHANGE) & (common - NO_CHANGE <= high)
        distances = own.assign(low_pct=low, high_pct=high, distance=(own.change - common).abs(), holds=holds)
        return common, distances.sort_values("change")

    def band_half_widths(self) -> pd.DataFrame:
        """Return each supported band's half-width: as it is, with the test's wind known, and after a retest."""
        corrections = self.snapshot.frame("corrections").dropna(subset="band_if_retested_kwh")
        rated = self.ratings.merge(
            corrections, left_on=["collector_id", "category"], right_on=["collector_id", "band_category"]
        )
        area = self.collectors.gross_area_m2[rated.collector_id].to_numpy()
        return rated[["collector_id", "kind", "category", "after"]].assign(
            now=(rated.high - rated.low) / 2,
            wind_known=rated.band_if_wind_known_kwh / area,
            retested=rated.band_if_retested_kwh / area,
        )

    def count_doubts(self) -> pd.DataFrame:
        """Count the collectors and the clear-day ratings that are left out, for each code of finding.

        The code is empty for a category that is too hot for the curve, since that doubt is not a finding.
        """
        marked = self.all_ratings.dropna(subset="caveat")
        codes = marked.assign(code=list(map(doubt_codes, marked.caveat, marked.caveat_codes)))
        each = codes.explode("code").fillna({"code": ""})
        counts = each.groupby("code").collector_id.agg(collectors="nunique", ratings="size")
        return counts.sort_values("ratings", ascending=False).reset_index()
