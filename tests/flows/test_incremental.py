import shutil

import pytest

from flows import api
from tests.support import COLLECTORS, plain_query, tables_of, write
from warehouse.readers.sources.files import example_weather

WEATHER = example_weather()[1].path


@pytest.fixture
def run(server, inbox, tmp_path):
    def again(warehouse=tmp_path / "out", **options):
        return api.run(inbox, weather=WEATHER, warehouse=warehouse, **options)

    again.first = again()
    return again


def computed(result):
    return tuple(result.counts[f"computed_{what}"] for what in ("collectors", "systems", "fits"))


def size(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file() and path.suffix != ".duckdb")


def test_unchanged_rerun_computes_nothing_and_adds_next_to_nothing(run):
    out = run.first.warehouse
    before = size(out), (out / "windrate.duckdb").stat().st_size
    assert computed(run.first) == (10, 6, 110) and computed(run()) == (0, 0, 0)
    assert size(out) - before[0] < 8_000 and (out / "windrate.duckdb").stat().st_size <= before[1] + 2**21
    assert api.diff(warehouse=out).empty and len(plain_query(out, "FROM history.og100_ratings")) == 2 * 150


@pytest.mark.parametrize(
    ("old", "new", "expected", "moved"),
    [
        (
            "0.725,3.2,",
            "0.725,3.6,",
            (1, 3, 11),
            {"100-1981-085A", "glazed-indirect", "glazed-one-tank", "roof-thermosiphon"},
        ),
        ("11.237,0,5.091", "11.237,0,4.9", (1, 1, 11), {"burch-5", "unglazed-drainback"}),
    ],
)
def test_an_edit_recomputes_only_what_depends_on_it_and_equals_a_cold_run(
    run, inbox, tmp_path, old, new, expected, moved
):
    write(inbox, collectors=COLLECTORS.replace(old, new))
    result = run()
    assert computed(result) == expected
    assert tables_of(result.warehouse) == tables_of(run(tmp_path / "cold").warehouse)
    moves = api.diff(warehouse=result.warehouse)
    assert set(moves.record_id) == moved and set(moves.reason) == {"input"}
    assert moves.detail.str.contains("a1 3.2 → 3.6|a3 5.091 → 4.9").all()
    history = plain_query(result.warehouse, "SELECT count(DISTINCT (collector_id, a1, a3)) FROM history.collectors")
    assert history.iloc[0, 0] == 11


def test_a_new_rating_wind_reuses_the_calibrations_and_diff_says_why(run):
    result = run(wind="2m/s")
    moves = api.diff(run.first.run_id, result.run_id, warehouse=result.warehouse)
    assert computed(result) == (10, 6, 0) and set(moves.reason) == {"setting"}
    assert set(moves.detail) == {"rating_wind_m_s 1.34112 → 2"} and not moves.rating.str.contains("annual").any()


def test_diff_shows_annual_yields_that_moved_alone(run, inbox):
    (inbox / "windrate.toml").write_text("[pool]\ninlet_c = 30")
    moves = api.diff(warehouse=run().warehouse)
    assert len(moves) == 10 and moves.rating.str.fullmatch(r"annual yield \S+ pool").all() and (moves.change < 0).all()
    assert set(moves.detail) == {"pool.inlet_c 27 → 30"}


def test_a_new_method_recomputes_everything_and_diff_says_why(run, monkeypatch):
    monkeypatch.setattr("tasks.engine.step.method_version", lambda: "later")
    monkeypatch.setattr("calib.results.systems.AUXILIARY", 2)
    result = run()
    assert computed(result) == (10, 6, 110) and set(api.diff(warehouse=result.warehouse).reason) == {"method"}


def test_equal_coefficients_are_fitted_once(run, inbox):
    twins = "".join(f"twin-{i},,,glazed,ashrae93,inlet,{i},0.7,4,0,,,0.{i},0.02,,\n" for i in (1, 2, 3))
    write(inbox, collectors=COLLECTORS + twins)
    assert computed(run()) == (3, 0, 11)


def test_a_run_that_reads_nothing_usable_leaves_the_results(run, inbox):
    out = run.first.warehouse
    before = tables_of(out)
    shutil.rmtree(inbox)
    write(inbox, collectors="nothing to see")
    assert run().status == "failed" and tables_of(out) == before
    assert plain_query(out, "SELECT status FROM runs").status.tolist() == ["completed", "failed"]
    assert len(plain_query(out, "FROM collectors")) == 10
