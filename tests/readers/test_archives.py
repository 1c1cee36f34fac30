"""An archive reads as the folder or the file that it holds."""

import gzip
import shutil
import subprocess
import sys
import zipfile

import pytest

from flows import api
from tests.readers.support import EXAMPLE_FIGURES, SAVED_AS, codes, read_case, zipped
from tests.support import COLLECTORS, ROOT, SYSTEMS, figures, read, said
from warehouse.readers import limits
from warehouse.readers.layout import Layout
from warehouse.readers.options import ReadOptions
from warehouse.readers.sources.files import example_weather

PACKED = gzip.compress(COLLECTORS.encode())
ZIP = zipped({"a.csv": COLLECTORS})


@pytest.mark.parametrize(
    ("name", "data", "source"),
    [
        ("a.csv.gz", PACKED, "a.csv.gz/a.csv"),
        ("in.zip", zipped({"lab\\a.parquet": SAVED_AS["Parquet"]}), "in.zip/lab/a.parquet"),
        ("in.zip", zipped({"a.xlsx": SAVED_AS["workbook"]}), "in.zip/a.xlsx[data]"),
        ("in.zip", zipped({"b.zip": zipped({"a.csv.gz": PACKED})}), "in.zip/b.zip/a.csv.gz/a.csv"),
    ],
    ids=["gzip", "Parquet", "workbook", "nested"],
)
def test_members_are_read_and_the_input_is_the_archive(name, data, source):
    contents = read(data, name)
    assert figures(contents) == EXAMPLE_FIGURES
    assert contents.records[0].source == source
    assert list(contents.hashes) == [name]


def test_a_sites_id_is_its_members_stem():
    [weather] = read(gzip.compress(example_weather()[0].path.read_bytes(), 1), "home.csv.gz").weathers.values()
    assert weather.site_id == "home"


@pytest.mark.parametrize("pattern", ["lab_*.csv", "in.zip"])
def test_mappings_and_ignore_match_members(pattern):
    clutter = dict.fromkeys(("old/a.csv", "__MACOSX/._a.csv", ".DS_Store", "w/manifest.json", "w/tables/x.csv"), "?")
    data = zipped({"x/lab_1.csv": COLLECTORS.replace("kind", "Bauart"), **clutter})
    contents = read(
        data, "in.zip", ReadOptions(ignore=("old",), mapping=(Layout(files=pattern, columns={"Bauart": "kind"}),))
    )
    assert figures(contents) == EXAMPLE_FIGURES
    assert not contents.findings


@pytest.mark.parametrize("name", ["../up.csv", "/root.csv", "C:\\a.csv", "a/../../b.csv", "a\x1b[2J.csv"])
def test_a_hostile_name_costs_only_its_member(name):
    contents = read(zipped({name: SYSTEMS, "a.csv": COLLECTORS}), "in.zip")
    assert figures(contents) == EXAMPLE_FIGURES
    assert codes(contents) == [("refused", "bad_archive_member")]


def with_entry_field(data, offset, value):
    at = data.rindex(b"PK\x01\x02") + offset
    return data[:at] + value + data[at + len(value) :]


def nested(levels):
    return gzip.compress(nested(levels - 1)) if levels else PACKED


REFUSED = {
    "cut zip": (ZIP[:-40], "cut_short"),
    "cut gzip": (PACKED[:-20], "cut_short"),
    "wrong checksum": (PACKED[:-8] + b"\0" * 8, "damaged_file"),
    "more than it declares": (with_entry_field(ZIP, 24, b"\x10\0\0\0"), "damaged_file"),
    "password": (with_entry_field(ZIP, 8, b"\x01"), "encrypted_file"),
    "bzip2 inside": (zipped({"a.csv": COLLECTORS}, zipfile.ZIP_BZIP2), "bad_archive_member"),
    "empty": (zipped({}), "empty_file"),
    "too deep": (nested(6), "too_large"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_an_archive_that_cannot_be_read_says_why(name):
    contents = read(REFUSED[name][0], "in.zip")
    assert not contents.records
    assert codes(contents) == [("refused", REFUSED[name][1])]


def test_settings_inside_an_archive_are_not_dropped_in_silence():
    assert "beside the archive" in said(read(zipped({"windrate.toml": "", "a.csv": COLLECTORS})).findings, "warning")


def test_the_limit_is_of_all_levels_together_and_refuses_the_whole(monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 3 * len(COLLECTORS))
    contents = read(zipped({f"{name}.csv.gz": PACKED for name in "abcd"}), "in.zip")
    assert not contents.records
    assert codes(contents) == [("refused", "too_large")]


UNDER_A_CAP = """
import resource, sys, time
from warehouse.readers.formats import read_bytes
bombs = [open(path, "rb").read() for path in sys.argv[1:]]
cap = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + 100_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
start = time.process_time()
print(*(finding.code for bomb in bombs for finding in read_bytes(bomb, "bomb").findings), time.process_time() - start)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_a_bomb_is_refused_quickly_under_a_cap_on_memory(tmp_path):
    piece = gzip.compress(b"0" * 10_000_000)
    bomb = piece * 100
    honest = zipped({f"{number}.csv": "0" for number in range(3)}).replace(b"\x01\0\0\0\x05\0", b"\0\0\0\xf0\x05\0")
    for name, data in {"a": bomb, "b": honest}.items():
        (tmp_path / name).write_bytes(data)
    command = [sys.executable, "-c", UNDER_A_CAP, tmp_path / "a", tmp_path / "b"]
    *found, seconds = subprocess.run(command, capture_output=True, text=True, check=True, cwd=ROOT).stdout.split()
    assert found == ["too_large"] * 2
    assert float(seconds) < 10


def test_an_archives_records_are_kept_explained_and_rated_again(server, tmp_path):
    (inbox := tmp_path / "in").mkdir()
    header, first, second = COLLECTORS.splitlines()[:3]
    (inbox / "lab.zip").write_bytes(data := zipped({"x/a.csv": f"{header}\n{first}\n"}))
    (inbox / "b.csv").write_text(f"{header}\n{second}\n")
    name, warehouse = first.split(",")[0], tmp_path / "warehouse"
    assert len(api.run(inbox, warehouse=warehouse).table("collectors")) == 2
    (inbox / "lab.zip").write_bytes(data[:-30])
    kept = api.run(inbox, warehouse=warehouse, keep=True)
    assert len(kept.table("collectors")) == 2
    assert "record_stale" in {finding.code for finding in kept.findings}
    shutil.rmtree(inbox)
    assert len(api.rerate(warehouse=warehouse).table("collectors")) == 2
    assert api.explain(name, warehouse=warehouse)["collectors"].source.item().endswith("lab.zip/x/a.csv")


def test_a_zip_of_a_laboratorys_files_gives_all_its_records():
    assert len(read_case("workbooks/inputs.zip").records) == 3


def test_a_folders_litter_is_passed_over_in_silence():
    contents = read(zipped({"a.csv": COLLECTORS, "Thumbs.db": b"\xd0\xcf\x11\xe0"}), "in.zip")
    assert figures(contents) == EXAMPLE_FIGURES
    assert not contents.findings
