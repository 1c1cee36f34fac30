"""A newer numba, Prefect, pvlib or DuckDB may lack what is not public in today's."""

import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import duckdb
import pytest
from prefect.deployments.runner import RunnerDeployment

from flows import api
from flows.schedule import deployment_of, schedule_of
from tests.support import COLLECTORS, plain_query, tables_of, write
from warehouse.store.database import Database


@pytest.mark.thorough
def test_the_example_gives_the_same_tables_without_the_private_names_of_numba_and_prefect(example, no_server, tmp_path):
    script = Path(__file__).with_name("without_private_names.py")
    command = [sys.executable, "-P", script, "run", "--example", "--warehouse", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, env=no_server, timeout=400, check=False)
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    assert done.stdout.endswith("Missed: APILogWorker EventsWorker GLOBAL_SETTINGS_CONTEXT __class__ _cache\n")
    assert tables_of(tmp_path) == tables_of(example)


def test_a_deployment_is_made_without_prefects_private_form(monkeypatch):
    lookup, missed = RunnerDeployment.__getattr__, []

    def without_the_form(deployment, name):
        if name == "_parameter_openapi_schema" and sys._getframe(1).f_globals["__name__"] == "flows.schedule":
            missed.append(name)
            raise AttributeError(name)
        return lookup(deployment, name)

    monkeypatch.setattr(RunnerDeployment, "__getattr__", without_the_form)
    deployment = deployment_of("nightly", {"paths": ["inbox"]}, schedule_of(None, "1d", "UTC"))
    assert missed
    assert deployment.parameters["paths"] == ["inbox"]


def test_without_pvlibs_weather_files_the_example_says_which_version_it_needs(server, tmp_path, monkeypatch):
    emptied = SimpleNamespace(origin=str(tmp_path / "pvlib" / "__init__.py"))
    monkeypatch.setattr("warehouse.readers.sources.files.find_spec", lambda _: emptied)
    with pytest.raises(api.InputError, match=r"has no 723170TYA\.CSV.*pip install 'pvlib>="):
        api.run(example=True, warehouse=tmp_path / "out")


def test_duckdb_is_given_more_memory_however_it_words_the_lack(server, tmp_path, monkeypatch):
    update = Database.update

    def needing_more(database, pending):
        [(limit,)] = database._sql.execute("SELECT current_setting('memory_limit')").fetchall()
        if "GiB" not in limit:
            raise duckdb.TransactionException("words that nobody has seen")
        return update(database, pending)

    monkeypatch.setattr(Database, "update", needing_more)
    result = api.run(write(tmp_path / "in", c=COLLECTORS), warehouse=tmp_path / "out")
    assert len(plain_query(result.warehouse, "FROM collectors")) == 10
