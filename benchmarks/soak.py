"""Kills 200 runs into one warehouse at seeded moments, and checks after each that nothing is lost."""

import multiprocessing
import os
import random
import tempfile
import time
from collections import Counter
from multiprocessing.connection import Connection
from pathlib import Path

import duckdb

from benchmarks.harness import made_up_collectors, made_up_systems, shared_server
from flows import api
from warehouse.store.snapshot import Snapshot

KILLS = 200
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(["flows.pipeline", "flows.api"])


def child(server: str, inbox: Path, out: Path, started: Connection) -> None:
    os.environ["PREFECT_API_URL"] = server
    started.send(True)
    api.run(inbox, warehouse=out)
    os._exit(0)


def run_for(limit_s: float, server: str, inbox: Path, out: Path) -> float:
    ours, theirs = PROCESSES.Pipe()
    (process := PROCESSES.Process(target=child, args=(server, inbox, out, theirs))).start()
    ours.recv()
    began = time.monotonic()
    process.join(limit_s)
    process.kill()
    process.join()
    return time.monotonic() - began


def main(folder: Path) -> None:
    (inbox := folder / "inbox").mkdir()
    out, chance, collectors, outcomes = folder / "out", random.Random(6), made_up_collectors(10), Counter[str]()
    made_up_systems(4, 10).to_csv(inbox / "systems.csv", index=False)
    published: dict[str, list[float]] = {}
    with shared_server() as server:
        for turn in range(-2, KILLS):
            collectors.loc[turn % 10, "a1"] *= 1.001
            collectors.to_csv(inbox / "collectors.csv", index=False)
            if turn < 0:
                duration = run_for(300, server, inbox, out)
            else:
                run_for(duration * chance.uniform(0, 1.1), server, inbox, out)
            newest = Snapshot.open(out)
            ratings = newest.table("og100_ratings")["corrected_kwh"].to_pylist()
            if is_new := newest.run_id not in published:
                published[newest.run_id] = api.rate(inbox).table.corrected_kwh.tolist()
            assert max(abs(a - b) for a, b in zip(ratings, published[newest.run_id], strict=True)) < 1e-9
            assert [line.run_id for line in newest.journal.runs] == list(published), "a run was lost"
            assert not any(problem.runs for problem in api.verify(warehouse=out).problems), "a stored file was lost"
            with duckdb.connect(out / "windrate.duckdb", read_only=True) as client:
                assert client.table("og100_ratings").shape[0] == len(ratings)
            outcomes["had published" if is_new else "had not"] += turn >= 0
        api.run(inbox, warehouse=out)
    history = api.sql("SELECT run_id, count(*) AS cells FROM history.og100_ratings GROUP BY ALL", warehouse=out)
    assert api.verify(warehouse=out).ok
    assert set(history.run_id) > set(published)
    assert set(history.cells) == {150}
    print(f"{KILLS} runs killed, and nothing lost: {dict(outcomes)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
