"""A directory that is kept from night to night."""

import io
import shutil
import threading
import time
from contextlib import chdir
from functools import partial
from types import SimpleNamespace

import pandas as pd
import pytest

from calib.records.findings import WarehouseError
from flows import api
from flows.results import exit_status
from tests.support import (
    CASES,
    NIGHTS,
    REVISION_HEADER,
    copy_first_night,
    headline_ratings,
    invoke,
    new_concerns,
    said,
    split_test_points,
    tables_of,
    write,
    write_split_test,
)
from warehouse.readers.sources import copying
from warehouse.readers.sources.files import example_weather, find_files, read_file

SETTINGS = "rating_wind = '2m/s'\n"
FIRST_TABLE = (NIGHTS / "night1" / "dir.csv").read_text()


@pytest.fixture
def here(server, tmp_path, monkeypatch):
    """The inbox of the first night, in the working directory."""
    monkeypatch.chdir(tmp_path)
    return copy_first_night(tmp_path)


def run_night(inbox, **copied):
    """Copy files from folders of `NIGHTS` into the inbox, run with `keep`, and return what the night gave."""
    for name, source in copied.items():
        shutil.copy(NIGHTS / source / name.replace("_", "."), inbox)
    result = api.run(inbox, keep=True)
    collectors = result.table("collectors")
    return SimpleNamespace(
        result=result,
        collectors=collectors,
        ratings=headline_ratings(),
        # What an operator sees first: the exit status, the new concerns and the stale collectors.
        outcome=(
            exit_status(True, result.findings),
            new_concerns(result),
            set(collectors.query("stale").collector_id),
        ),
    )


@pytest.fixture(scope="module")
def week(server, tmp_path_factory):
    """One directory through a series of nights, each named for what happened to its inbox."""
    week = SimpleNamespace(folder=tmp_path_factory.mktemp("week"))
    with chdir(week.folder):
        inbox = copy_first_night(week.folder)
        (inbox / "windrate.toml").write_text(SETTINGS)
        week.first = run_night(inbox)
        week.in_workbook = set(week.first.collectors.query("source.str.contains('xlsx')").collector_id)

        (inbox / "lab.xlsx").unlink()
        week.lost_workbook = run_night(inbox)
        week.half_copied = run_night(inbox, dir_csv="night2_half_csv", lab_xlsx="night2_half_xlsx")
        week.typo = run_night(inbox, dir_csv="night2_typo", lab_xlsx="night1")

        write(inbox, retest=REVISION_HEADER + "A-2,2,glazed,ashrae93,2.5,0.7,4\n")
        week.retest_alone = api.rate(inbox / "retest.csv").table
        week.retest = run_night(inbox, dir_csv="night1")

        (inbox / "windrate.toml").unlink()
        (inbox / "retest.csv").unlink()
        week.lost_settings = run_night(inbox)

        api.withdraw("A-1", why="failed its audit")
        week.withdrawal = SimpleNamespace(ratings=headline_ratings(), moves=api.diff(), run_id=api.runs().run_id.max())

        for name in ("results.xlsx", "curves.idf", "tables/"):
            api.export(f"{inbox}/{name}")
        week.exports = run_night(inbox)
        week.unchanged = run_night(inbox)

        write(inbox, dir=FIRST_TABLE.replace("0.74,", "0.73,"))
        week.new_curve = run_night(inbox)
    return week


def test_the_first_night_rates_the_table_and_the_workbook(week):
    assert len(week.first.ratings) == 7
    assert len(week.in_workbook) == 3


def test_the_records_of_a_lost_file_are_kept(week):
    assert week.lost_workbook.outcome == (0, set(), set())
    assert {f.record_id for f in week.lost_workbook.result.findings if f.code == "record_kept"} == set(week.in_workbook)
    assert week.lost_workbook.ratings == week.first.ratings


def test_the_records_of_half_copied_files_go_stale(week):
    stale = {"A-2", "A-3", *week.in_workbook}
    concerns = {("cut_short", "A-2"), ("cut_short", None), *(("record_stale", name) for name in stale)}
    assert week.half_copied.outcome == (3, concerns, stale)
    assert week.half_copied.ratings == week.first.ratings


def test_a_mistyped_row_goes_stale_alone(week):
    assert week.typo.outcome == (3, {("not_a_number", "A-1"), ("record_stale", "A-1")}, {"A-1"})
    assert week.typo.ratings == week.first.ratings


def test_a_later_revision_replaces_one_rating(week):
    retested = week.retest_alone.query("category == 'C' and day == 'clear'").corrected_kwh.item()
    assert abs(retested - week.first.ratings["A-2"]) > 0.1
    assert week.retest.outcome == (0, {("figures_left_out", "A-2")}, set())
    assert week.retest.ratings == week.first.ratings | {"A-2": pytest.approx(retested)}


def test_lost_settings_and_a_lost_retest_are_kept(week):
    assert week.lost_settings.outcome == (0, {("settings_kept", None)}, set())
    assert week.lost_settings.ratings == week.retest.ratings
    assert "rating_wind_m_s = 2" in said(week.lost_settings.result.findings, "warning")


def test_a_withdrawn_collector_leaves_with_its_system(week):
    others = {name: rating for name, rating in week.retest.ratings.items() if name not in ("A-1", "S-1")}
    assert week.withdrawal.ratings == others
    assert set(week.withdrawal.moves.fate) == {"withdrawn"}


def test_explain_says_why_a_record_is_withdrawn(week):
    with pytest.raises(WarehouseError, match="'A-1' is withdrawn: failed its audit"):
        api.explain("A-1", run=week.withdrawal.run_id, warehouse=week.folder / "windrate-data")


def test_exports_in_the_inbox_change_nothing(week):
    assert week.exports.outcome == (0, {("settings_kept", None)}, set())
    assert week.exports.ratings == week.withdrawal.ratings
    assert set(week.exports.collectors.first_run_id) == {week.first.result.run_id}


def test_a_night_with_no_change_has_no_news(week):
    assert week.unchanged.outcome == (0, set(), set())
    assert week.unchanged.ratings == week.withdrawal.ratings


def test_a_changed_curve_brings_a_withdrawn_collector_back_with_its_system(week):
    assert new_concerns(week.new_curve.result) == {
        ("reinstated", "A-1"),
        ("same_revision", "A-1"),
        ("perfect_loop", "S-1"),
    }
    assert {"A-1", "S-1"} < set(week.new_curve.ratings)


def test_the_warehouse_is_sound_after_the_week(week):
    assert api.verify(warehouse=week.folder / "windrate-data").ok


@pytest.fixture(scope="module")
def without_keep(server, tmp_path_factory):
    """A plain run, after the workbook and the settings were lost and a row was mistyped."""
    folder = tmp_path_factory.mktemp("plain")
    with chdir(folder):
        inbox = copy_first_night(folder)
        (inbox / "windrate.toml").write_text(SETTINGS)
        api.run(inbox)
        for name in ("lab.xlsx", "windrate.toml"):
            (inbox / name).unlink()
        shutil.copy(NIGHTS / "night2_typo" / "dir.csv", inbox)
        return SimpleNamespace(result=invoke("run", inbox), warehouse=folder / "windrate-data")


def test_a_plain_run_rates_only_what_it_reads(without_keep):
    assert without_keep.result.exit_code == 3
    assert set(headline_ratings(without_keep.warehouse)) == {"A-2", "A-3"}


def test_a_plain_run_warns_first_of_what_has_left_and_of_changed_settings(without_keep):
    lines = without_keep.result.stderr.splitlines()
    assert next(line for line in lines if line.startswith(("Records", "refused"))).startswith("Records: 5 left")
    assert sum("[record_left]" in line for line in lines) == 1
    assert "rating_wind_m_s 2 → 1.34112" in without_keep.result.stderr


def test_diff_tells_refused_records_from_removed_ones(without_keep):
    fates = api.diff(warehouse=without_keep.warehouse).groupby("fate").record_id.agg(set)
    assert (fates.refused, len(fates.removed), fates.moved) == ({"A-1", "S-1"}, 3, {"A-2", "A-3"})


def test_keep_holds_sites_test_data_broken_settings_and_what_a_later_stage_refuses(here, monkeypatch):
    early, late = split_test_points()
    write(here, repeats=(CASES / "two_repeats" / "collectors.csv").read_text(), early=early, late=late)
    site = shutil.copy(example_weather()[1].path, here)
    before = tables_of(api.run(here, keep=True).warehouse)
    for path in (here / "early.csv", site):
        shutil.move(path, ".")
    (here / "windrate.toml").write_text("rating_wind = 'brisk'")
    write(here, dir=FIRST_TABLE.replace("0.71,", "0.72,"))
    monkeypatch.setattr("tasks.correct.collectors.correct", lambda *_: 1 / 0)
    result = api.run([here, "gone.csv"], keep=True)
    assert new_concerns(result) >= {
        ("settings_refused", None), ("unreadable_file", None), ("not_computable", "A-3"), ("record_stale", "A-3"),
    }  # fmt: skip
    assert {f.record_id for f in result.findings if f.code == "record_kept"} >= {"repeat-1", "12839"}
    after = tables_of(result.warehouse)
    for name in ("og100_ratings", "og300_annual_ratings", "test_points"):
        assert after[name] == before[name], name


@pytest.fixture(scope="module")
def shuffled(server, tmp_path_factory):
    """Nights on which the two files of one collector's test data are replaced, renamed, merged and lost."""
    folder = tmp_path_factory.mktemp("shuffled")

    def night(*gone, **files):
        """Return the collector's status, and the number of its test points."""
        for name in gone:
            (inbox / f"{name}.csv").unlink()
        result = api.run(write(inbox, **files), keep=True)
        return result.table("directory").set_index("record_id").status["repeat-1"], len(result.table("test_points"))

    nights = SimpleNamespace()
    with chdir(folder):
        inbox = copy_first_night(folder)
        early, late = write_split_test(inbox)
        _, nights.count = night()
        windier = pd.read_csv(io.StringIO(early)).eval("wind_m_s = wind_m_s + 1").to_csv(index=False)
        nights.other_wind = night("early", windier=windier)
        nights.one_renamed_one_lost = night("windier", "late", renamed=early)
        nights.merged = night(renamed=early + late.partition("\n")[2])
        night(renamed=early, late=late)
        (inbox / "late.csv").unlink()
        revised = pd.read_csv(inbox / "repeats.csv").assign(revision=2).to_csv(index=False)
        nights.revised = api.run(write(inbox, repeats=revised), keep=True)
    return nights


def test_the_same_set_points_in_another_wind_do_not_replace_lost_test_data(shuffled):
    assert shuffled.other_wind == ("kept", shuffled.count)


def test_a_renamed_file_of_test_data_does_not_hide_a_lost_one(shuffled):
    assert shuffled.one_renamed_one_lost == ("kept", shuffled.count)


def test_test_data_that_are_merged_into_one_file_are_not_lost(shuffled):
    assert shuffled.merged == ("current", shuffled.count)


def test_a_revised_row_with_lost_test_data_is_warned_of(shuffled):
    assert ("test_data_lost", "repeat-1") in new_concerns(shuffled.revised)


@pytest.fixture(scope="module")
def accepted(server, tmp_path_factory):
    """Two equal runs. W-1 and W-2 have one warning, and W-3 is refused. The settings accept W-1's and W-3's."""
    folder = tmp_path_factory.mktemp("accepted")
    with chdir(folder):
        inbox = copy_first_night(folder)
        rows = (f"W-{number},,glazed,ashrae93,2,{eta0},4\n" for number, eta0 in enumerate((0.86, 0.86, "x"), 1))
        write(inbox, odd=REVISION_HEADER + "".join(rows))
        [code] = {f.code for f in api.check(inbox).findings if f.severity == "warning" and f.record_id == "W-1"}
        block = "[[accept]]\ncode = '{}'\nrecord_id = '{}'\nreason = 'Seen <twice>'\n"
        (inbox / "windrate.toml").write_text(block.format(code, "*-1") + block.format("not_a_number", "*"))
        first = invoke("run", inbox)
        return SimpleNamespace(first=first, second=invoke("run", inbox), warehouse=folder / "windrate-data")


def test_an_accepted_warning_is_not_printed(accepted):
    assert "W-1" not in accepted.first.stderr
    assert "W-2" in accepted.first.stderr


def test_a_refusal_cannot_be_accepted(accepted):
    assert accepted.first.exit_code == 3
    assert "W-3" in accepted.first.stderr


def test_an_accepted_warning_keeps_its_reason(accepted, tmp_path):
    run = api.runs(warehouse=accepted.warehouse).run_id[0]
    stored = {"run": run, "warehouse": accepted.warehouse}
    assert api.sql("FROM findings WHERE accepted_because = 'Seen <twice>'", **stored).record_id.tolist() == ["W-1"]
    assert "Seen &lt;twice&gt;" in api.report(tmp_path / "report.html", **stored).read_text(encoding="utf-8")


def test_an_unchanged_run_repeats_its_refusals_but_not_its_warnings(accepted):
    assert "no new findings" in accepted.second.stderr
    assert "W-2" not in accepted.second.stderr
    assert "W-3" in accepted.second.stderr


@pytest.fixture(scope="module")
def with_export(server, tmp_path_factory):
    """An inbox that holds an export, a draft, and settings that ignore the draft and the workbook."""
    folder = tmp_path_factory.mktemp("export")
    with chdir(folder):
        inbox = copy_first_night(folder)
        api.run(inbox)
        api.export(inbox / "curves.idf")
        write(inbox / "drafts", sketch=REVISION_HEADER + "A-1,,glazed,ashrae93,9,0.5,4\n")
        (inbox / "windrate.toml").write_text("ignore = ['Drafts', '*.xlsx']")
    return folder / inbox


def test_a_folders_exports_and_ignored_files_are_not_read(with_export):
    with chdir(with_export.parent):
        assert api.check("inbox").table.source.tolist() == ["inbox/dir.csv"] * 3


def test_an_export_is_read_when_it_is_named(with_export):
    assert len(api.check(with_export / "curves.idf").table) == 6


def test_a_named_export_gives_way_to_the_records_own_rows(with_export):
    both = api.check([with_export / "curves.idf", with_export / "dir.csv"])
    assert len(both.table) == 6
    assert both.table.source.str.endswith("idf").sum() == 3
    assert not said(both.findings, "refused")


def read_while_copying(folder, monkeypatch, patience_s):
    """Return what is read from a file that is being written slowly, and what the user is told meanwhile."""
    monkeypatch.setattr(copying, "QUIET_S", 0.5)
    monkeypatch.setattr(copying, "PATIENCE_S", patience_s)
    data, told = (NIGHTS / "night1" / "dir.csv").read_bytes(), []

    def copy():
        with (folder / "dir.csv").open("wb", buffering=0) as file:
            for start in range(0, len(data), 5):
                file.write(data[start : start + 5])
                time.sleep(0.04)

    writer = threading.Thread(target=copy)
    writer.start()
    time.sleep(0.1)
    [file] = copying.settled(partial(find_files, [folder]), told.append)
    contents = read_file(file)
    writer.join()
    return contents, told


def test_a_file_that_is_being_copied_is_waited_for(tmp_path, monkeypatch):
    contents, told = read_while_copying(tmp_path, monkeypatch, patience_s=60)
    assert len(contents.records) == 3
    assert not contents.findings
    assert "still being written" in told[0]


def test_a_file_that_never_settles_is_refused(tmp_path, monkeypatch):
    contents, _ = read_while_copying(tmp_path, monkeypatch, patience_s=0)
    assert not contents.records
    assert [finding.code for finding in contents.findings] == ["still_being_written"]
