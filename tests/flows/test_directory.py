"""A directory that is kept from night to night."""

import hashlib
import io
import shutil
import threading
import time
from functools import partial

import pandas as pd
import pytest

from calib.records.findings import InputError, WarehouseError
from flows import api
from flows.results import exit_status
from tests.support import CASES, ROOT, invoke, plain_query, said, tables_of, write
from warehouse.readers.sources import copying as settling
from warehouse.readers.sources.files import example_weather, find_files, read_file
from warehouse.store.files import input_name
from warehouse.store.snapshot import Snapshot

NIGHTS = CASES / "nights"
HEADER = "collector_id,revision,kind,standard,gross_area_m2,eta0,a1\n"
SETTINGS = "rating_wind = '2m/s'\n"


@pytest.fixture
def here(server, tmp_path, monkeypatch):
    """The inbox of the first night, in the working directory."""
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(NIGHTS / "night1", tmp_path / "inbox").relative_to(tmp_path)


def codes(result):
    """What is new and grave."""
    return {(f.code, f.record_id) for f in result.findings if f.is_new and f.severity != "note"}


def ratings():
    clear = (
        "SELECT collector_id AS id, corrected_kwh AS value FROM og100_ratings WHERE category = 'C' AND day = 'clear'"
    )
    table = plain_query("windrate-data", f"{clear} UNION ALL SELECT system_id, corrected_sef FROM og300_daily_ratings")
    return dict(zip(table.id, table.value, strict=True))


def test_a_week_of_nights(here):
    def night(status, new, stale=(), **replaced):
        for name, source in replaced.items():
            shutil.copy(NIGHTS / source / name.replace("_", "."), here)
        result = api.run(here, keep=True)
        assert (exit_status(True, result.findings), codes(result)) == (status, new) and ratings() == expected
        assert set(result.table("collectors").query("stale").collector_id) == set(stale)
        return result

    (here / "windrate.toml").write_text(SETTINGS)
    first, expected = api.run(here, keep=True), ratings()
    in_workbook = set(first.table("collectors").query("source.str.contains('xlsx')").collector_id)
    assert len(expected) == 7 and len(in_workbook) == 3

    (here / "lab.xlsx").unlink()
    night(0, {("record_kept", name) for name in in_workbook})
    half = {("cut_short", "A-2"), ("record_stale", "A-2"), ("record_stale", "A-3"), ("cut_short", None)}
    half |= {("record_stale", name) for name in in_workbook}
    night(3, half, {"A-2", "A-3", *in_workbook}, dir_csv="night2_half_csv", lab_xlsx="night2_half_xlsx")
    night(3, {("not_a_number", "A-1"), ("record_stale", "A-1")}, {"A-1"}, dir_csv="night2_typo", lab_xlsx="night1")

    write(here, retest=HEADER + "A-2,2,glazed,ashrae93,2.5,0.7,4\n")
    retested = api.rate(here / "retest.csv").table.query("category == 'C' and day == 'clear'").corrected_kwh.item()
    assert abs(retested - expected["A-2"]) > 0.1
    expected["A-2"] = pytest.approx(retested)
    night(0, set(), dir_csv="night1")

    (here / "windrate.toml").unlink()
    (here / "retest.csv").unlink()
    lost = night(0, {("settings_kept", None), ("record_kept", "A-2")})
    assert "rating_wind_m_s = 2" in said(lost.findings, "warning")

    api.withdraw("A-1", why="failed its audit")
    del expected["A-1"], expected["S-1"]
    assert ratings() == expected and set(api.diff().fate) == {"withdrawn"}
    with pytest.raises(WarehouseError, match="'A-1' is withdrawn: failed its audit"):
        api.explain("A-1")

    for name in ("results.xlsx", "curves.idf", "tables/"):
        api.export(f"{here}/{name}")
    last = night(0, {("settings_kept", None)})
    assert set(last.table("collectors").first_run_id) == {first.run_id}
    night(0, set())

    (here / "dir.csv").write_text((NIGHTS / "night1" / "dir.csv").read_text().replace("0.74,", "0.73,"))
    assert codes(api.run(here, keep=True)) == {("reinstated", "A-1"), ("perfect_loop", "S-1")} and {"A-1", "S-1"} < set(
        ratings()
    )
    assert api.verify().ok


def test_a_plain_run_is_a_snapshot_that_warns_and_diff_tells_refused_from_removed(here):
    (here / "windrate.toml").write_text(SETTINGS)
    api.run(here)
    for name in ("lab.xlsx", "windrate.toml"):
        (here / name).unlink()
    shutil.copy(NIGHTS / "night2_typo" / "dir.csv", here)
    result = invoke("run", here)
    assert result.exit_code == 3 and set(ratings()) == {"A-2", "A-3"}
    lines = result.stderr.splitlines()
    assert sum("[record_left]" in line for line in lines) == 1 and "rating_wind_m_s 2 → 1.34112" in result.stderr
    assert next(line for line in lines if line.startswith(("Records", "refused"))).startswith("Records: 5 left")
    fates = api.diff().groupby("fate").record_id.agg(set)
    assert (fates.refused, len(fates.removed), fates.moved) == ({"A-1", "S-1"}, 3, {"A-2", "A-3"})


def test_keep_holds_sites_test_data_broken_settings_and_what_a_later_stage_refuses(here, monkeypatch):
    points = (CASES / "two_repeats" / "points.csv").read_text().splitlines(keepends=True)
    write(here, repeats=(CASES / "two_repeats" / "collectors.csv").read_text())
    write(here, early="".join(points[:20]), late="".join([points[0], *points[20:]]))
    site = shutil.copy(example_weather()[1].path, here)
    before = tables_of(api.run(here, keep=True).warehouse)
    for path in (here / "early.csv", site):
        shutil.move(path, ".")
    (here / "windrate.toml").write_text("rating_wind = 'brisk'")
    (here / "dir.csv").write_text((NIGHTS / "night1" / "dir.csv").read_text().replace("0.71,", "0.72,"))
    monkeypatch.setattr("tasks.correct.collectors.correct", lambda *_: 1 / 0)
    result = api.run([here, "gone.csv"], keep=True)
    assert codes(result) >= {
        ("record_kept", "repeat-1"), ("record_kept", "12839"), ("settings_refused", None), ("unreadable_file", None),
        ("not_computable", "A-3"), ("record_stale", "A-3"),
    }  # fmt: skip
    after = tables_of(result.warehouse)
    assert all(after[name] == before[name] for name in ("og100_ratings", "og300_annual_ratings", "test_points"))


def test_an_edition_never_changes_and_is_rated_again_with_the_inbox_gone(here):
    (here / "windrate.toml").write_text(SETTINGS.replace("2m/s", "1m/s"))
    digest = hashlib.sha256((here / "lab.xlsx").read_bytes()).hexdigest()
    windy = tables_of(api.run(here, wind="2m/s", warehouse="fresh").warehouse)
    api.run(here, keep=True)
    (here / "lab.xlsx").unlink()
    named = api.run(here, keep=True)
    assert api.edition("2026").run_id.tolist() == [named.run_id]

    def published(folder):
        files = [api.report(f"{folder}.html", run="2026"), *api.export(f"{folder}/", run="2026").files]
        files += api.export(f"{folder}.xlsx", run="2026").files
        queries = ("FROM og100_ratings", "FROM runs", "FROM editions", "FROM history.collectors ORDER BY ALL")
        return [file.read_bytes() for file in files], [api.sql(query, run="2026").to_csv() for query in queries]

    before, tables = published("before"), tables_of("windrate-data")
    write(here, more=HEADER + "N-1,,glazed,ashrae93,2,0.7,4\n")
    api.run(here, keep=True, wind="3m/s")
    api.withdraw("A-3", why="a test")
    api.edition("later")
    shutil.rmtree(here)
    assert published("after") == before and set(api.diff("2026", "later").fate) == {"came", "moved", "withdrawn"}
    with pytest.raises(InputError, match="for good"):
        api.edition("2026")
    kept = named.table("directory").query("status == 'kept'").record_id.iloc[0]
    assert f"lab.xlsx, SHA-256 {digest}" in invoke("explain", kept, "--run", "2026").stdout

    again = tables_of(api.rerate(run="2026").warehouse)
    assert [name for name in tables if again[name] != tables[name]] == ["findings"]  # it tells of what has left
    again = tables_of(api.rerate(run="2026", wind="2m/s").warehouse)
    assert [name for name in windy if again[name] != windy[name]] == ["findings", "directory", "inputs"]
    api.run(write(here), keep=True)
    assert "N-1" in ratings() and "A-3" not in ratings(), "the directory went on from the old edition"
    assert len(api.inputs("old", run="2026")) == 4 and api.verify().ok


def test_a_format_1_run_cannot_be_rated_again_and_says_so(here):
    shutil.copytree(ROOT / "tests" / "fixtures" / "format-1", "windrate-data")
    assert len(api.edition("first")) == 1
    with pytest.raises(WarehouseError, match="format 1, which did not keep its input files"):
        api.rerate(run="first")
    assert len(api.runs()) == 1


def test_an_accepted_warning_is_quiet_and_keeps_its_reason_and_a_refusal_is_never_accepted(here):
    rows = (f"W-{number},,glazed,ashrae93,2,{eta0},4\n" for number, eta0 in enumerate((0.86, 0.86, "x"), 1))
    write(here, odd=HEADER + "".join(rows))
    [code] = {f.code for f in api.check(here).findings if f.severity == "warning" and f.record_id == "W-1"}
    block = "[[accept]]\ncode = '{}'\nrecord_id = '{}'\nreason = 'Seen <twice>'\n"
    (here / "windrate.toml").write_text(block.format(code, "*-1") + block.format("not_a_number", "*"))
    result = invoke("run", here)
    assert result.exit_code == 3 and "W-1" not in result.stderr and "W-2" in result.stderr and "W-3" in result.stderr
    assert api.sql("FROM findings WHERE accepted_because = 'Seen <twice>'").record_id.tolist() == ["W-1"]
    assert "Seen &lt;twice&gt;" in api.report().read_text(encoding="utf-8")
    unchanged = invoke("run", here).stderr
    assert "no new findings" in unchanged and "W-2" not in unchanged and "W-3" in unchanged


def test_exports_are_read_when_named_and_the_settings_can_ignore_files(here):
    api.run(here)
    api.export(here / "curves.idf")
    write(here / "drafts", sketch=HEADER + "A-1,,glazed,ashrae93,9,0.5,4\n")
    (here / "windrate.toml").write_text("ignore = ['Drafts', '*.xlsx']")
    assert api.check(here).table.source.tolist() == ["inbox/dir.csv"] * 3
    both = api.check([here / "curves.idf", here / "dir.csv"])
    assert (
        both.table.source.str.endswith("idf").sum() == 3 and len(both.table) == 6 and not said(both.findings, "refused")
    )
    assert len(api.check(here / "curves.idf").table) == 6


def test_a_file_that_is_being_copied_is_waited_for_and_one_that_never_settles_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(settling, "QUIET_S", 0.5)
    text, told = (NIGHTS / "night1" / "dir.csv").read_bytes(), []

    def copy(pause):
        with (tmp_path / "dir.csv").open("wb", buffering=0) as file:
            for start in range(0, len(text), 5):
                file.write(text[start : start + 5])
                time.sleep(pause)

    for patience, records, refusals in ((60, 3, []), (0, 0, ["still_being_written"])):
        monkeypatch.setattr(settling, "PATIENCE_S", patience)
        (copying := threading.Thread(target=copy, args=(0.04,))).start()
        time.sleep(0.1)
        [file] = settling.settled(partial(find_files, [tmp_path]), told.append)
        contents = read_file(file)
        copying.join()
        assert (len(contents.records), [finding.code for finding in contents.findings]) == (records, refusals)
    assert "still being written" in told[0]


def test_a_withdrawal_outlasts_lost_files_exports_and_damage(here):
    def standing(result):
        return result.table("directory").set_index(["record_type", "record_id"]).status

    points = (CASES / "two_repeats" / "points.csv").read_text().splitlines(keepends=True)
    write(
        here,
        repeats=(CASES / "two_repeats" / "collectors.csv").read_text(),
        retest=HEADER + "A-2,2,glazed,ashrae93,2.5,0.7,4\n",
    )
    write(here, early="".join(points[:20]), late="".join([points[0], *points[20:]]))
    write(here, twins="system_id,collector_id,collector_count,tank_l,flow_kg_s\nA-3,A-3,2,300,0.1\n")
    first = api.run(here, keep=True)
    api.export(f"{here}/curves.idf")
    for name in ("retest.csv", "early.csv"):
        (here / name).unlink()
    write(here, twins="system_id,collector_id,collector_count,tank_l,flow_kg_s\nA-3,A-3,2,3oo,0.1\n")
    found = standing(api.run(here.absolute(), keep=True))
    assert found["collector"][["A-2", "repeat-1", "A-3"]].tolist() == ["kept", "kept", "current"]
    assert found["system", "A-3"] == "stale"
    with pytest.raises(InputError, match="say 'collector:A-3' or 'system:A-3'"):
        api.withdraw("A-3", why="a test")
    out = ["A-1", "A-2", "repeat-1"]
    assert set(standing(api.withdraw([*out, "system:A-3"], why="a test"))["collector"][out]) == {"withdrawn"}
    last = Snapshot.open(first.warehouse)
    for use in last.journal.uses(last.line, last.run, "directory"):
        (first.warehouse / use.file).unlink()
    (first.warehouse / input_name(hashlib.sha256((here / "dir.csv").read_bytes()).hexdigest())).unlink()
    (here / "dir.csv").write_text((here / "dir.csv").read_text() + "\n")
    assert set(standing(api.run(here))["collector"][out]) == {"withdrawn"}
    assert set(standing(api.run(here / "curves.idf"))["collector"][["A-1", "A-2"]]) == {"withdrawn"}


def test_an_older_run_that_is_rated_again_warns_of_what_was_withdrawn_since(here):
    first = api.run(here)
    api.withdraw("A-1", why="a test")
    assert ("withdrawn_since", "A-1") in codes(api.rerate(run=first.run_id))


def test_a_repair_never_deletes_the_only_copy_of_an_edition(here):
    folder = api.run(here).warehouse
    api.edition("2026")
    entry = folder / Snapshot.open(folder).journal.manifest.editions[0].file
    entry.chmod(0o644)
    entry.write_bytes(entry.read_bytes() + b" ")
    (folder / "windrate.duckdb").unlink()
    api.verify(repair=True)
    assert entry.exists()


def with_test_data(here):
    """`repeat-1` with its points in two files, the first and the second of which are returned."""
    head, *points = (CASES / "two_repeats" / "points.csv").read_text().splitlines(keepends=True)
    mine = [point for point in points if point.startswith("repeat-1")]
    rows = (CASES / "two_repeats" / "collectors.csv").read_text().splitlines(keepends=True)
    early, late = head + "".join(mine[:-8]), head + "".join(mine[-8:])
    write(here, repeats="".join(rows[:2]), early=early, late=late)
    return early, late


def test_test_data_are_lost_by_their_rows_and_not_by_their_files_names(here):
    def standing(*gone, **files):
        for name in gone:
            (here / f"{name}.csv").unlink()
        result = api.run(write(here, **files), keep=True)
        return result.table("directory").set_index("record_id").status["repeat-1"], len(result.table("test_points"))

    early, late = with_test_data(here)
    _, count = standing()
    windier = pd.read_csv(io.StringIO(early)).eval("wind_m_s = wind_m_s + 1").to_csv(index=False)
    assert standing("early", windier=windier) == ("kept", count), "the same set points in another wind are other rows"
    write(here, early=early)
    (here / "windier.csv").unlink()
    assert standing("early", "late", renamed=early) == ("kept", count)
    assert standing(renamed=early + late.partition("\n")[2]) == ("current", count)
    standing(renamed=early, late=late)
    (here / "late.csv").unlink()
    edited = pd.read_csv(here / "repeats.csv").assign(revision=2).to_csv(index=False)
    assert ("test_data_lost", "repeat-1") in codes(api.run(write(here, repeats=edited), keep=True))


def test_no_name_order_or_setting_brings_a_withdrawn_record_back_and_kept_sites_follow_the_settings(here):
    early, _ = with_test_data(here)
    named = HEADER.replace("\n", ",model\n") + "M-1,,glazed,ashrae93,2,0.7,4,Sun 1\n"
    sites = [shutil.copy(file.path, here) for file in example_weather()[:2]]
    api.run(write(here, named=named), keep=True)
    api.withdraw(["repeat-1", "M-1", "723170TYA"], why="a test")
    with pytest.raises(InputError, match="'M-1' is withdrawn already: a test"):
        api.withdraw("M-1", why="again")
    for path in (here / "early.csv", sites[1]):
        shutil.move(path, ".")
    (here / "windrate.toml").write_text("[weather]\nwind_height_m = 3.0")
    result = api.run(write(here, z=early, named=named.replace("Sun", "SUN")), keep=True)
    assert set(result.table("directory").query("status == 'withdrawn'").record_id) == {"repeat-1", "M-1", "723170TYA"}
    assert result.table("sites").wind_height_m.tolist() == [3.0]


def test_a_named_run_that_is_rated_again_leaves_the_directory_and_its_files_alone(here):
    api.run(write(here, dated=HEADER + "D-1,2026-06-01,glazed,ashrae93,2,0.7,4\n"), keep=True)
    before = ratings()
    for run in ("2026", ""):
        with pytest.raises(WarehouseError, match="no edition"):
            api.sql("FROM runs", run=run)
    api.edition(2026)
    api.rerate(run=2026, wind="2m/s")
    numbered, more = HEADER + "D-1,1,glazed,ashrae93,2,0.7,4\n", HEADER + "N-1,,glazed,ashrae93,2,0.7,4\n"
    assert ("revision_unordered", "D-1") in codes(api.run(write(here, dated=numbered, more=more), keep=True))
    assert ratings().items() > before.items()
    api.rerate(run="2026")
    write(here, unread=more)
    for name in ("more.csv", "unread.csv"):
        with pytest.raises(InputError, match="is an input"):
            api.export(here / name)
    assert api.export(here / "ours.csv").files == api.export(here / "ours.csv").files


def test_a_run_restores_the_entries_that_were_lost_with_the_manifest(here):
    folder = api.run(here, keep=True).warehouse
    api.withdraw("A-1", why="a test")
    api.edition("2026")
    for path in (folder / "manifest.json", *folder.glob("journal/00000[23]*")):
        path.unlink()
    api.run(here, keep=True)
    assert "A-1" not in ratings() and api.edition().name.tolist() == ["2026"] and api.verify().ok
