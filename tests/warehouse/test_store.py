import json
import shutil

import duckdb
import pyarrow.parquet as pq
import pytest

from calib.records.findings import InputError, WarehouseError
from flows import api
from tests.support import ROOT, plain_query
from warehouse.readers.config import load_config
from warehouse.readers.files import DEFAULT_RATING_DAYS, EXAMPLE
from warehouse.schema import TABLES
from warehouse.store.cache import Cache
from warehouse.store.manifest import Manifest
from warehouse.store.writer import writing

FORMAT_1 = ROOT / "tests" / "fixtures" / "format-1"


def test_any_client_queries_a_warehouse_that_has_been_moved(example, tmp_path):
    shutil.copy(example / "windrate.duckdb", tmp_path)
    counts = {name: plain_query(tmp_path, f"SELECT count(*) FROM {name}").iloc[0, 0] for name in TABLES}
    assert (counts["calibrations"], counts["og100_ratings"], counts["og300_monthly_ratings"]) == (99, 135, 144)
    assert plain_query(tmp_path, "SELECT count(DISTINCT run_id), count(*) FROM history.og100_ratings").iloc[
        0
    ].tolist() == [1, 135]
    assert (
        "[kWh]"
        in plain_query(tmp_path, "SELECT comment FROM duckdb_columns() WHERE column_name = 'corrected_kwh'")
        .comment.dropna()
        .iloc[0]
    )


def test_queries_fall_back_on_parquet_and_cannot_change_the_results(example, tmp_path):
    with pytest.raises(WarehouseError, match="read-only"):
        api.sql("DELETE FROM collectors", warehouse=example)
    (shutil.copytree(example, tmp_path / "copy") / "windrate.duckdb").write_bytes(b"damaged")
    assert len(api.sql("FROM history.collectors", warehouse=tmp_path / "copy")) == 9


def test_format_1_warehouse_opens_whole_and_takes_a_new_run(server, inbox, tmp_path):
    old = shutil.copytree(FORMAT_1, tmp_path / "old")
    [run] = Manifest.read(old).runs
    assert "burch-5" in api.report(tmp_path / "report.html", warehouse=old).read_text(encoding="utf-8")
    api.run(inbox, warehouse=old)
    with duckdb.connect(str(old / "windrate.duckdb"), read_only=True) as connection:
        for name, file in run.tables.items():
            stored = pq.read_table(old / file)
            columns = ", ".join(f'"{column}"' for column in stored.column_names)
            rows = connection.execute(f"SELECT {columns} FROM history.{name} WHERE run_id = ?", [run.run_id]).fetchall()
            assert sorted(map(repr, rows)) == sorted(repr(tuple(row.values())) for row in stored.to_pylist())
    moves = api.diff(warehouse=old).dropna(subset=["before", "after"])
    assert len(moves) and set(moves.reason) == {"method"}


def test_a_newer_format_is_refused_untouched(inbox, tmp_path):
    newer = shutil.copytree(FORMAT_1, tmp_path / "newer")
    (newer / "manifest.json").write_text(json.dumps({"format_version": 2}))
    before = {path: path.stat().st_mtime_ns for path in newer.rglob("*")}
    for use in (lambda: api.run(inbox, warehouse=newer), lambda: api.sql("SELECT 1", warehouse=newer)):
        with pytest.raises(WarehouseError, match="format 2, which is newer"):
            use()
    assert {path: path.stat().st_mtime_ns for path in newer.rglob("*")} == before


def test_a_second_writer_is_told_and_waits(tmp_path):
    told = []
    with (
        writing(tmp_path, told.append),
        pytest.raises(WarehouseError, match="still writing"),
        writing(tmp_path, told.append, 0.1),
    ):
        pass
    with writing(tmp_path, told.append):
        assert len(told) == 1 and "Another run" in told[0]


def test_a_damaged_cache_file_is_only_work_to_do_again(tmp_path):
    (tmp_path / "cache" / "step").mkdir(parents=True)
    (tmp_path / "cache" / "step" / "x.parquet").write_bytes(b"PAR1 cut short")
    assert Cache(tmp_path).missing("step", ["a"]) == {"a"}


def test_the_commented_settings_file_shows_the_defaults():
    assert load_config(EXAMPLE / "windrate.toml").summary() == load_config().summary()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rating_wind = 3", "rating_wind: '3' is not a wind speed with its unit"),
        ("ratng_wind = '3mph'", "ratng_wind: there is no such setting"),
        ("correlations = ['watmuf']", "'watmuf' is not one of mcadams"),
        ("[site_wind]\nmodel = 'ashrae'", "needs terrain to be one of city"),
        ("[load]\nmains_c = 44\nset_point_c = 40", "set_point_c must be above"),
        ("[simulation]\nstep_s = 900", "simulation.step_s"),
        ("rating_wind = ", "not valid TOML"),
        ("rating_days = 'nowhere.csv'", "nowhere.csv"),
    ],
)
def test_bad_settings_name_the_key_and_the_cause(tmp_path, text, cause):
    (file := tmp_path / "windrate.toml").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_config(file)


def test_rating_days_can_be_replaced(inbox):
    usual = api.rate(inbox).table.uncorrected_kwh
    (inbox / "days.csv").write_text(DEFAULT_RATING_DAYS.read_text().replace(",1,", ",0.5,"))
    (inbox / "windrate.toml").write_text("rating_days = 'days.csv'")
    assert api.rate(inbox).table.uncorrected_kwh.tolist() == pytest.approx((usual / 2).tolist())
