"""Faults of Windows, macOS and DuckDB, each with its cause simulated."""

import io
import os
import socket
import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from flows import api
from flows.server import own_server, runtime
from tests.support import COLLECTORS, REVISION_HEADER, cli, invoke, plain_query, read, write
from warehouse.ledger.inputs import places_of
from warehouse.readers.sources.files import example_weather
from warehouse.store import atomic


@pytest.fixture
def environment(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    return os.environ


def test_with_no_proxy_in_use_none_is_excepted(environment):
    runtime.reach_own_server_directly()
    assert not {"NO_PROXY", "no_proxy"} & environment.keys()


def test_a_system_proxy_stays_in_use_for_other_hosts(environment, monkeypatch):
    monkeypatch.setattr(runtime, "getproxies", lambda: {"https": "http://proxy.example:3128"})
    runtime.reach_own_server_directly()
    assert (environment["https_proxy"], environment["no_proxy"]) == ("http://proxy.example:3128", "127.0.0.1")


def test_an_exception_for_every_host_is_left_alone(environment):
    environment.update(http_proxy="http://proxy.example:3128", NO_PROXY="*")
    runtime.reach_own_server_directly()
    assert environment["NO_PROXY"] == "*"


def test_a_virus_scanners_passing_lock_is_waited_out(tmp_path, monkeypatch):
    replace, refusals = Path.replace, [PermissionError(13, "in use by another process")] * 2

    def locked_twice(source, target):
        if refusals:
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked_twice)
    atomic.write_whole(tmp_path / "file", b"whole")
    assert (tmp_path / "file").read_bytes() == b"whole"


def test_redirected_output_keeps_every_letter_under_a_code_page(tmp_path):
    inbox = write(tmp_path / "in", c=COLLECTORS.replace("plain-glazed", "Łódź-1"))
    result = cli("rate", inbox, "--format", "csv", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert "Łódź-1" in result.stdout


def test_a_zip_file_from_macos_keeps_its_names(tmp_path):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("Z??rich.csv", COLLECTORS)
    (tmp_path / "in.zip").write_bytes(packed.getvalue().replace(b"Z??rich", "Zürich".encode()))
    assert api.check(tmp_path / "in.zip").table.source[0].endswith("Zürich.csv")


def glazed(count, start=0):
    """Return a table of that many distinct collectors."""
    rows = (f"A-{n},1,glazed,ashrae93,2,0.7,{4 + n / 100}\n" for n in range(start, start + count))
    return REVISION_HEADER + "".join(rows)


@pytest.fixture
def held_open(server, tmp_path, monkeypatch):
    """A warehouse whose second run met a client, and that run. Until `monkeypatch.undo()`, the client stays."""
    api.run(write(tmp_path / "in", c=glazed(1)), warehouse=tmp_path / "out")
    replace = Path.replace

    def refuse_the_database(source, target):
        if Path(target).name == "windrate.duckdb":
            raise PermissionError(13, "The process cannot access the file because it is being used by another process")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse_the_database)
    monkeypatch.setattr(atomic, "LOCK_PAUSES_S", ())
    return api.run(write(tmp_path / "in", c=glazed(2)), warehouse=tmp_path / "out")


def test_a_run_is_published_although_a_client_has_the_database_open(held_open):
    assert held_open.status == "completed"
    assert "database_behind" in {finding.code for finding in held_open.findings}
    assert len(api.sql("FROM collectors", warehouse=held_open.warehouse)) == 2


def test_verify_calls_a_held_database_behind_until_its_client_has_gone(held_open, monkeypatch):
    folder = held_open.warehouse
    assert "behind the newest run" in invoke("verify", "--repair", "--warehouse", folder).output
    assert [(p.file, p.state) for p in api.verify(warehouse=folder).problems] == [("windrate.duckdb", "behind")]
    monkeypatch.undo()
    assert api.verify(repair=True, warehouse=folder).ok
    assert len(plain_query(folder, "FROM collectors")) == 2
    assert not (folder / "windrate.duckdb.next").exists()


def test_the_database_that_waits_serves_to_repair_the_newest_run(held_open, monkeypatch):
    monkeypatch.undo()
    folder = held_open.warehouse
    (folder / "manifest.json").unlink()
    max((folder / "journal").iterdir()).unlink()
    assert api.verify(repair=True, warehouse=folder).ok
    assert len(api.sql("FROM collectors", warehouse=folder)) == 2


def test_a_warehouse_may_have_a_question_mark_in_its_path(server, tmp_path):
    folder = tmp_path / "final?" / "out"
    for count in (1, 2):
        api.run(write(tmp_path / "in", c=glazed(count)), warehouse=folder)
    assert api.verify(warehouse=folder).ok
    assert len(plain_query(folder, "FROM history.collectors")) == 3
    assert {path.name for path in tmp_path.iterdir()} == {"final?", "in"}


def test_a_warehouses_files_leave_half_of_windows_path_limit_to_its_folder(server, tmp_path, monkeypatch):
    written, replace = [], Path.replace
    monkeypatch.setattr(Path, "replace", lambda old, new: written.extend([old, new]) or replace(old, new))
    for count in (12, 44):  # batches of 12 and of 32
        api.run(write(tmp_path / "in", c=glazed(count)), warehouse=tmp_path / "out")
    assert 100 < max(len(str(path.relative_to(tmp_path / "out"))) for path in written) <= 130


def test_workers_end_with_a_killed_run_although_their_parents_id_never_changes():
    script = (
        "import os, time; from tasks.engine.workers import Pool\n"
        "def as_on_windows(parent=os.getpid()):\n"
        "    os.getppid = lambda: parent\n"
        "    return os.getpid()\n"
        "pool = Pool(); print(pool.executor.submit(as_on_windows).result(), flush=True); time.sleep(300)"
    )
    environment = os.environ | {"WINDRATE_WORKERS": "1"}
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, env=environment) as run:
        worker = psutil.Process(int(run.stdout.readline()))
        run.kill()
    _, alive = psutil.wait_procs([worker], timeout=30)
    assert not [process for process in alive if process.status() != psutil.STATUS_ZOMBIE]


def test_a_busy_port_is_refused_where_reusing_an_address_would_take_it(monkeypatch):
    class AsOnWindows(socket.socket):
        def bind(self, address):
            if not self.getsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR):
                super().bind(address)

    with socket.create_server(("127.0.0.1", 0)) as busy:
        monkeypatch.setattr(own_server, "os", SimpleNamespace(name="nt"))
        monkeypatch.setattr(socket, "socket", AsOnWindows)
        with pytest.raises(own_server.ServerError, match="cannot be used"):
            own_server.OwnServer(port=busy.getsockname()[1])


def test_on_windows_the_server_gets_a_process_group_that_ctrl_c_does_not_reach(monkeypatch, tmp_path):
    started = {}
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess, "Popen", lambda _, **options: started.update(options))
    own_server.OwnServer()
    assert started["creationflags"] == 0x200


def test_on_macos_a_file_is_flushed_past_the_drives_cache(tmp_path, monkeypatch):
    asked = []
    drive = SimpleNamespace(F_FULLFSYNC=51, fcntl=lambda _, command: asked.append(command))
    monkeypatch.setattr(atomic, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "fcntl", drive)
    atomic.write_whole(tmp_path / "file", b"whole")
    assert asked == [51, 51]  # the file, and its folder


@pytest.mark.parametrize(
    ("directory", "places"),
    [
        (r"C:\work", {r"inbox\a.csv": "inbox/a.csv", r"sites\Denver.epw": "sites/Denver.epw"}),
        (r"C:\work", {r"inbox\a.csv": "C/work/inbox/a.csv", r"D:\sites\Denver.epw": "D/sites/Denver.epw"}),
        (r"C:\work", {r"..\a.csv": "C/a.csv", r"\\lab\tests\b.csv": "lab_tests/b.csv"}),
        ("/work", {"inbox/a.csv": "work/inbox/a.csv", "/.data/b.csv": "_data/b.csv"}),
    ],
)
def test_stored_inputs_are_laid_out_whatever_system_and_drives_they_came_from(directory, places):
    assert places_of(directory, places) == {source: Path(place) for source, place in places.items()}


def test_a_site_stored_on_windows_keeps_its_name_elsewhere():
    [site] = read(example_weather()[0].path.read_bytes(), r"sites\Denver.csv").weathers.values()
    assert site.site_id == "Denver"
