"""A night that nobody watches: its alarms, a work pool's mishaps, another processor, a URL and a clock set back."""

import json
import os
import runpy
import shutil
import subprocess
import sys
import threading
from datetime import datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from queue import Queue

import httpx
import numpy as np
import pytest
import yaml
from prefect import get_client
from prefect.flow_engine import run_flow
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Pending

from calib.directory.versions import Version
from calib.support.fingerprint import fingerprint
from flows import api, pipeline
from flows.schedule import scheduled_run
from tests.readers.weather_files import sam, year
from tests.support import CASES, DOCS, WINDRATE, blocks, invoke, write

COLLECTOR = "collector_id,revision,kind,standard,gross_area_m2,eta0,a1,expires\nA,{},glazed,ashrae93,2,0.7,4,{}\n"


@pytest.fixture
def here(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with temporary_settings({PREFECT_API_URL: server}):
        yield write(tmp_path / "inbox", c=COLLECTOR.format(2, ""))


@pytest.fixture
def webhook():
    """Yield the address of a webhook on this machine, and the queue of the texts that it is sent."""
    texts = Queue()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            texts.put(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["text"])
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as listening:
        threading.Thread(target=listening.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{listening.server_port}/", texts
        listening.shutdown()


def test_the_manuals_automation_tells_a_person_that_the_inbox_is_missing(here, server, webhook, monkeypatch):
    api.run(here, keep=True)
    address, texts = webhook
    monkeypatch.setattr(sys, "argv", ["alarm.py", address])
    runpy.run_path(str(DOCS / "alarm.py"))
    try:
        result = api.run("unmounted", keep=True)
        assert result.status == "completed"
        assert texts.get(timeout=60).endswith(f"Run {result.run_id}: refused: unmounted")
    finally:
        for automation in httpx.post(f"{server}/automations/filter").json():
            httpx.delete(f"{server}/automations/{automation['id']}")


def test_a_run_emits_an_event_for_each_thing_that_needs_a_person(here, monkeypatch):
    emitted = []
    monkeypatch.setattr("flows.server.events.emit_event", lambda name, _, payload: emitted.append((name, payload)))

    def events_of(row):
        emitted.clear()
        api.run(write(here, c=row), keep=True)
        return {name.removeprefix("windrate."): payload for name, payload in emitted}

    first = events_of(COLLECTOR.format(2, ""))
    assert (list(first), first["run.finished"]["collectors"]) == (["run.finished"], 1)
    assert set(events_of(COLLECTOR.format(3, "2020-01-01"))) == {"run.finished", "records.expired", "records.marked"}
    older = events_of(COLLECTOR.format(1, ""))
    assert (set(older), older["records.declined"]["names"]) == ({"run.finished", "records.declined"}, ["A"])


@pytest.fixture
def deployment(here, tmp_path):
    """Yield a client, and the id of a deployment with the limit and the parameters of the manual's."""
    [stated] = yaml.safe_load((DOCS / "prefect.yaml").read_text())["deployments"]
    parameters = stated["parameters"] | {"directory": str(tmp_path)}
    limit = stated.get("concurrency_limit", {}).get("limit")
    with get_client(sync_client=True) as client:
        flow_id = client.create_flow(scheduled_run)
        yield client, client.create_deployment(flow_id, tmp_path.name, parameters=parameters, concurrency_limit=limit)


def test_a_run_that_never_ended_does_not_hold_up_the_next(deployment):
    client, deployment_id = deployment
    for _ in range(2):
        run = client.create_flow_run_from_deployment(deployment_id)
        assert client.set_flow_run_state(run.id, Pending()).state.is_pending()


def test_a_deployment_does_not_start_afresh_where_its_warehouse_has_gone(deployment, monkeypatch):
    client, deployment_id = deployment
    monkeypatch.setattr("warehouse.readers.sources.copying.QUIET_S", 0)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def night():
        run = client.create_flow_run_from_deployment(deployment_id, state=Pending())
        return run_flow(scheduled_run, run, run.parameters, return_type="state")

    assert night().is_completed()
    shutil.rmtree("windrate-data")
    failed = night()
    assert failed.is_failed()
    assert "has gone, so nothing was rated" in failed.message
    assert not Path("windrate-data").exists()


def test_on_another_processor_a_directory_has_no_event_reuses_its_results_and_can_be_repaired(here):
    found = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    if not found:
        pytest.skip("numpy has only one kind of code for this processor")
    systems = "system_id,collector_id,tank_l,flow_kg_s\nS,A,300,0.04\nT,repeat-1,300,0.04\n"
    write(here, s=systems, kept=sam(year().drop(columns=["DNI", "DHI"])), gone=sam(year("turin"), "turin"))
    shutil.copytree(CASES / "two_repeats", here / "tested")
    api.run(here, keep=True)
    api.withdraw("gone", why="a bad station")

    def elsewhere(*arguments):
        environment = os.environ | {"NPY_DISABLE_CPU_FEATURES": " ".join(found)}
        done = subprocess.run([WINDRATE, *arguments], env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr

    elsewhere("run", "inbox", "--keep")
    last = api.runs().iloc[-1]
    assert (last.computed_records, last.computed_fits, last.sites) == (0, 0, 1)
    assert api.sql(f"FROM ledger WHERE run_id = '{last.run_id}'").empty
    shutil.rmtree("windrate-data/results/og300_annual")
    Path("windrate-data/windrate.duckdb").unlink()
    elsewhere("verify", "--repair")
    assert api.verify().ok


def test_a_site_that_an_earlier_release_hashed_by_its_bits_does_not_come_back_as_changed(here, monkeypatch):
    write(here, site=sam(year()))
    with monkeypatch.context() as earlier:
        earlier.setattr("warehouse.readers.weather.year.DECIMALS", 15)
        earlier.setattr(Version, "figures_hash", property(lambda version: fingerprint(version.record)))
        api.run(here, keep=True)
        api.withdraw("site", why="a bad station")
    again = api.run(here / "site.csv", keep=True, dry_run=True)
    assert again.table("ledger").query("run_id == @again.run_id").empty


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (("inbox", "--warehouse", "s3://bucket/ratings"), "Keep the warehouse in a local folder"),
        (("inbox", "gs://bucket/inbox", "--keep"), "Download the inputs"),
    ],
)
def test_a_url_is_refused_with_what_to_do_instead(here, arguments, cure):
    with pytest.raises(api.InputError, match=cure):
        invoke("run", *arguments)
    assert [path.name for path in Path().iterdir()] == ["inbox"]


def test_the_manuals_query_gives_the_newest_run_after_the_clock_was_set_back(here, monkeypatch, capsys):
    api.run(here)
    monkeypatch.setattr(pipeline, "now", lambda: datetime(2001, 1, 1))
    newest = api.run(here).run_id
    capsys.readouterr()
    exec(blocks("warehouse.md", "python")[0], {})
    assert newest in capsys.readouterr().out
