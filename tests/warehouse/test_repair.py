"""Repair deletes nothing that it cannot rebuild, and the directory goes on after any loss."""

import hashlib
import shutil
from contextlib import chdir
from pathlib import Path

import pytest

from calib.records.findings import WarehouseError
from flows import api
from tests.support import invoke, plain_query, write
from warehouse.store import files, writer
from warehouse.store.snapshot import Snapshot

HEADER = "collector_id,kind,standard,gross_area_m2,eta0,a1\n"
DATA = Path("windrate-data")


def row(name):
    return f"{name},glazed,ashrae93,2,0.72,4\n"


@pytest.fixture(scope="module")
def kept(server, tmp_path_factory):
    """A kept directory of A and B, which is edition 2026, and from which B is then withdrawn."""
    with chdir(top := tmp_path_factory.mktemp("kept")):
        write(Path("one"), c=HEADER + row("A") + row("B"))
        Path("one/windrate.toml").write_text("keep = true\ncorrelations = ['watmuff']\n")
        api.run("one")
        api.edition("2026")
        api.withdraw("B", why="audit")
    return top


@pytest.fixture
def copy(kept, tmp_path, monkeypatch):
    shutil.copytree(kept / DATA, tmp_path / DATA)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def originals_gone(kept):
    (kept / "one").rename(kept / "away")
    yield
    (kept / "away").rename(kept / "one")


def lose(*patterns):
    for pattern in (*patterns, "windrate.duckdb"):
        for path in DATA.glob(pattern):
            path.unlink()


def rated():
    return [found["collector_id"] for found in Snapshot.open(DATA).rows("collectors")]


def update():
    return api.run(write(Path("two"), c=HEADER + row("C")), keep=True)


def test_an_edition_with_bytes_added_is_kept(copy):
    lose("manifest.json")
    [entry] = DATA.glob("journal/*-ed-*")
    entry.write_bytes(entry.read_bytes() + b"\n")
    assert api.verify(repair=True).ok
    assert api.edition().name.tolist() == ["2026"]


def test_an_edition_is_rebuilt_from_the_manifest(copy):
    lose("journal/*-ed-*")
    assert api.verify(repair=True).ok


def test_a_lost_edition_is_named_and_not_deleted_and_can_be_named_again(copy):
    first = api.edition().run_id.item()
    lose("manifest.json")
    [entry] = DATA.glob("journal/*-ed-*")
    entry.write_bytes(remains := entry.read_bytes()[:30])
    result = invoke("verify", "--repair")
    assert result.exit_code == 1
    assert "The edition in" in result.output
    assert api.edition("2026", run=first).run_id.item() == first
    assert not api.verify(repair=True).ok
    (DATA / "lost.txt").write_text(f"{entry}\n")
    assert api.verify(repair=True).ok
    assert entry.read_bytes() == remains


def test_an_edition_that_comes_back_from_a_backup_is_listed_again(copy, kept):
    lose("manifest.json", "journal/*-ed-*")
    assert not api.verify(repair=True).ok
    shutil.copy(next(kept.glob("*/journal/*-ed-*")), DATA / "journal")
    assert api.verify(repair=True).ok
    assert api.edition().name.tolist() == ["2026"]


def test_damaged_files_that_may_hold_what_is_lost_are_not_deleted(copy, originals_gone):
    lose("tables/inputs/*")
    (DATA / "windrate.duckdb").write_bytes(b"remains")
    (stored := next(DATA.glob("inputs/*"))).write_bytes(b"remains")
    assert not api.verify(repair=True).ok
    assert stored.read_bytes() == next(DATA.glob("windrate.duckdb.*.damaged")).read_bytes() == b"remains"


def test_the_table_of_inputs_is_rebuilt_from_the_originals(copy):
    lose("tables/inputs/*")
    assert api.verify(repair=True).ok
    assert len(plain_query(DATA, "FROM inputs")) == 2


def test_every_command_goes_on_without_the_table_of_inputs(copy, originals_gone, caplog):
    lose("tables/inputs/*")
    files._warn_once.cache_clear()
    assert len(api.sql("FROM collectors")) == 1
    assert "goes on without that file" in caplog.text
    assert [problem.file[:13] for problem in api.verify(repair=True).problems if not problem.repaired] == [
        "tables/inputs"
    ]
    assert len(api.runs()) == 2
    assert api.explain("A")
    assert api.report().exists()
    assert len(api.diff())
    api.inputs("recovered")
    assert api.rate("recovered").table.corrected_kwh.tolist() == api.sql("FROM og100_ratings").corrected_kwh.tolist()
    assert "history_incomplete" in {finding.code for finding in api.reinstate("B", why="appeal").findings}
    api.rerate()
    update()
    assert rated() == ["A", "B", "C"]


@pytest.mark.parametrize("kind", ["tables/[!i]*/*", "results/*/*/*", "inputs/*"])
def test_an_update_goes_on_after_the_loss_of_a_kind_of_file_and_the_database(copy, kind):
    lose(kind)
    api.verify(repair=True)
    update()
    assert rated() == ["A", "C"]


def test_a_new_directory_can_be_started_when_every_run_is_lost(copy):
    lose("pages/*")
    assert "It withdrew B" in invoke("verify", "--repair").output
    update()
    assert rated() == ["C"]


def test_rerate_goes_on_without_the_stored_inputs(copy, originals_gone):
    lose("inputs/*")
    api.rerate()
    assert rated() == ["A"]


def test_the_directory_goes_on_from_the_run_before_a_lost_one(copy, kept):
    lose("journal/000003-*")
    assert "is lost, so the directory goes on" in invoke("verify", "--repair").output
    assert rated() == ["A", "B"]
    assert len(api.sql("FROM collectors")) == 2
    shutil.copytree(DATA, "later")
    shutil.copy(next(kept.glob("*/journal/000003-*")), DATA / "journal")
    assert api.verify(repair=True).ok
    assert plain_query(DATA, "FROM collectors").collector_id.tolist() == ["A"]
    again = api.withdraw("B", why="audit", warehouse="later")
    assert any("is lost, so the directory goes on" in finding.message for finding in again.findings)


def test_an_edition_that_was_killed_before_the_swap_reaches_the_database_when_repeated(copy, monkeypatch):
    def killed(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(writer, "swap_in", killed)
        api.edition("2027")
    api.edition("2027")
    assert plain_query(DATA, "FROM editions ORDER BY name").name.tolist() == ["2026", "2027"]


def test_a_report_is_headed_by_the_edition_that_was_asked_for(copy):
    api.edition("2207")
    api.edition("2027")
    assert Snapshot.open(DATA).edition == "2207"
    assert "edition <strong>2027</strong>" in api.report(run="2027").read_text(encoding="utf-8")


def test_the_name_of_a_warehouse_is_not_taken_for_an_error(copy):
    folder = DATA.rename("this is newer")
    for path in (folder / "manifest.json", *folder.glob("journal/*")):
        path.unlink()
    with pytest.raises(WarehouseError):
        api.runs(warehouse=folder)
    assert api.verify(repair=True, warehouse=folder).ok


@pytest.mark.parametrize("name", ["{}.json", "abc-{}.json", "000004-{}.json", "000004-ed-{}.json", "999999-{}.json"])
def test_a_stray_file_in_the_journal_is_passed_over(copy, name):
    (DATA / "journal" / name.format(hashlib.sha256(b"[]").hexdigest()[:24])).write_bytes(b"[]")
    assert len(api.runs()) == 2
    assert api.verify().ok


def test_a_damaged_file_that_no_run_needs_is_set_aside(copy):
    (DATA / "journal" / f"{'a' * 24}.json").write_bytes(b"stray")
    assert len(api.runs()) == 2
    assert api.verify(repair=True).ok
    assert next(DATA.glob("journal/*.damaged")).read_bytes() == b"stray"
