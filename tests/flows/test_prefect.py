"""windrate in a user's own Prefect. Every server here is on loopback, and started by the tests."""

import asyncio
import json
import os
import subprocess
import sys
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import httpx
import pytest
from prefect import flow, task
from prefect.settings import PREFECT_API_URL, temporary_settings

from calib.records.findings import InputError
from flows import api
from flows.pipeline import rate_directory
from flows.schedule import deployment_of, schedule_of, scheduled_run
from flows.server import discovery, runtime
from tests.support import CASES, DOCS, cli, write

ONE = "collector_id,kind,standard,gross_area_m2,eta0,a1\none,glazed,ashrae93,2,0.7,4\n"
SETTLED = CASES / "one_tank"  # a scheduled run would wait 5 s for files that are new
BAD = "bad,glazed,ashrae93,2,0.7,lots\n"


@pytest.fixture
def small(tmp_path):
    return write(tmp_path / "inbox", collectors=ONE)


def ask(server, what, **filters):
    return httpx.post(f"{server}/{what}/filter", json=filters).raise_for_status().json()


def run_named(server, run_id):
    [run] = ask(server, "flow_runs", flow_runs={"name": {"any_": [run_id]}})
    return run


def log_of(server, run):
    return "\n".join(line["message"] for line in ask(server, "logs", logs={"flow_run_id": {"any_": [run["id"]]}}))


def profile(url):
    return f'active = "work"\n[profiles.work]\nPREFECT_API_URL = "{url}"\n[profiles.alone]\n'


def test_a_profile_names_the_server_and_its_run_has_our_id_and_each_stage(server, tmp_path, no_server):
    (tmp_path / ".prefect").mkdir()
    (tmp_path / ".prefect" / "profiles.toml").write_text(profile(server))
    write(tmp_path / "inbox", collectors=ONE + BAD)
    env = {name: value for name, value in no_server.items() if not name.startswith("PREFECT_")}
    env |= {"HOME": str(tmp_path), "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache")}
    done = cli("run", "inbox", cwd=tmp_path, env=env)
    assert done.returncode == 3, done.stderr
    [run_id] = api.runs(warehouse=tmp_path / "windrate-data").run_id
    run = run_named(server, run_id)
    assert run["state_type"] == "COMPLETED"
    log = log_of(server, run)
    for line in (
        "Reading files: 1 collectors, 0 systems, 0 sites, 1 refusals",
        "Calibrating collectors: 1 computed, 0 reused, 0 refused",
        "Rating collectors: 1 computed",
        "bad, a1: 'lots' is not a number",
        f"Run {run_id} completed: 1 collectors",
    ):
        assert line in log
    assert log.count("Finished in state") == 1


def test_the_forecast_of_the_server_agrees_with_prefect_for_each_source(tmp_path, monkeypatch):
    from prefect.settings import Settings

    def found():
        assert discovery.forecast_url() == (Settings().api.url or None)
        return discovery.forecast_url()

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PREFECT_API_URL")
    monkeypatch.setenv("PREFECT_PROFILES_PATH", str(tmp_path / "profiles.toml"))
    assert found() is None
    sources = {
        "profiles.toml": profile("{}"),
        "pyproject.toml": '[tool.prefect]\napi.url = "{}"',
        "prefect.toml": '[api]\nurl = "{}"',
        ".env": "# PREFECT_API_URL=old\nexport PREFECT_API_URL='{}'  # ours",
    }
    for name, text in sources.items():  # each outranks those before it; none is called
        (tmp_path / name).write_text(text.format(url := f"http://127.0.0.1/{name}/api"))
        assert found() == url
        if name == "profiles.toml":
            monkeypatch.setenv("PREFECT_PROFILE", "alone")
            assert found() is None
    monkeypatch.setenv("PREFECT_API_URL", "")  # as these tests do
    assert found() is None


def test_inside_a_users_task_the_run_is_a_subflow_and_its_failure_is_a_result(server, small, tmp_path):
    @task
    def rate(inbox):
        return api.run(inbox, warehouse=tmp_path / "out")

    @flow
    def nightly():
        return rate(small), api.run(
            write(tmp_path / "bad", collectors=ONE.replace("0.7", "x")), warehouse=tmp_path / "out"
        )

    with temporary_settings({PREFECT_API_URL: server}):
        results = nightly()
    assert [result.status for result in results] == ["completed", "failed"]
    runs = [run_named(server, result.run_id) for result in results]
    assert [run["state_type"] for run in runs] == ["COMPLETED", "FAILED"]
    assert all(run["parent_task_run_id"] for run in runs)


@pytest.mark.thorough
def test_a_parent_flow_may_be_on_prefects_temporary_server(small, tmp_path, no_server, server):
    script = """
from prefect import flow, get_client
from flows import api

@flow
def nightly():
    result = api.run("inbox")
    [child] = [run for run in get_client(sync_client=True).read_flow_runs() if run.parent_task_run_id]
    print(child.name == result.run_id, child.state_name)

nightly()
"""
    (tmp_path / "home").mkdir()
    for template in runtime.home().glob(f"prefect-{sys.modules['prefect'].__version__}.db"):  # spares the migrations
        (tmp_path / "home" / "prefect.db").write_bytes(template.read_bytes())
    env = no_server | {
        "PREFECT_HOME": str(tmp_path / "home"),
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "200",
    }
    del env["PREFECT_API_URL"]
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.stdout.strip() == "True Completed", done.stderr


def test_a_run_that_rates_nothing_is_failed_however_it_starts(server, tmp_path):
    inbox, out = str(write(tmp_path / "inbox", collectors=ONE.replace("0.7", "x"))), str(tmp_path / "out")
    old_options = {"paths": [str(SETTLED / "systems.csv")], "warehouse": "out"}
    with temporary_settings({PREFECT_API_URL: server}):
        results = [rate_directory([inbox], out), rate_directory.with_options(name="mine")([inbox], out)]
        with pytest.raises(InputError, match="nothing could be rated"):
            scheduled_run(str(tmp_path), old_options)
        runtime.deliver()  # a flow that is called directly returns before its log has gone out
    for result in results:
        run = run_named(server, result.run_id)
        assert (result.status, run["state_type"]) == ("failed", "FAILED")
        assert "'x' is not a number" in (log := log_of(server, run))
        assert "Traceback" not in log


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning", "error:coroutine:RuntimeWarning")
def test_beside_a_notebooks_event_loop_the_log_is_whole_when_the_run_returns(server, small, tmp_path):
    async def cell():
        return api.run(small, warehouse=tmp_path / "out")

    run_id = asyncio.run(cell()).run_id
    assert f"Run {run_id} completed" in log_of(server, run_named(server, run_id))


def test_more_file_names_than_prefect_can_hold(server, small, tmp_path):
    paths = [f"{small}/{'./' * 200}collectors.csv"] * 1500
    assert len(json.dumps(paths)) > 512 * 1024
    result = api.run(paths, warehouse=tmp_path / "out")
    assert result.counts["collectors"] == 1
    assert run_named(server, result.run_id)["parameters"]["paths"][-1] == "and 1400 more"
    with pytest.raises(InputError, match="1500 files; give their folder"):
        deployment_of("many", {"paths": paths, "weather": []}, schedule_of(None, "1d", "UTC"))


def test_a_wrong_key_and_a_server_that_is_down_are_told_plainly(small, tmp_path, monkeypatch):
    class Locked(BaseHTTPRequestHandler):
        """As Prefect's server with a login: only the health check is open."""

        def do_GET(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            self.send_response(200 if self.path.endswith("/health") else 401)
            self.end_headers()

        do_POST = do_GET

    with HTTPServer(("127.0.0.1", 0), Locked) as locked:
        threading.Thread(target=locked.serve_forever, daemon=True).start()
        monkeypatch.setenv("PREFECT_API_URL", f"http://me:secret@127.0.0.1:{locked.server_port}/api")
        with pytest.raises(api.ServerError, match=r"at http://127.0.0.1:\d+/api refuses the key"):
            api.run(small, warehouse=tmp_path / "out")
        locked.shutdown()
    with pytest.raises(api.ServerError, match="does not answer"):
        api.run(small, warehouse=tmp_path / "out")


def test_the_manuals_prefect_yaml_runs_on_a_work_pool(server, tmp_path):
    def prefect(*arguments):
        command = [Path(sys.executable).with_name("prefect"), "--no-prompt", *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    (tmp_path / "inbox").mkdir()
    (tmp_path / "inbox" / "collectors.csv").symlink_to(SETTLED / "collectors.csv")
    (tmp_path / "prefect.yaml").write_text((DOCS / "prefect.yaml").read_text().replace("/srv/ratings", str(tmp_path)))
    with closing(httpx.Client(base_url=server)) as client:
        client.post("/work_pools/", json={"name": "ratings", "type": "process"}).raise_for_status()
        prefect("deploy", "--all")
        deployment = client.get("/deployments/name/windrate-scheduled/nightly").raise_for_status().json()
        run = client.post(f"/deployments/{deployment['id']}/create_flow_run", json={}).raise_for_status().json()
        said = prefect("worker", "start", "--pool", "ratings", "--run-once")
        run = client.get(f"/flow_runs/{run['id']}").json()
    assert run["state_type"] == "COMPLETED", said
    assert list(api.runs(warehouse=tmp_path / "windrate-data").run_id) == [run["name"]]
