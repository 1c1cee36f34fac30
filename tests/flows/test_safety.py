"""Runs that are killed, or meet a full disk, in a process of their own."""

import multiprocessing
import os
import random
import resource
import shutil
import subprocess
import sys
import time

import pytest

from flows import api
from tests.support import COLLECTORS, plain_query, tables_of, write
from warehouse.store.snapshot import Snapshot

PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(["flows.pipeline", "tests.flows.warm_start", __name__])
HOLDER = "import duckdb, sys; c = duckdb.connect(sys.argv[1], read_only=True); print(flush=True); input(); "
COUNT = "SELECT round(sum(corrected_kwh), 6), (SELECT count(*) FROM og300_daily_ratings) FROM og100_ratings"


def child_run(server, inbox, warehouse, started, largest_file=None):
    os.environ["PREFECT_API_URL"] = server
    if largest_file:
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    started.send(True)
    try:
        api.run(inbox, warehouse=warehouse)
    except OSError:
        os._exit(28)
    os._exit(0)


def start(*arguments, **options):
    ours, theirs = PROCESSES.Pipe()
    process = PROCESSES.Process(target=child_run, args=(*arguments, theirs), kwargs=options)
    process.start()
    theirs.close()
    ours.recv()
    return process


@pytest.fixture
def before_and_after(server, inbox, tmp_path):
    """A warehouse, an edited inbox, and what an undisturbed run on that gives."""
    before = api.run(inbox, warehouse=tmp_path / "before").warehouse
    write(inbox, collectors=COLLECTORS.replace(",0.05,0.07", ",0.06,0.06"))
    return before, api.run(inbox, warehouse=tmp_path / "after").warehouse


def assert_whole_and_recoverable(disturbed, inbox, before, after):
    assert tables_of(disturbed) in (tables_of(before), tables_of(after))
    assert any(plain_query(disturbed, COUNT).equals(plain_query(whole, COUNT)) for whole in (before, after))
    rerun = api.run(inbox, warehouse=disturbed)
    assert tables_of(disturbed) == tables_of(after)
    assert not list(disturbed.rglob("*.partial*"))
    assert plain_query(disturbed, COUNT).equals(plain_query(after, COUNT))
    assert api.verify(warehouse=disturbed).ok
    return rerun


@pytest.mark.thorough
def test_killed_at_20_seeded_moments_with_a_client_attached(server, inbox, tmp_path, before_and_after):
    before, after = before_and_after
    timed = start(server, inbox, shutil.copytree(before, tmp_path / "timed"))
    began = time.monotonic()
    timed.join()
    duration, chance, outcomes = time.monotonic() - began, random.Random(6), []
    assert timed.exitcode == 0
    for turn in range(20):
        folder = shutil.copytree(before, tmp_path / "killed")
        script = f"{HOLDER}print(c.sql('SELECT count(*) FROM og100_ratings').fetchall()[0][0])"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([sys.executable, "-c", script, folder / "windrate.duckdb"], **pipes) as client:
            client.stdout.readline()
            victim = start(server, inbox, folder)
            time.sleep(duration * (turn + chance.random()) / 20)
            victim.kill()
            victim.join()
            published = len(Snapshot.open(folder).journal.runs) == 2
            rerun = assert_whole_and_recoverable(folder, inbox, before, after)
            assert client.communicate("\n")[0].strip() == "150"
        outcomes.append((published, rerun.counts["computed_fits"]))
        shutil.rmtree(folder)
    assert (False, 0) in outcomes, "no rerun reused the batches of a run that was killed before it published"


@pytest.mark.parametrize("largest_file", [2_000, 500_000], ids=["in a stored file", "in the database"])
def test_full_disk(server, inbox, tmp_path, before_and_after, largest_file):
    before, after = before_and_after
    folder = shutil.copytree(before, tmp_path / "full")
    victim = start(server, inbox, folder, largest_file=largest_file)
    victim.join()
    assert victim.exitcode == 28
    assert tables_of(folder) == tables_of(before)
    assert_whole_and_recoverable(folder, inbox, before, after)


def test_two_writers_at_once_both_publish(server, inbox, tmp_path):
    writers = [start(server, inbox, tmp_path / "out") for _ in range(2)]
    for writer in writers:
        writer.join()
    assert sorted(api.runs(warehouse=tmp_path / "out").computed_records) == [0, 16]
