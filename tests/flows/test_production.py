"""Scheduled runs, worker processes and Dask."""

import re
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import httpx
import psutil
import pytest
from distributed import Client
from prefect.client.orchestration import SyncPrefectClient
from prefect.exceptions import PrefectHTTPStatusError

from calib.records.findings import WarehouseError
from flows import api
from flows.server import runtime
from tests.support import WINDRATE, tables_of, write
from warehouse.readers.sources.files import example_weather


def eventually(condition, limit_s=240):
    deadline = time.monotonic() + limit_s
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.5)
    return found


def test_serve_rates_a_new_file_outlives_an_outage_and_keeps_its_history(inbox, tmp_path, no_server, server):
    def rated():
        try:
            return set(api.sql("FROM collectors", warehouse=tmp_path / "windrate-data").collector_id)
        except WarehouseError:
            return set()

    def ask(what, **filters):
        return httpx.post(f"{address[1]}/api/{what}/filter", json=filters, timeout=60).raise_for_status().json()

    def runs_in(state):
        return [run["name"] for run in ask("flow_runs", flow_runs={"state": {"name": {"any_": [state]}}})]

    (tmp_path / "tasks.py").write_text("raise SystemExit('shadowed')")
    (tmp_path / "flows.py").write_text("raise SystemExit('shadowed')")
    (home := tmp_path / "home").mkdir()
    for template in runtime.home().glob("prefect-*.db"):  # spares the migrations
        shutil.copy(template, home)
    log, command = tmp_path / "log", [WINDRATE, "serve", "inbox", "--every", "3s"]
    with log.open("w") as out:
        env = no_server | {"WINDRATE_HOME": str(home)}
        serving = subprocess.Popen(command, cwd=tmp_path, env=env, stdout=out, stderr=out)
    try:
        eventually(lambda: "completed" in log.read_text() or serving.poll() is not None)
        assert len(rated()) == 10, log.read_text()
        address = re.search(r"UI is at (http://127\.0\.0\.1:(\d+))", log.read_text())
        assert "<html" in httpx.get(address[1]).text.lower()
        assert {artifact["key"] for artifact in ask("artifacts")} == {"windrate-summary", "windrate-findings"}
        [deployment] = ask("deployments")
        form = deployment["parameter_openapi_schema"]["properties"]
        assert form.keys() == deployment["parameters"].keys()
        assert form["keep"]["type"] == "boolean"
        assert all(field["description"] for field in form.values())
        first = re.search(r"Run (\S+) completed", log.read_text())[1]
        eventually(lambda: first in runs_in("Completed"))
        with SyncPrefectClient(f"{address[1]}/api") as client:
            asked_for = client.create_flow_run_from_deployment(deployment["id"], parameters={"keep": True})

        [own] = [child for child in psutil.Process(serving.pid).children() if "full" in child.cmdline()]
        own.kill()
        write(inbox, later="collector_id,kind,standard,gross_area_m2,eta0,a1\nnew,glazed,ashrae93,2,0.7,4\n")
        eventually(lambda: "is back" in log.read_text() or serving.poll() is not None)
        assert log.read_text().count("does not answer") == 1, log.read_text()
        eventually(lambda: "new" in rated())
        assert first in runs_in("Completed")  # from the database of the server that was killed
        assert asked_for.name not in runs_in("Skipped")
        assert len(runs_in("Skipped")) > len(api.runs(warehouse=tmp_path / "windrate-data")) / 2

        with SyncPrefectClient(f"{address[1]}/api") as client:  # which tries again while the server is busy
            client.delete_deployment(deployment["id"])
        eventually(lambda: "registered again" in log.read_text())
        eventually(lambda: "completed" in log.read_text().partition("registered again")[2])
    finally:
        serving.send_signal(signal.SIGTERM)
        status = serving.wait(90)
    assert status == 0, log.read_text()
    assert "Traceback" not in log.read_text()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", int(address[2])))
    with closing(sqlite3.connect(home / "servers" / deployment["name"] / "prefect.db")) as history:
        assert (first,) in history.execute("SELECT name FROM flow_run").fetchall()


def test_serve_stops_with_an_error_once_its_warehouse_has_gone(server, inbox, tmp_path, monkeypatch):
    folder = api.run(inbox, warehouse=tmp_path / "out").warehouse
    monkeypatch.setattr("flows.server.serving._Service._leave_one_due", lambda _: True)  # this server has no scheduler
    monkeypatch.setattr("flows.server.serving._Service._run_one", lambda _: shutil.rmtree(folder))
    with pytest.raises(WarehouseError, match="has gone, so `serve` stops"):
        api.serve(inbox, every="1s", keep=True, warehouse=folder)
    assert not folder.exists()


def test_serve_says_plainly_that_the_server_refuses_its_deployment(server, inbox, tmp_path, monkeypatch, capsys):
    async def at_its_limit(*_, **__):
        request = httpx.Request("POST", f"{server}/deployments/")
        response = httpx.Response(403, json={"detail": "You have reached the maximum of 5"}, request=request)
        raise PrefectHTTPStatusError("403 Forbidden", request=request, response=response)

    monkeypatch.setattr("prefect.client.orchestration.PrefectClient.create_deployment", at_its_limit)
    with pytest.raises(api.ServerError, match="refuses the deployment: You have reached the maximum of 5"):
        api.serve(inbox, every="1h", warehouse=tmp_path / "out")
    assert "Serving" not in capsys.readouterr().err


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler and two worker processes, in a folder from which the inputs' relative paths lead nowhere."""
    dask, elsewhere = str(Path(sys.executable).with_name("dask")), tmp_path_factory.mktemp("elsewhere")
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
    assert sum(cluster.run(lambda dask_worker: dask_worker.state.executed_count).values()) == 7
    monkeypatch.setattr("tasks.engine.workers.WORTH_STARTING_S", 0)
    monkeypatch.setenv("WINDRATE_WORKERS", "2")
    assert tables_of(api.run(**options, warehouse="pool").warehouse) == alone


def test_a_dask_scheduler_without_windrate_is_told_plainly(server, cluster, inbox, tmp_path):
    cluster.run_on_scheduler(lambda: sys.modules.update({"tasks.engine.step": None}))
    try:
        with pytest.raises(api.InputError, match=r"a Dask scheduler at \S+ cannot load windrate"):
            api.run(inbox, warehouse=tmp_path / "out", dask=cluster.scheduler.address)
    finally:
        cluster.run_on_scheduler(lambda: sys.modules.pop("tasks.engine.step"))
