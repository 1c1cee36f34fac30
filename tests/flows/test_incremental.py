"""A run computes only what has changed since the last one, and `diff` says why each rating moved."""

import shutil
from contextlib import chdir
from pathlib import Path
from types import SimpleNamespace

import pytest

from flows import api
from tests.support import CASES, COLLECTORS, SYSTEMS, plain_query, tables_of, write
from warehouse.readers.sources.files import example_weather

INBOX, WAREHOUSE = Path("inbox"), Path("windrate-data")
GLAZED_EDIT = SimpleNamespace(
    old="0.725,3.2,",
    new="0.725,3.6,",
    detail="a1 3.2 → 3.6",
    computed=(1, 3, 11),
    moved={"100-1981-085A", "glazed-indirect", "glazed-one-tank", "roof-thermosiphon"},
)
UNGLAZED_EDIT = SimpleNamespace(
    old="11.237,0,5.091",
    new="11.237,0,4.9",
    detail="a3 5.091 → 4.9",
    computed=(1, 1, 11),
    moved={"burch-5", "unglazed-drainback"},
)


def run(**options):
    return api.run(INBOX, weather=example_weather()[1].path, **options)


def computed(result):
    return tuple(result.counts[f"computed_{what}"] for what in ("collectors", "systems", "fits"))


def size_without_database(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file() and path.suffix != ".duckdb")


@pytest.fixture(scope="module")
def first(server, tmp_path_factory):
    """A folder with the example's inbox, and the warehouse of its first run."""
    folder = tmp_path_factory.mktemp("first")
    with chdir(folder):
        write(INBOX, collectors=COLLECTORS, systems=SYSTEMS)
        return SimpleNamespace(folder=folder, result=run())


@pytest.fixture
def after_first(first, tmp_path, monkeypatch):
    """Work in a copy of that folder."""
    monkeypatch.chdir(shutil.copytree(first.folder, tmp_path / "copy"))


@pytest.fixture(scope="module")
def unchanged(first, tmp_path_factory):
    folder = shutil.copytree(first.folder, tmp_path_factory.mktemp("unchanged") / "copy")
    with chdir(folder):
        return SimpleNamespace(result=run(), warehouse=folder / WAREHOUSE)


@pytest.fixture(scope="module", params=[GLAZED_EDIT, UNGLAZED_EDIT], ids=["glazed", "unglazed"])
def edited(request, first, tmp_path_factory):
    edit, folder = request.param, shutil.copytree(first.folder, tmp_path_factory.mktemp("edited") / "copy")
    with chdir(folder):
        write(INBOX, collectors=COLLECTORS.replace(edit.old, edit.new))
        return SimpleNamespace(edit=edit, result=run(), folder=folder, warehouse=folder / WAREHOUSE)


def test_a_first_run_computes_everything(first):
    assert computed(first.result) == (10, 6, 110)


def test_an_unchanged_run_computes_nothing(unchanged):
    assert computed(unchanged.result) == (0, 0, 0)


def test_an_unchanged_run_adds_next_to_nothing_to_the_disk(first, unchanged):
    before, after = first.folder / WAREHOUSE, unchanged.warehouse
    assert size_without_database(after) - size_without_database(before) < 10_000
    assert (after / "windrate.duckdb").stat().st_size <= (before / "windrate.duckdb").stat().st_size + 2**21


def test_an_unchanged_run_has_all_its_ratings_and_none_has_moved(unchanged):
    assert len(plain_query(unchanged.warehouse, "FROM history.og100_ratings")) == 2 * 150
    assert api.diff(warehouse=unchanged.warehouse).empty


def test_an_edit_recomputes_only_what_depends_on_it(edited):
    assert computed(edited.result) == edited.edit.computed


def test_a_run_after_an_edit_equals_a_cold_run(edited):
    with chdir(edited.folder):
        assert tables_of(edited.warehouse) == tables_of(run(warehouse="cold").warehouse)


def test_diff_names_the_edited_figure(edited):
    moves = api.diff(warehouse=edited.warehouse)
    assert set(moves.record_id) == edited.edit.moved
    assert set(moves.reason) == {"input"}
    assert moves.detail.str.contains(edited.edit.detail).all()


def test_the_history_has_both_versions_of_an_edited_collector(edited):
    history = plain_query(edited.warehouse, "SELECT count(DISTINCT (collector_id, a1, a3)) FROM history.collectors")
    assert history.iloc[0, 0] == 11


def test_a_new_rating_wind_reuses_the_calibrations_and_diff_says_why(first, after_first):
    result = run(wind="2m/s")
    assert computed(result) == (10, 6, 0)
    moves = api.diff(first.result.run_id, result.run_id)
    assert set(moves.reason) == {"setting"}
    assert set(moves.detail) == {"rating_wind_m_s 1.34112 → 2"}
    assert not moves.rating.str.contains("annual").any()


def test_diff_shows_annual_yields_that_moved_alone(after_first):
    (INBOX / "windrate.toml").write_text("[pool]\ninlet_c = 30")
    run()
    moves = api.diff()
    assert len(moves) == 10
    assert moves.rating.str.fullmatch(r"annual yield \S+ pool").all()
    assert (moves.change < 0).all()
    assert set(moves.detail) == {"pool.inlet_c 27 → 30"}


def test_a_new_method_recomputes_everything_and_diff_says_why(after_first, monkeypatch):
    monkeypatch.setattr("tasks.engine.step.method_version", lambda: "later")
    monkeypatch.setattr("calib.results.systems.AUXILIARY", 2)
    assert computed(run()) == (10, 6, 110)
    assert set(api.diff().reason) == {"method"}


def test_equal_coefficients_are_fitted_once(after_first):
    twins = "".join(f"twin-{i},,,glazed,ashrae93,inlet,{i},0.7,4,0,,,0.{i},0.02,,\n" for i in (1, 2, 3))
    write(INBOX, collectors=COLLECTORS + twins)
    assert computed(run()) == (3, 0, 11)


def test_a_run_that_reads_nothing_usable_leaves_the_results(after_first):
    before = tables_of(WAREHOUSE)
    shutil.rmtree(INBOX)
    write(INBOX, collectors="nothing to see")
    assert run().status == "failed"
    assert tables_of(WAREHOUSE) == before
    assert plain_query(WAREHOUSE, "SELECT status FROM runs").status.tolist() == ["completed", "failed"]
    assert len(plain_query(WAREHOUSE, "FROM collectors")) == 10


def test_a_stated_curve_that_is_edited_beside_its_wind_test_is_rated_again(server, tmp_path):
    inbox = shutil.copytree(CASES / "evidence" / "appeal", tmp_path / "inbox")
    api.run(inbox, warehouse=tmp_path / "out")
    (inbox / "row.csv").write_text((inbox / "row.csv").read_text().replace("0.85,15.5", "0.83,15.5"))
    again, fresh = (api.run(inbox, warehouse=tmp_path / name, dry_run=True) for name in ("out", "fresh"))
    assert again.counts["moved"] == 1
    assert again.table("og100_ratings").equals(fresh.table("og100_ratings"))
