"""Faults of Windows and macOS, each with its cause simulated."""

import io
import os
import zipfile
from pathlib import Path

import pytest

from flows import api
from flows.server import runtime
from tests.support import COLLECTORS, cli, write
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
