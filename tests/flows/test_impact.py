"""`impact`: who gains and who loses."""

import numpy as np
import pytest

from flows import api
from tests.support import COLLECTORS, FIXTURES, invoke, write
from warehouse.report.impact import Impact, crossover
from warehouse.store.snapshot import Snapshot


@pytest.mark.parametrize("wind", ["0.3m/s", "0.7m/s", "5mph", "4.4m/s", "12m/s"])
def test_another_wind_agrees_with_a_fresh_rating(example, tmp_path, wind):
    fresh = api.rate(write(tmp_path / "in", collectors=COLLECTORS), wind=wind).table.query("day == 'clear'")
    kinds = api.sql("FROM collectors", warehouse=example).set_index("collector_id").kind
    expected = fresh.groupby([fresh.collector_id.map(kinds), "category"]).change_pct.median()
    table = api.impact(wind=wind, warehouse=example).set_index(["kind", "category"])
    assert table.median_change_pct.to_dict() == pytest.approx(expected.to_dict(), abs=0.3, nan_ok=True)


def test_unglazed_collectors_lose_and_glazed_ones_gain_in_hot_water(example):
    table = api.impact(warehouse=example).query("category == 'C'").set_index("kind")
    assert table[["gainers", "losers"]].to_dict("index") == {
        "unglazed": {"gainers": 0, "losers": 7},
        "glazed": {"gainers": 3, "losers": 0},
    }


def test_another_wind_is_shown_without_adding_a_run(example, tmp_path):
    runs = len(api.runs(warehouse=example))
    result = invoke("impact", "--warehouse", example, "--wind", "3m/s", "--out", tmp_path / "impact.html")
    assert "at 3.00 m/s" in result.stdout
    assert len(api.runs(warehouse=example)) == runs


def test_a_category_with_no_rating_shows_no_range_of_change(example):
    lines = invoke("impact", "--warehouse", example).stdout.splitlines()
    rows = {tuple(line.split()[:2]): line for line in lines}
    assert " to " in rows["unglazed", "C"]
    assert " to " not in rows["unglazed", "E"]


def test_the_page_states_its_conclusions(example, tmp_path):
    api.impact(wind="3m/s", out=tmp_path / "impact.html", warehouse=example)
    assert "For hot water, 0 of 7 gain and 7 lose." in (tmp_path / "impact.html").read_text(encoding="utf-8")


def test_the_page_cannot_be_written_into_the_warehouse(example):
    with pytest.raises(api.InputError, match="is in a warehouse"):
        api.impact(out=example / "impact.html", warehouse=example)


@pytest.mark.parametrize("fixture", ["format-1", "format-2"])
def test_an_old_run_gives_its_own_wind_and_asks_for_a_new_run_for_others(fixture, tmp_path):
    old = FIXTURES / fixture
    assert api.impact(out=tmp_path / "impact.html", warehouse=old).collectors.sum() > 0
    with pytest.raises(api.InputError, match="windrate rerate"):
        api.impact(wind="4m/s", warehouse=old)


def test_a_change_of_rank_is_firm_only_if_the_old_rank_is_outside_the_new_ones_interval(server, tmp_path):
    rows = """collector_id,kind,standard,gross_area_m2,eta0,a1,test_wind_m_s
pool,unglazed,ashrae96,1,0.9,11,0
plate,glazed,ashrae93,1,0.66,5.5,3
black,glazed,ashrae93,1,0.69,6.75,3
"""
    api.run(write(tmp_path / "in", c=rows), warehouse=tmp_path / "data")
    ranks = Impact(Snapshot.open(tmp_path / "data")).ranks("C").set_index("collector_id")
    assert ranks.loc["pool", ["uncorrected_rank", "rank", "is_firm"]].tolist() == [1, 3, True]
    assert ranks.loc["black", ["uncorrected_rank", "rank", "best_rank", "is_firm"]].tolist() == [3, 2, 1, True]
    assert ranks.loc["plate", ["uncorrected_rank", "rank", "worst_rank", "is_firm"]].tolist() == [2, 1, 2, False]


@pytest.mark.parametrize(("unglazed", "wind"), [([6, 5, 3], 1.5), ([3, 2, 1], 0.0), ([7, 6, 5], None)])
def test_the_crossover_is_where_the_two_lines_meet(unglazed, wind):
    assert crossover([0, 1, 2], np.array(unglazed), np.full(3, 4.0)) == wind
