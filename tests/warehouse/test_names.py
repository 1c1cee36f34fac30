"""A warehouse may have a name that a shell or DuckDB treats in its own way."""

import shutil
from pathlib import Path

import duckdb
import pytest

from flows import api
from tests.support import invoke, write


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))


def assert_every_command_uses(name):
    folder = Path(name).expanduser().absolute()
    api.edition(name, warehouse=name)
    assert len(api.sql("FROM runs", warehouse=name)) == 1
    for command in ("runs", f"diff {name}", "explain T", "report", "export --out t.csv", f"inputs --out {folder}-in"):
        assert invoke(*command.split(), f"--warehouse={name}").exit_code == 0
    with pytest.raises(api.InputError, match="is in a warehouse"):
        api.export(folder / "t.csv", warehouse=name)
    min((folder / "journal").iterdir()).unlink()
    with duckdb.connect(folder / "windrate.duckdb", read_only=True):  # a notebook's; the repair needs that file too
        result = api.verify(repair=True, warehouse=name)
    assert result.problems
    assert result.ok
    assert not Path("~").exists()


def test_a_warehouse_is_written_read_and_repaired_in_one_place(server, tmp_path):
    inbox = write(tmp_path / "in", c="collector_id,kind,standard,gross_area_m2,eta0,a1\nT,tubular,ashrae93,2,0.5,1.2\n")
    assert len(api.run(inbox, warehouse="~/results").table("collectors")) == 1
    assert_every_command_uses("~/results")
    (tmp_path / "home" / "results").rename("2026-12-20T02:00")
    assert_every_command_uses("2026-12-20T02:00")


def test_a_warehouse_that_is_already_in_a_folder_named_tilde_stays_in_use(example, tmp_path):
    shutil.copytree(example, tmp_path / "~" / "results")
    assert len(api.sql("FROM runs", warehouse="~/results")) == 1
