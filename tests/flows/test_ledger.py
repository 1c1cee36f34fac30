"""Slips that must not change the directory in silence, each through the real commands."""

import shlex
import shutil
from functools import partial

import duckdb
import pytest

from flows import api
from tests.support import CASES, REVISION_HEADER, invoke, plain_query, tables_of, write
from warehouse.readers import contents
from warehouse.readers.sources.files import example_weather

C_CLEAR = "FROM og100_ratings WHERE category = 'C' AND day = 'clear'"


@pytest.fixture
def case(server, tmp_path, monkeypatch):
    """Copy a folder of `tests/cases/directory` into the working directory."""
    monkeypatch.chdir(tmp_path)
    return lambda name: shutil.copytree(CASES / "directory" / name, tmp_path, dirs_exist_ok=True)


def windrate(*commands, status=0):
    """Run the commands, and return all that the last one printed."""
    for command in commands:
        result = invoke(*shlex.split(command))
    assert result.exit_code == status, result.output
    return result.stdout + result.stderr


def statuses():
    return dict(api.sql("SELECT record_id, status FROM directory").values)


def events(name):
    return api.history(name).event.tolist()


def test_an_old_file_that_returns_is_counted_as_a_move_and_warned_of(case):
    case("old_file_again")
    printed = windrate("run old.csv --keep", "run fixed.csv --keep", "run old.csv --keep")
    assert "Records: 1 moved" in printed
    assert "warning: old.csv, row 2, A-1: an earlier version has returned under the same revision" in printed
    assert api.history("A-1").rating.round(2).tolist() == [9.87, 9.14, 9.87]


def test_a_side_trip_is_no_edition_unless_it_is_named(case):
    case("side_trip_edition")
    windrate("run p.csv --keep", "edition 2026", "rerate --run 2026 --wind 5m/s", "edition 2027")
    assert api.sql(C_CLEAR).rating_wind_m_s.item() == 5, "the tables show it until the next run"
    assert api.sql(C_CLEAR, run="2027").rating_wind_m_s.item() == pytest.approx(1.34112)
    runs = api.runs()
    assert runs.side_trip.tolist() == [False, True]
    assert set(api.sql("FROM ledger").run_id) == {runs.run_id[0]}
    api.edition("trial", run=runs.run_id[1])
    assert api.sql(C_CLEAR, run="trial").rating_wind_m_s.item() == 5


def test_the_run_after_a_side_trip_is_compared_with_the_one_before_it(case):
    case("side_trip_edition")
    printed = windrate("run p.csv --keep", "edition 2026", "rerate --run 2026 --wind 5m/s", "rerate")
    assert "all as before; no new findings" in printed
    assert api.diff().empty


def test_a_forgotten_keep_is_undone_by_the_command_that_its_warning_names(case):
    case("forgot_keep")
    printed = windrate("run a.csv --keep", "run p.csv --keep", "edition good", "run p.csv")
    assert statuses()["A-1"] == "removed"
    windrate(printed.partition("`windrate ")[2].partition("`")[0], "run p.csv --keep")
    assert statuses() == {"A-1": "kept", "P-1": "current"}
    assert events("A-1") == ["submitted", "removed", "restored"]


def test_the_setting_keep_outlasts_its_file_and_no_keep_overrules_it(case, tmp_path):
    case("forgot_keep")
    (tmp_path / "windrate.toml").write_text("keep = true")
    windrate("run a.csv")
    (tmp_path / "windrate.toml").unlink()
    windrate("run p.csv")
    assert statuses() == {"A-1": "kept", "P-1": "current"}
    windrate("run p.csv --no-keep")
    assert statuses() == {"A-1": "removed", "P-1": "current"}


def test_restore_brings_back_the_settings_and_leaves_a_later_withdrawal(case):
    case("forgot_keep")
    windrate("run a.csv p.csv --wind 2m/s", "edition good", "withdraw A-1 --why audit", "run p.csv")
    assert "withdrawn later: audit" in windrate("restore --run good")
    assert statuses() == {"A-1": "withdrawn", "P-1": "current"}
    assert api.sql(C_CLEAR).rating_wind_m_s.item() == 2
    assert events("P-1") == ["submitted", "setting changed", "setting changed"]


def test_what_inputs_writes_gives_the_same_ratings(case, tmp_path):
    case("forgot_keep")
    write(tmp_path, both=REVISION_HEADER + "B-1,,glazed,ashrae93,2,0.7,4\nB-2,,glazed,ashrae93,2,0.71,4\n")
    api.run(["a.csv", "both.csv", CASES / "two_repeats", example_weather()[1].path], keep=True)
    write(tmp_path, both=REVISION_HEADER + "B-1,,glazed,ashrae93,2,0.65,4\n")
    api.run("both.csv", keep=True)
    api.run("p.csv", keep=True)
    api.inputs("old")
    again = api.run("old", warehouse="again")
    assert not again.counts["refused"]
    for query in ("SELECT corrected_kwh FROM og100_ratings", "SELECT corrected_kwh FROM annual_yields"):
        assert api.sql(query, warehouse="again").values == pytest.approx(api.sql(query).values)


def test_an_added_detail_does_not_reinstate_a_withdrawn_collector(case):
    case("reinstated_by_detail")
    printed = windrate("run a.csv p.csv --keep", "withdraw A-1 --why 'Failed its audit'", "run a2.csv --keep")
    assert statuses()["A-1"] == "withdrawn"
    assert (
        "only a later revision or a changed curve brings it back. To use it anyway, run `windrate reinstate`" in printed
    )
    windrate("reinstate A-1 --why 'Passed on appeal'")
    assert api.sql("FROM collectors WHERE collector_id = 'A-1'").aperture_area_m2.item() == 2.3


@pytest.mark.parametrize(
    ("old", "new", "cause"), [("A-1,1", "A-1,2", "it has a later revision, 2"), ("0.74", "0.72", "its curve changed")]
)
def test_the_warning_says_what_brought_a_withdrawn_collector_back(case, tmp_path, old, new, cause):
    case("reinstated_by_detail")
    write(tmp_path, new=(tmp_path / "a.csv").read_text().replace(old, new))
    assert cause in windrate("run a.csv p.csv --keep", "withdraw A-1 --why audit", "run new.csv --keep")
    assert statuses()["A-1"] == "current"


def test_a_row_behind_a_mistyped_revision_is_told_each_time_and_can_be_reinstated(case):
    case("revision_typo")
    windrate("run rev22.csv p.csv --keep")
    reason = "revision 2, which is before 22"
    assert reason in windrate("run rev2.csv --keep")
    assert reason in windrate("run rev2.csv --keep")
    assert reason not in windrate("withdraw A-1 --why typo")
    assert reason in windrate("run rev2.csv --keep")
    windrate("reinstate A-1 --why '22 was typed for 2'")
    assert api.sql("SELECT revision, eta0 FROM collectors WHERE collector_id = 'A-1'").values.tolist() == [["2", 0.69]]
    assert events("A-1") == ["submitted", "declined", "withdrawn", "reinstated"]
    assert "22 was typed for 2" in windrate("history A-1")


def test_a_refused_retest_stays_stale_until_a_version_of_its_revision_answers_it(case, tmp_path):
    case("stale_forgotten")
    windrate("run a.csv --keep", "run bad.csv --keep", "run p.csv --keep")
    assert statuses()["A-1"] == "stale"
    assert "Losses are positive" in api.sql("FROM directory WHERE record_id = 'A-1'").reason.item()
    windrate("run a.csv --keep")
    assert statuses()["A-1"] == "stale"
    write(tmp_path, good=(tmp_path / "bad.csv").read_text().replace("-4.4", "4.4"))
    windrate("run good.csv --keep")
    assert statuses()["A-1"] == "current"


@pytest.mark.parametrize("lost", [["inputs"], ["results/versions"], ["inputs", "results/versions"]])
def test_lost_stored_files_do_not_stop_a_run(case, tmp_path, lost):
    case("lost_input")
    expected = api.rate("a.csv", wind="2m/s").table.corrected_kwh.tolist()
    windrate("run a.csv --keep")
    (tmp_path / "a.csv").unlink()
    for folder in lost:
        shutil.rmtree(tmp_path / "windrate-data" / folder)
    windrate("run p.csv --keep", "run p.csv --keep --wind 2m/s")
    assert api.sql("FROM og100_ratings WHERE collector_id = 'A-1'").corrected_kwh.tolist() == pytest.approx(expected)


def test_a_site_that_is_lost_beyond_recovery_is_named(case, tmp_path):
    case("lost_input")
    api.run(["a.csv", example_weather()[1].path], keep=True)
    for folder in ("inputs", "tables/attachments"):
        shutil.rmtree(tmp_path / "windrate-data" / folder)
    assert "12839: the warehouse has no copy of it" in windrate("run p.csv --keep", status=3)
    assert statuses() == {"A-1": "kept", "P-1": "current", "12839": "refused"}


def test_a_later_reader_changes_no_kept_record_until_rerate(case, monkeypatch):
    case("forgot_keep")
    windrate("run a.csv --keep")
    add = contents.Contents.add

    def add_with_a2_as_zero(self, kind, row, *rest):
        return add(self, kind, row | ({"a2": 0} if "a2" in row else {}), *rest)

    monkeypatch.setattr(contents.Contents, "add", add_with_a2_as_zero)
    windrate("run p.csv --keep --wind 2m/s", "withdraw P-1 --why audit")
    assert api.sql("FROM collectors").a2.item() == 0.014
    assert "its stored file was read again, and now gives different figures" in windrate("rerate")
    assert api.sql("FROM collectors").a2.item() == 0


def test_a_revision_is_read_as_its_cell_shows_it(case):
    case("xlsx_revision")
    assert api.check("r.xlsx").table.revision.tolist() == ["1.10"]


def test_an_id_is_read_as_its_cell_shows_it(case):
    case("lookalike_ids")
    assert api.check("zeros.xlsx").table.collector_id.tolist() == ["00123", "A-2"]


def test_ids_that_look_alike_are_warned_of(case):
    case("lookalike_ids")
    twins = {f.record_id for f in api.check("ids.csv").findings if f.code == "likely_twin"}
    assert twins == {"a-1", "A–1"}


def test_a_renamed_weather_file_is_warned_of(case):
    case("lookalike_ids")
    api.run(["zeros.csv", example_weather()[1].path], keep=True)
    shutil.copy(example_weather()[1].path, "miami.tm2")
    assert "miami: it has the same weather as '12839'" in windrate("run miami.tm2 --keep")


def tables_as_text(run_id):
    """Return the newest run's tables without its id, which differs from one attempt to the next."""
    return {name: str(table.to_pylist()).replace(run_id, "") for name, table in tables_of("windrate-data").items()}


def tables_without_carrying(step, monkeypatch):
    """Return the tables that `step` gives when it rates every record, and leave the warehouse as it was."""
    shutil.copytree("windrate-data", "before")
    with monkeypatch.context() as patch:
        patch.setattr("warehouse.ledger.previous.Previous.reusable", lambda *_: frozenset())
        tables = tables_as_text(step().run_id)
    shutil.rmtree("windrate-data")
    shutil.move("before", "windrate-data")
    return tables


def test_records_that_are_carried_give_the_tables_that_rating_them_all_would(case, inbox, monkeypatch):
    monkeypatch.setattr("warehouse.store.database.PATCHED_SHARE", 9)
    api.run([inbox, CASES / "two_repeats", example_weather()[1].path], keep=True)
    rows = "burch-5,2,unglazed,ashrae96,3,0.8,15\nN-1,,glazed,ashrae93,2,0.7,4\n"
    submit = partial(api.run, write(inbox.parent / "edit", edit=REVISION_HEADER + rows), keep=True)
    withdraw = partial(api.withdraw, "100-1981-085A", why="audit")
    reinstate = partial(api.reinstate, "100-1981-085A", why="appeal")
    for step in (submit, withdraw, reinstate, submit):
        expected = tables_without_carrying(step, monkeypatch)
        run_id = step().run_id
        for name, text in tables_as_text(run_id).items():
            assert text == expected[name], name
        for name in ("og100_ratings", "annual_yields", "og300_monthly_ratings"):
            query = f"FROM {name} ORDER BY ALL"
            assert plain_query("windrate-data", query).equals(api.sql(query, run=run_id))


def test_a_clients_log_changes_nothing_that_windrate_shows_and_verify_names_it(case, tmp_path):
    case("forgot_keep")
    windrate("run a.csv")
    total, folder = "SELECT sum(corrected_kwh) AS kwh FROM og100_ratings", tmp_path / "windrate-data"
    expected = api.sql(total).kwh.item()
    with duckdb.connect(shutil.copy(folder / "windrate.duckdb", "copy.duckdb")) as client:
        client.execute("UPDATE og100_ratings SET corrected_kwh = 2 * corrected_kwh")
        shutil.copy("copy.duckdb.wal", folder / "windrate.duckdb.wal")  # as a killed client leaves it
    assert plain_query(folder, total).kwh.item() == pytest.approx(2 * expected)
    assert api.sql(total).kwh.item() == pytest.approx(expected)
    assert "windrate.duckdb.wal is a client's log" in windrate("verify", status=1)
    windrate("verify --repair")
    assert plain_query(folder, total).kwh.item() == pytest.approx(expected)
