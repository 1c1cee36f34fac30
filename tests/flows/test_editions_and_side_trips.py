"""Editions never change, and rating one again leaves the directory as it is."""

import hashlib
import shutil
from contextlib import chdir
from types import SimpleNamespace

import pytest

from calib.records.findings import InputError, WarehouseError
from flows import api
from tests.support import (
    FIXTURES,
    NIGHTS,
    REVISION_HEADER,
    copy_first_night,
    headline_ratings,
    invoke,
    new_concerns,
    tables_of,
    write,
)
from warehouse.store.snapshot import Snapshot

NEW_RECORD = REVISION_HEADER + "N-1,,glazed,ashrae93,2,0.7,4\n"


def publish(name):
    """Return the bytes of edition 2026's report and exports, and the results of some queries of it."""
    files = [api.report(f"{name}.html", run="2026"), *api.export(f"{name}/", run="2026").files]
    files += api.export(f"{name}.xlsx", run="2026").files
    queries = ("FROM og100_ratings", "FROM runs", "FROM editions", "FROM history.collectors ORDER BY ALL")
    return [file.read_bytes() for file in files], [api.sql(query, run="2026").to_csv() for query in queries]


@pytest.fixture(scope="module")
def edition_history(server, tmp_path_factory):
    """Edition 2026; then changes, edition `later`, the loss of the inbox, two side trips and one more run."""
    seen = SimpleNamespace(folder=tmp_path_factory.mktemp("edition"))
    with chdir(seen.folder):
        inbox = copy_first_night(seen.folder)
        (inbox / "windrate.toml").write_text("rating_wind = '1m/s'\n")
        seen.fresh_at_2_m_s = tables_of(api.run(inbox, wind="2m/s", warehouse="fresh").warehouse)
        api.run(inbox, keep=True)
        (inbox / "lab.xlsx").unlink()
        seen.run = api.run(inbox, keep=True)
        seen.editions = api.edition("2026")
        seen.published, seen.tables = publish("before"), tables_of("windrate-data")

        api.run(write(inbox, more=NEW_RECORD), keep=True, wind="3m/s")
        api.withdraw("A-3", why="a test")
        api.edition("later")
        shutil.rmtree(inbox)
        seen.published_later = publish("after")

        seen.rerated = tables_of(api.rerate(run="2026").warehouse)
        seen.rerated_at_2_m_s = tables_of(api.rerate(run="2026", wind="2m/s").warehouse)
        api.run(write(inbox), keep=True)
    return seen


@pytest.fixture
def edition(edition_history, monkeypatch):
    monkeypatch.chdir(edition_history.folder)
    return edition_history


def differing(tables, others):
    return [name for name in tables if tables[name] != others[name]]


def test_an_edition_names_the_newest_run(edition):
    assert edition.editions.run_id.tolist() == [edition.run.run_id]


def test_an_edition_publishes_the_same_bytes_after_later_runs(edition):
    assert edition.published_later == edition.published


def test_diff_compares_two_editions(edition):
    assert set(api.diff("2026", "later").fate) == {"came", "moved", "withdrawn"}


def test_an_editions_name_cannot_be_given_again(edition):
    with pytest.raises(InputError, match="for good"):
        api.edition("2026")


def test_explain_gives_the_hash_of_a_kept_records_lost_file(edition):
    digest = hashlib.sha256((NIGHTS / "night1" / "lab.xlsx").read_bytes()).hexdigest()
    kept = edition.run.table("directory").query("status == 'kept'").record_id.iloc[0]
    assert f"lab.xlsx, SHA-256 {digest}" in invoke("explain", kept, "--run", "2026").stdout


def test_an_edition_is_rated_again_with_the_inbox_gone(edition):
    assert differing(edition.tables, edition.rerated) == ["findings"]  # which tell of what has left since


def test_an_edition_rated_at_another_wind_equals_a_fresh_run(edition):
    assert differing(edition.fresh_at_2_m_s, edition.rerated_at_2_m_s) == ["findings", "directory", "inputs"]


def test_the_directory_does_not_continue_from_a_side_trip(edition):
    assert "N-1" in headline_ratings()
    assert "A-3" not in headline_ratings()


def test_an_editions_inputs_can_be_written_out(edition, tmp_path):
    assert len(api.inputs(tmp_path / "old", run="2026")) == 4


def test_the_warehouse_is_sound_after_side_trips(edition):
    assert api.verify().ok


@pytest.fixture(scope="module")
def side_trip_history(server, tmp_path_factory):
    """An edition whose name is a number, a side trip, a run with a new record, and another side trip."""
    seen = SimpleNamespace(folder=tmp_path_factory.mktemp("side-trip"))
    with chdir(seen.folder):
        inbox = seen.inbox = copy_first_night(seen.folder)
        api.run(write(inbox, dated=REVISION_HEADER + "D-1,2026-06-01,glazed,ashrae93,2,0.7,4\n"), keep=True)
        seen.before = headline_ratings()
        shutil.copytree("windrate-data", "unnamed")
        api.edition(2026)
        api.rerate(run=2026, wind="2m/s")
        numbered = REVISION_HEADER + "D-1,1,glazed,ashrae93,2,0.7,4\n"
        seen.next_run = api.run(write(inbox, dated=numbered, more=NEW_RECORD), keep=True)
        seen.after = headline_ratings()
        api.rerate(run="2026")
        write(inbox, unread=NEW_RECORD)
    return seen


@pytest.fixture
def side_trip(side_trip_history, monkeypatch):
    monkeypatch.chdir(side_trip_history.folder)
    return side_trip_history


@pytest.mark.parametrize("name", ["2026", ""])
def test_a_year_or_an_empty_name_is_not_taken_for_the_start_of_a_runs_id(side_trip, name):
    with pytest.raises(WarehouseError, match="no edition"):
        api.sql("FROM runs", run=name, warehouse="unnamed")


def test_the_run_after_a_side_trip_has_the_directorys_own_wind(side_trip):
    assert side_trip.after.items() > side_trip.before.items()


def test_a_number_that_replaces_a_dated_revision_is_warned_of(side_trip):
    assert ("revision_unordered", "D-1") in new_concerns(side_trip.next_run)


@pytest.mark.parametrize("name", ["more.csv", "unread.csv"])
def test_an_export_after_a_side_trip_does_not_overwrite_an_input(side_trip, name):
    with pytest.raises(InputError, match="is an input"):
        api.export(side_trip.inbox / name)


def test_an_export_may_replace_an_earlier_export_in_the_inbox(side_trip):
    first = api.export(side_trip.inbox / "ours.csv")
    assert api.export(side_trip.inbox / "ours.csv").files == first.files


def test_a_format_1_run_cannot_be_rated_again_and_says_so(server, tmp_path):
    old = shutil.copytree(FIXTURES / "format-1", tmp_path / "old")
    assert len(api.edition("first", warehouse=old)) == 1
    with pytest.raises(WarehouseError, match="format 1, which did not keep its input files"):
        api.rerate(run="first", warehouse=old)
    assert len(api.runs(warehouse=old)) == 1


def test_a_repair_never_deletes_the_only_copy_of_an_edition(server, tmp_path):
    folder = api.run(NIGHTS / "night1", warehouse=tmp_path / "data").warehouse
    api.edition("2026", warehouse=folder)
    entry = folder / Snapshot.open(folder).journal.manifest.editions[0].file
    entry.chmod(0o644)
    entry.write_bytes(entry.read_bytes() + b" ")
    (folder / "windrate.duckdb").unlink()
    api.verify(repair=True, warehouse=folder)
    assert entry.exists()
