import shutil
from functools import partial

import pytest

from calib.records.findings import InputError, WarehouseError
from flows import api
from tests.support import plain_query, write
from warehouse.readers.config import load_config
from warehouse.readers.sources.files import DEFAULT_RATING_DAYS, EXAMPLE
from warehouse.schema import TABLES
from warehouse.store.writer import writing


def test_any_client_queries_a_warehouse_that_has_been_moved(example, tmp_path):
    shutil.copy(example / "windrate.duckdb", tmp_path)
    counts = {name: plain_query(tmp_path, f"SELECT count(*) FROM {name}").iloc[0, 0] for name in TABLES}
    assert (counts["calibrations"], counts["og100_ratings"], counts["og300_monthly_ratings"]) == (110, 150, 216)
    assert plain_query(tmp_path, "SELECT count(DISTINCT run_id), count(*) FROM history.og100_ratings").iloc[
        0
    ].tolist() == [1, 150]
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
    assert len(api.sql("FROM history.collectors", warehouse=tmp_path / "copy")) == 10


@pytest.fixture
def rated(server, inbox, tmp_path):
    (inbox / "windrate.toml").write_text("rating_days = 'days/own.csv'\nrating_wind = '2m/s'\n")
    write(inbox / "days", own=DEFAULT_RATING_DAYS.read_text().replace(",1,", ",0.5,"))
    return api.run(inbox, warehouse=tmp_path / "out").warehouse


def everything(*folders):
    return {path: path.read_bytes() for folder in folders for path in folder.rglob("*") if path.is_file()}


def test_a_runs_inputs_and_settings_come_out_byte_for_byte(rated, inbox, tmp_path):
    given = {path.relative_to(inbox): data for path, data in everything(inbox).items()}
    shutil.rmtree(inbox)
    written = api.inputs(tmp_path / "again", warehouse=rated)
    assert {path.relative_to(tmp_path / "again"): path.read_bytes() for path in written} == given
    assert len(given) == 4
    with pytest.raises(InputError, match="already exists"):
        api.inputs(tmp_path / "again", warehouse=rated)


def test_nothing_that_windrate_writes_reaches_the_warehouse_or_an_input(rated, inbox, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "link").symlink_to(rated)
    (tmp_path / "hard.csv").hardlink_to(inbox / "systems.csv")
    before = everything(rated, inbox)
    targets = ["out/manifest.json", "link/new.csv", "inbox/../inbox/collectors.csv", "inbox/windrate.toml", "hard.csv"]
    attempts = [partial(api.export, "inbox", to="csv"), partial(api.inputs, "out/copy")]
    for target in targets:
        attempts += [partial(api.export, target, to="xlsx"), partial(api.report, target)]
        attempts += [partial(api.sql, f"SELECT 'é'; /* ; */ copy (FROM runs) TO /**/ '{target}' -- why not")]
    for statement in (
        "COPY runs TO '~/out/x.csv'",
        'COPY runs TO "inbox/systems.csv"',
        "COPY runs TO ('inbox/' || 'systems.csv')",
        "COPY runs TO 'inbox/'\n'systems.csv'",
        "COPY runs TO $$inbox/systems.csv$$",
        f"COPY runs TO 'file://{inbox}/systems.csv'",
        "COPY runs TO '.' (PARTITION_BY status, OVERWRITE)",
        "EXPLAIN ANALYZE COPY runs TO 'inbox/systems.csv'",
        "PREPARE p AS COPY runs TO 'inbox/systems.csv'; EXECUTE p",
        "EXPORT DATABASE 'inbox'",
        "ATTACH 'out/other.db'",
        "SET profiling_output = 'inbox/systems.csv'",
    ):
        attempts.append(partial(api.sql, statement))
    for attempt in attempts:
        with pytest.raises(InputError, match=r"warehouse|input of the last run|plain string"):
            pytest.fail(f"{attempt} gave {attempt(warehouse=rated)}")
    assert everything(rated, inbox) == before


def test_sql_still_writes_elsewhere_and_reads_inputs(rated, inbox, tmp_path):
    api.sql(f"COPY (FROM '{inbox}/systems.csv' WHERE 'to' <> 'out') TO '{inbox}/new.csv' (HEADER)", warehouse=rated)
    assert len((inbox / "new.csv").read_text().splitlines()) == 7


def test_a_second_writer_is_told_and_waits(tmp_path):
    told = []
    with (
        writing(tmp_path, told.append),
        pytest.raises(WarehouseError, match="still writing"),
        writing(tmp_path, told.append, 0.1),
    ):
        pass
    with writing(tmp_path, told.append):
        assert len(told) == 1
        assert "Another run" in told[0]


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


def test_a_run_too_large_for_a_transaction_is_stored_all_the_same(example, tmp_path, monkeypatch):
    monkeypatch.setattr("warehouse.store.journal.Run.is_large", True)
    folder = shutil.copytree(example, tmp_path / "copy")
    (folder / "windrate.duckdb").unlink()
    assert api.verify(repair=True, warehouse=folder).ok
    for query in ("FROM og100_ratings", "FROM history.annual_yields ORDER BY ALL"):
        assert plain_query(folder, query).equals(plain_query(example, query))
