"""windrate knows its own exports, and no other file passes for one."""

import io
import shutil
import time

import pandas as pd
import pytest

from tests.readers.support import IDF, SAM, SAVED_AS
from tests.support import CASES, COLLECTORS, ROOT, SYSTEMS, read
from warehouse import display
from warehouse.export.formats import BY_TABLE, WHOLE
from warehouse.readers import limits
from warehouse.readers.exports import FIRST_WIDTHS
from warehouse.schema import TABLES
from warehouse.store.snapshot import Snapshot

FIXTURES = ROOT / "tests" / "fixtures"
INPUTS = ("collectors", "systems", "test_points")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return Snapshot.open(shutil.copytree(FIXTURES / "format-2", tmp_path_factory.mktemp("run") / "data"))


def rows_in(contents):
    return sum(len(getattr(record, "rows", [record])) for record in contents.records)


def assert_table_is_known(data, name, rows):
    contents = read(data)
    assert contents.exported, name
    assert rows_in(contents) == (rows if name in INPUTS else 0), name
    assert [finding.code for finding in contents.findings] == ([] if name in INPUTS else ["own_export"]), name


def test_every_table_has_a_first_width():
    assert set(FIRST_WIDTHS) == set(TABLES), "a table with no first width is no longer known once it gains a column"


@pytest.mark.parametrize("form", BY_TABLE)
def test_every_exported_table_is_known(run, form):
    for name in TABLES:
        assert_table_is_known(BY_TABLE[form](run, name), name, len(run.table(name)))


def test_every_table_of_the_first_release_is_known():
    files = list((FIXTURES / "format-1" / "tables").glob("*/*.parquet"))
    assert len(files) == 19
    for file in files:
        table = pd.read_parquet(file)
        for data in (file.read_bytes(), display.csv_text(table).encode("utf-8-sig")):
            assert_table_is_known(data, file.parent.name, len(table))


@pytest.mark.parametrize(("form", "old"), [("xlsx", "results.xlsx"), ("idf", "curves.idf"), ("sam", "sam.csv")])
def test_workbooks_and_libraries_of_this_release_and_the_first_are_known(run, form, old):
    for data in (WHOLE[form](run, list(TABLES), []), (FIXTURES / "exports-1" / old).read_bytes()):
        contents = read(data)
        assert contents.exported
        assert contents.records
        assert {f.code for f in contents.findings} <= {"own_export", "default_taken", "figure_not_used"}


@pytest.fixture(scope="module")
def whole_workbook(run):
    return WHOLE["xlsx"](run, list(TABLES), [])


def test_a_workbook_gives_only_its_inputs(run, whole_workbook):
    assert rows_in(read(whole_workbook)) == sum(len(run.table(name)) for name in INPUTS)


def test_a_workbook_of_results_alone_gives_one_note(run):
    assert [f.code for f in read(WHOLE["xlsx"](run, ["og100_ratings"], [])).findings] == ["own_export"]


def test_a_workbook_is_known_even_if_it_is_too_large_to_read(whole_workbook, monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 20)
    contents = read(whole_workbook)
    assert contents.exported
    assert [f.code for f in contents.findings] == ["too_large"]


def test_a_workbook_is_the_same_whenever_it_is_exported(run):
    first = WHOLE["xlsx"](run, ["systems"], [])
    time.sleep(2.1)  # a zip file's clock ticks every two seconds
    assert WHOLE["xlsx"](run, ["systems"], []) == first


def test_a_users_own_files_are_not_exports(run):
    with_place = pd.read_csv(io.StringIO(SYSTEMS)).assign(source="lab", row=1).to_csv(index=False)
    added = {
        BY_TABLE["csv"](run, "systems"): b"mine,,burch-5,1,two_tank,300,2,0.05\n",
        WHOLE["sam"](run, [], []): b"Mine,1,Tubular,0,0.04,2,0.5,2,0.1\n",
        WHOLE["idf"](run, [], []): IDF.encode(),
    }
    lab = (CASES / "nights" / "night1" / "lab.xlsx").read_bytes()
    for data in (COLLECTORS, with_place, IDF, SAM, lab, SAVED_AS["Parquet"], *(a + b for a, b in added.items())):
        contents = read(data)
        assert contents.records
        assert not contents.exported
