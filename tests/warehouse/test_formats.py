"""A warehouse of every released format opens whole. The fixtures are never made again."""

import json
import os
import shutil

import pyarrow.parquet as pq
import pytest

from calib.records.findings import WarehouseError
from flows import api
from tests.support import FIXTURES, plain_query, tables_of, write
from warehouse.store import atomic
from warehouse.store.journal import FORMAT_VERSION, Journal
from warehouse.store.writer import commit, writing

C_CLEAR = "SELECT collector_id, corrected_kwh FROM og100_ratings WHERE category = 'C' AND day = 'clear' ORDER BY ALL"
NEW_ROW = "collector_id,kind,standard,gross_area_m2,eta0,a1\nN-1,glazed,ashrae93,2,0.7,4\n"
TOTALS = (
    "SELECT run_id, count(*) AS cells, round(sum(corrected_kwh), 6) AS kwh "
    "FROM history.og100_ratings GROUP BY ALL ORDER BY ALL"
)
FORMAT_2_TOTALS = json.loads((FIXTURES / "format-2.json").read_text())


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(FIXTURES / "format-1", tmp_path / "old")


def _compared(column):
    """Return the column as SQL for comparing. Adding 0.0 turns −0 into 0, as DuckDB before 2.0 may store it."""
    return f'"{column.name}"' + " + 0.0" * (column.type == "double")


def assert_format_1_history(warehouse, query=api.sql):
    """Compare the warehouse's history with the fixture's own Parquet files, read without windrate."""
    [run] = json.loads((FIXTURES / "format-1" / "manifest.json").read_text())["runs"]
    stored = {name: pq.read_table(FIXTURES / "format-1" / file) for name, file in run["tables"].items()}
    counts = " UNION ALL ".join(
        f"""SELECT count(*) FILTER (side = 1) AS ours, count(*) FILTER (side = 2) AS theirs, count(*) = 2 * {len(rows)}
            AND count(DISTINCT figures) = count(DISTINCT figures) FILTER (side = 1)
            AND count(DISTINCT figures) = count(DISTINCT figures) FILTER (side = 2) AS same FROM (
            SELECT 1 AS side, row({columns})::VARCHAR AS figures FROM history.{name} WHERE run_id = '{run["run_id"]}'
            UNION ALL SELECT 2, row({columns})::VARCHAR FROM '{FIXTURES / "format-1" / run["tables"][name]}')"""
        for name, rows in stored.items()
        for columns in [", ".join(map(_compared, rows.schema))]
    )
    found = query(counts, warehouse=warehouse)
    assert len(found) == 19
    assert found.same.all()
    assert found.ours.sum() == sum(map(len, stored.values()))


def test_format_1_is_read_as_it_is(old, tmp_path):
    before = set(old.rglob("*"))
    assert_format_1_history(old)
    assert "burch-5" in api.report(tmp_path / "report.html", warehouse=old).read_text(encoding="utf-8")
    assert api.verify(warehouse=old).ok
    assert set(old.rglob("*")) == before


def test_format_1_has_no_inputs_to_write_out(old, tmp_path):
    with pytest.raises(WarehouseError, match="format 1, which did not keep"):
        api.inputs(tmp_path / "inputs", warehouse=old)


def test_format_1_takes_a_run_and_keeps_its_history(server, old, inbox):
    api.run(inbox, warehouse=old)
    assert_format_1_history(old, lambda sql, warehouse: plain_query(warehouse, sql))
    moves = api.diff(warehouse=old).dropna(subset=["before", "after"])
    assert len(moves)
    assert set(moves.reason) == {"method"}
    assert Journal.read(old).manifest.format_version == FORMAT_VERSION
    assert api.verify(warehouse=old).ok


class Killed(BaseException):
    pass


def test_a_migration_killed_at_any_write_leaves_a_warehouse_that_opens_whole(old, tmp_path, monkeypatch):
    def migrate(folder, writes):
        """Dies before the rename that would be one too many, and cleans nothing up."""
        left, real = iter(range(writes)), os.replace

        def replace(source, target):
            if next(left, None) is None:
                shutil.copy(source, f"{source}.left{atomic.PARTIAL}")
                raise Killed
            real(source, target)

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", replace)
            with writing(folder, print) as journal:
                commit(journal)

    expected, formats = api.explain("burch-5", warehouse=old)["og100_ratings"], []
    for writes in range(30):
        folder = shutil.copytree(old, tmp_path / str(writes))
        try:
            migrate(folder, writes)
            break
        except Killed:
            formats.append(Journal.read(folder).manifest.format_version)
        assert api.explain("burch-5", warehouse=folder)["og100_ratings"].equals(expected)
        if writes in (7, 19, 20, 21):
            assert_format_1_history(folder)
            migrate(folder, 99)
            assert api.verify(warehouse=folder).ok
            assert len(api.runs(warehouse=folder)) == 1
    assert formats == [1] * 20 + [FORMAT_VERSION] * 2


def test_a_format_1_warehouse_with_no_manifest_does_not_start_a_new_history(old, inbox):
    (old / "manifest.json").unlink()
    with pytest.raises(WarehouseError, match=r"manifest\.json is missing"):
        api.run(inbox, warehouse=old)


def test_format_2_is_read_as_it_is(tmp_path):
    folder = shutil.copytree(FIXTURES / "format-2", tmp_path / "two")
    assert api.sql(TOTALS, warehouse=folder).to_dict("records") == FORMAT_2_TOTALS
    assert [problem.file for problem in api.verify(warehouse=folder).problems] == ["windrate.duckdb"]
    assert len(api.inputs(tmp_path / "inputs", warehouse=folder)) >= 2


def test_format_2_takes_a_run_and_keeps_its_history(server, inbox, tmp_path):
    folder = shutil.copytree(FIXTURES / "format-2", tmp_path / "two")
    api.run(inbox, warehouse=folder)
    assert plain_query(folder, TOTALS).to_dict("records")[:-1] == FORMAT_2_TOTALS
    assert api.verify(warehouse=folder).ok


def test_keep_goes_on_from_format_1_and_names_the_sites_that_it_cannot_keep(server, old, tmp_path):
    before = api.sql("FROM collectors", warehouse=old)
    result = api.run(write(tmp_path / "inbox", new=NEW_ROW), keep=True, warehouse=old)
    after = result.table("collectors").query("collector_id != 'N-1'")
    figures = ["collector_id", "gross_area_m2", "eta0", "a1", "a3", "test_wind_m_s"]
    assert after[figures].to_csv(index=False) == before[figures].to_csv(index=False)
    assert result.counts["systems"] == api.runs(warehouse=old).systems[0]
    assert not result.counts["refused"]
    lost = {finding.record_id for finding in result.findings if "give its file again" in finding.message}
    assert lost == set(api.sql("FROM history.sites", warehouse=old).site_id)


@pytest.mark.parametrize(
    ("name", "lose_inputs"), [("format-2-kept", False), ("format-2-kept", True), ("format-3", False)]
)
def test_keep_goes_on_with_the_editions_withdrawals_and_stale_and_dormant_records(server, tmp_path, name, lose_inputs):
    folder = shutil.copytree(FIXTURES / name, tmp_path / "old")
    edition = api.sql(C_CLEAR, run="2026", warehouse=folder)
    assert api.runs(warehouse=folder).side_trip.tolist() == [False, False, False, True]
    if lose_inputs:
        for row in api.sql("FROM history.inputs WHERE role = 'input'", warehouse=folder).itertuples():
            (folder / "inputs" / f"{row.sha256}.z").unlink(missing_ok=True)
    result = api.run(write(tmp_path / "inbox", new=NEW_ROW), keep=True, warehouse=folder)
    assert dict(result.table("directory")[["record_id", "status"]].values) == {
        "A-1": "withdrawn", "A-2": "stale", "A-3": "kept", "N-1": "current", "repeat-1": "kept",
        "S-1": "dormant", "S-3": "kept",
    }  # fmt: skip
    assert api.reinstate("A-1", why="appeal", warehouse=folder).counts["systems"] == 2
    now = api.sql(C_CLEAR, warehouse=folder).query("collector_id != 'N-1'")
    assert now.corrected_kwh.tolist() == pytest.approx(edition.corrected_kwh.tolist(), rel=0.005)
    assert api.history("A-1", warehouse=folder).event.tolist() == ["submitted", "withdrawn", "reinstated"]
    assert api.sql(C_CLEAR, run="2026", warehouse=folder).equals(edition)
    assert api.verify(warehouse=folder).ok != lose_inputs


@pytest.mark.thorough
def test_the_first_run_on_format_2_may_be_killed_at_any_write(server, tmp_path, monkeypatch):
    inbox, real, writes = write(tmp_path / "inbox", new=NEW_ROW), os.replace, []
    folder = shutil.copytree(FIXTURES / "format-2-kept", tmp_path / "old")
    expected = tables_of(folder, "2026")

    def replace(source, target):
        """Keep the warehouse as a kill just now would leave it."""
        if str(target).startswith(str(folder)):
            writes.append(shutil.copytree(folder, tmp_path / str(len(writes))))
        real(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", replace)
        final = api.run(inbox, keep=True, warehouse=folder).table("directory").status.tolist()
    assert all(tables_of(killed, "2026") == expected for killed in writes)
    for killed in (writes[1], writes[len(writes) // 2], writes[-2]):
        assert api.run(inbox, keep=True, warehouse=killed).table("directory").status.tolist() == final
        assert api.verify(warehouse=killed).ok


def test_a_newer_format_is_refused_untouched(old, inbox):
    (old / "manifest.json").write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    before = {path: path.stat().st_mtime_ns for path in old.rglob("*")}
    for use in (
        lambda: api.run(inbox, warehouse=old),
        lambda: api.sql("SELECT 1", warehouse=old),
        lambda: api.verify(repair=True, warehouse=old),
    ):
        with pytest.raises(WarehouseError, match="which is newer"):
            use()
    assert {path: path.stat().st_mtime_ns for path in old.rglob("*")} == before
