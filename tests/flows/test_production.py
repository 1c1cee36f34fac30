"""Scheduled runs, worker processes and Dask."""

import json
import re
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import pytest
from distributed import Client

from calib.records.findings import WarehouseError
from flows import api
from tests.support import WINDRATE, tables_of, write
from warehouse.readers.files import example_weather


def eventually(condition, limit_s=240):
    deadline = time.monotonic() + limit_s
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.5)
    return found


def test_serve_runs_on_schedule_rates_a_new_file_and_stops_its_server(inbox, tmp_path, no_server):
    def rated():
        try:
            return set(api.sql("FROM collectors", warehouse=tmp_path / "windrate-data").collector_id)
        except WarehouseError:
            return set()

    (tmp_path / "tasks.py").write_text("raise SystemExit('shadowed')")
    (tmp_path / "flows.py").write_text("raise SystemExit('shadowed')")
    log = tmp_path / "log"
    with log.open("w") as out:
        serving = subprocess.Popen(
            [WINDRATE, "serve", "inbox", "--every", "10s"], cwd=tmp_path, env=no_server, stdout=out, stderr=out
        )
    try:
        eventually(lambda: "completed" in log.read_text() or serving.poll() is not None)
        assert len(rated()) == 10, log.read_text()
        write(inbox, later="collector_id,kind,standard,gross_area_m2,eta0,a1\nnew,glazed,ashrae93,2,0.7,4\n")
        eventually(lambda: "new" in rated())
        address = re.search(r"UI is at (http://127\.0\.0\.1:(\d+))", log.read_text())
        query = urllib.request.Request(
            f"{address[1]}/api/artifacts/filter", b"{}", {"Content-Type": "application/json"}
        )
        assert {artifact["key"] for artifact in json.load(urllib.request.urlopen(query))} == {
            "windrate-summary",
            "windrate-findings",
        }
        assert b"<html" in urllib.request.urlopen(address[1]).read().lower()
    finally:
        serving.send_signal(signal.SIGTERM)
        serving.wait(90)
    assert "Traceback" not in log.read_text()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", int(address[2])))


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two worker processes, in a folder from which the inputs' relative paths lead nowhere."""
    dask, elsewhere = str(Path(sys.executable).with_name("dask")), tmp_path / "elsewhere"
    elsewhere.mkdir()
    same = ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", "scheduler.json"]
    scheduler = ["scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0"]
    commands = [scheduler, *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]
    processes = [
        subprocess.Popen([dask, *command, *same], cwd=elsewhere, stderr=subprocess.DEVNULL) for command in commands
    ]
    try:
        with Client(scheduler_file=str(elsewhere / "scheduler.json"), timeout=90, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
            yield client
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_dask_and_local_workers_give_the_results_of_one_process(server, cluster, inbox, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = {"paths": "inbox", "weather": [file.path for file in example_weather()]}
    alone = tables_of(api.run(**options, warehouse="alone").warehouse)
    assert tables_of(api.run(**options, warehouse="dask", dask=cluster.scheduler.address).warehouse) == alone
    assert sum(cluster.run(lambda dask_worker: dask_worker.state.executed_count).values()) == 9
    monkeypatch.setattr("tasks.engine.workers.WORTH_STARTING_S", 0)
    monkeypatch.setenv("WINDRATE_WORKERS", "2")
    assert tables_of(api.run(**options, warehouse="pool").warehouse) == alone
