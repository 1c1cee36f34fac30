"""Each kind of stored file, with a bit flipped, cut short or deleted at seeded places."""

import random
import shutil
from contextlib import suppress

import pytest

from calib.records.findings import WarehouseError
from flows import api
from tests.support import COLLECTORS, SYSTEMS, invoke, plain_query, tables_of, write
from warehouse.store.snapshot import Snapshot

# Commands go on without `tables/inputs`, which test_repair.py covers.
KINDS = ("manifest.json", "windrate.duckdb", "journal/*", "pages/*", "tables/[!i]*/*", "results/*/*/*", "inputs/*")
HISTORY = "SELECT run_id, collector_id, category, day, corrected_kwh FROM history.og100_ratings ORDER BY ALL"


@pytest.fixture(scope="module")
def sound(server, tmp_path_factory):
    """Two runs, whose inputs are all still in place."""
    top = tmp_path_factory.mktemp("sound")
    api.run(write(top / "first", collectors=COLLECTORS, systems=SYSTEMS), warehouse=top / "out")
    edited = write(top / "second", collectors=COLLECTORS.replace("0.725,3.2,", "0.725,3.6,"), systems=SYSTEMS)
    return api.run(edited, warehouse=top / "out").warehouse


def every_run(folder):
    return [tables_of(folder, line.run_id) for line in Snapshot.open(folder).journal.runs]


def harm(path, how, chance):
    data = bytearray(path.read_bytes())
    if how == "deleted":
        return path.unlink()
    data[chance.randrange(len(data))] ^= (how == "flipped") << chance.randrange(8)
    return path.write_bytes(data if how == "flipped" else data[: chance.randrange(len(data))])


@pytest.mark.parametrize("how", ["flipped", "truncated", "deleted"])
@pytest.mark.parametrize("kind", KINDS)
def test_no_wrong_figure_is_shown_verify_names_the_file_and_repair_restores_it(sound, tmp_path, kind, how):
    chance, folder = random.Random(f"{kind} {how}"), shutil.copytree(sound, tmp_path / "out")
    harm(victim := chance.choice(sorted(folder.glob(kind))), how, chance)
    with suppress(WarehouseError):
        assert every_run(folder) == every_run(sound)
    assert api.sql(HISTORY, warehouse=folder).equals(plain_query(sound, HISTORY))
    assert [folder / problem.file for problem in api.verify(warehouse=folder).problems] == [victim]
    assert api.verify(repair=True, warehouse=folder).ok
    assert not api.verify(warehouse=folder).problems
    assert every_run(folder) == every_run(sound)
    assert plain_query(folder, HISTORY).equals(plain_query(sound, HISTORY))


def test_with_the_database_gone_too_results_are_computed_again_from_the_stored_inputs(sound, tmp_path):
    folder = shutil.copytree(sound, tmp_path / "out")
    for path in (
        folder / "windrate.duckdb",
        folder / "manifest.json",
        *folder.glob("results/og100/*/*"),
        *folder.glob("tables/collectors/*"),
    ):
        path.unlink()
    with pytest.raises(WarehouseError, match="is missing; run `windrate verify --repair`"):
        api.sql("FROM collectors", warehouse=folder)
    assert api.verify(repair=True, warehouse=folder).ok
    assert every_run(folder) == every_run(sound)


def test_what_cannot_be_rebuilt_is_named(server, inbox, tmp_path):
    folder = api.run(inbox, warehouse=tmp_path / "out").warehouse
    shutil.rmtree(inbox)
    (victim := next(folder.glob("inputs/*"))).write_bytes(b"")
    result = invoke("verify", "--repair", "--warehouse", folder)
    assert result.exit_code == 1
    assert f"{victim} is damaged" in result.stdout
    assert "cannot be rebuilt" in result.stdout


def test_a_run_publishes_nothing_damaged_and_no_old_file_blocks_it(sound, tmp_path):
    chance, folder = random.Random(1), shutil.copytree(sound, tmp_path / "out")
    for path in (*folder.glob("results/*/*/*"), *folder.glob("tables/[!i]*/*"), folder / "windrate.duckdb"):
        harm(path, "flipped", chance)
    (folder / "manifest.json").unlink()
    api.run(sound.parent / "second", warehouse=folder)
    assert tables_of(folder) == tables_of(sound)
    assert len(Snapshot.open(folder).journal.runs) == 3
    newest = "FROM og100_ratings"
    assert plain_query(folder, newest).equals(plain_query(sound, newest))
    assert api.verify(repair=True, warehouse=folder).ok
    assert every_run(folder)[:2] == every_run(sound)
    assert plain_query(folder, "SELECT count(DISTINCT run_id) FROM history.og100_ratings").iloc[0, 0] == 3
