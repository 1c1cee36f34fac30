"""A withdrawn record stays withdrawn, whatever happens to the inbox or to the warehouse's files."""

import hashlib
import shutil
from contextlib import chdir
from types import SimpleNamespace

import pytest

from calib.records.findings import InputError
from flows import api
from tests.support import (
    CASES,
    NIGHTS,
    REVISION_HEADER,
    copy_first_night,
    headline_ratings,
    new_concerns,
    split_test_points,
    write,
    write_split_test,
)
from warehouse.readers.sources.files import example_weather
from warehouse.store.files import input_name
from warehouse.store.snapshot import Snapshot

SYSTEM_A_3 = "system_id,collector_id,collector_count,tank_l,flow_kg_s\nA-3,A-3,2,{tank_l},0.1\n"
WITHDRAWN = ["A-1", "A-2", "repeat-1"]


def statuses(result):
    return result.table("directory").set_index(["record_type", "record_id"]).status


def damage(warehouse, input_file):
    """Delete the newest run's `directory` table, and the stored copy of one input."""
    last = Snapshot.open(warehouse)
    for use in last.journal.uses(last.line, last.run, "directory"):
        (warehouse / use.file).unlink()
    (warehouse / input_name(hashlib.sha256(input_file.read_bytes()).hexdigest())).unlink()


@pytest.fixture(scope="module")
def mishaps(server, tmp_path_factory):
    """The statuses after files are lost, after a withdrawal, after damage, and after an export is rated."""
    seen = SimpleNamespace(folder=tmp_path_factory.mktemp("mishaps"))
    with chdir(seen.folder):
        inbox = copy_first_night(seen.folder)
        early, late = split_test_points()
        write(inbox, repeats=(CASES / "two_repeats" / "collectors.csv").read_text(), early=early, late=late)
        write(inbox, retest=REVISION_HEADER + "A-2,2,glazed,ashrae93,2.5,0.7,4\n", twins=SYSTEM_A_3.format(tank_l=300))
        warehouse = api.run(inbox, keep=True).warehouse
        api.export(f"{inbox}/curves.idf")

        for name in ("retest.csv", "early.csv"):
            (inbox / name).unlink()
        write(inbox, twins=SYSTEM_A_3.format(tank_l="3oo"))
        seen.after_loss = statuses(api.run(inbox.absolute(), keep=True))
        shutil.copytree(warehouse, "before-withdrawal")
        seen.after_withdrawal = statuses(api.withdraw([*WITHDRAWN, "system:A-3"], why="a test"))

        damage(warehouse, inbox / "dir.csv")
        write(inbox, dir=(inbox / "dir.csv").read_text() + "\n")
        seen.after_damage = statuses(api.run(inbox))
        seen.after_export = statuses(api.run(inbox / "curves.idf"))
    return seen


def test_a_lost_retest_and_lost_test_data_are_kept(mishaps):
    assert mishaps.after_loss["collector"][["A-2", "repeat-1"]].tolist() == ["kept", "kept"]


def test_a_refused_system_does_not_make_a_collector_of_the_same_id_stale(mishaps):
    assert mishaps.after_loss["system", "A-3"] == "stale"
    assert mishaps.after_loss["collector", "A-3"] == "current"


def test_an_id_that_two_records_share_needs_its_type(mishaps):
    with pytest.raises(InputError, match="say 'collector:A-3' or 'system:A-3'"):
        api.withdraw("A-3", why="a test", warehouse=mishaps.folder / "before-withdrawal")


def test_kept_records_can_be_withdrawn(mishaps):
    assert set(mishaps.after_withdrawal["collector"][WITHDRAWN]) == {"withdrawn"}


def test_a_withdrawal_outlasts_damage_to_its_run(mishaps):
    assert set(mishaps.after_damage["collector"][WITHDRAWN]) == {"withdrawn"}


def test_an_export_does_not_bring_a_withdrawn_collector_back(mishaps):
    assert set(mishaps.after_export["collector"][["A-1", "A-2"]]) == {"withdrawn"}


@pytest.fixture(scope="module")
def disguised(server, tmp_path_factory):
    """A run in which withdrawn records return with a renamed file, a respelled model and another anemometer height."""
    folder = tmp_path_factory.mktemp("disguised")
    inbox, warehouse = folder / copy_first_night(folder), folder / "data"
    early, _ = write_split_test(inbox)
    named = REVISION_HEADER.replace("\n", ",model\n") + "M-1,,glazed,ashrae93,2,0.7,4,Sun 1\n"
    sites = [shutil.copy(file.path, inbox) for file in example_weather()[:2]]
    api.run(write(inbox, named=named), keep=True, warehouse=warehouse)
    api.withdraw(["repeat-1", "M-1", "723170TYA"], why="a test", warehouse=warehouse)
    for path in (inbox / "early.csv", sites[1]):
        shutil.move(path, folder)
    (inbox / "windrate.toml").write_text("[weather]\nwind_height_m = 3.0")
    return api.run(write(inbox, z=early, named=named.replace("Sun", "SUN")), keep=True, warehouse=warehouse)


def test_no_name_order_or_setting_brings_a_withdrawn_record_back(disguised):
    withdrawn = disguised.table("directory").query("status == 'withdrawn'")
    assert set(withdrawn.record_id) == {"repeat-1", "M-1", "723170TYA"}


def test_a_kept_site_takes_the_anemometer_height_of_the_settings(disguised):
    assert disguised.table("sites").wind_height_m.tolist() == [3.0]


def test_a_record_cannot_be_withdrawn_twice(disguised):
    with pytest.raises(InputError, match="'M-1' is withdrawn already: a test"):
        api.withdraw("M-1", why="again", warehouse=disguised.warehouse)


@pytest.fixture(scope="module")
def one_withdrawal(server, tmp_path_factory):
    warehouse = api.run(NIGHTS / "night1", keep=True, warehouse=tmp_path_factory.mktemp("one") / "data").warehouse
    api.withdraw("A-1", why="a test", warehouse=warehouse)
    return warehouse


@pytest.fixture
def without_a_1(one_withdrawal, tmp_path, monkeypatch):
    """A warehouse in the working directory, with one run and then the withdrawal of A-1."""
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(one_withdrawal, tmp_path / "windrate-data")


def test_an_older_run_that_is_rated_again_warns_of_what_was_withdrawn_since(without_a_1):
    assert ("withdrawn_since", "A-1") in new_concerns(api.rerate(run=api.runs().run_id[0]))


def test_a_run_restores_the_entries_that_were_lost_with_the_manifest(without_a_1):
    api.edition("2026")
    for path in (without_a_1 / "manifest.json", *without_a_1.glob("journal/00000[23]*")):
        path.unlink()
    api.run(NIGHTS / "night1", keep=True)
    assert "A-1" not in headline_ratings()
    assert api.edition().name.tolist() == ["2026"]
    assert api.verify().ok
