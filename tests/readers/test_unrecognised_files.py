"""A file that is not read is passed over, or is told what it seems to be and what to do."""

import bz2
import gzip
import io
import tarfile

import pytest

from flows import api
from tests.readers.support import READING, read_case, zipped
from tests.support import read, said
from warehouse.readers.sources.files import find_files, read_file


def tarred():
    with tarfile.open(fileobj=(sink := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return sink.getvalue()


FOREIGN = {
    "a Word document": zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
    "an image": b"\x89PNG\r\n\x1a\n\0\0",
    "JSON": b'[{"collector_id": "a", "kind": "glazed", "eta0": 0.7}]',
    "XML": b'<?xml version="1.0"?><a/>',
    "a tar archive": gzip.compress(tarred()),
    "a bzip2 archive": bz2.compress(b"a"),
    "a 7-Zip archive": b"7z\xbc\xaf\x27\x1c\0",
    "an EnergyPlus model": b"! A house\n  Version,9.3;\nBuilding,House;",
    "a workbook": zipped({"[Content_Types].xml": ""}),
    "a PDF": b"%PDF-1.4 nothing\n%%EOF\n",
    "Parquet": b"PAR1 nothing PAR1",
    "some program's own binary file": b"\x01\x02\0\x03\x04\x05\x06\x07\0\x09\x10",
}


@pytest.mark.parametrize("what", FOREIGN)
def test_a_file_that_is_not_read_is_told_what_it_seems_to_be_and_what_to_do(what):
    [finding] = read(FOREIGN[what]).findings
    assert finding.severity == "refused"
    assert f"seems to be {what}" in finding.message
    assert "; " in finding.message


@pytest.mark.parametrize(
    ("path", "advice"),
    [
        ("advice_for_wrong_table", "test points, but no header names collector_id, t_in_c, t_out_c"),
        ("one_inlet_log_misdiagnosed", "the inlet hardly varies"),
        ("pdf_advised_to_map", "not an OG-100 sheet"),
    ],
)
def test_the_advice_suits_the_file(path, advice):
    refusal = said(api.check(READING / path).findings, "refused")
    assert advice in refusal
    assert ("windrate layout" in refusal) == (path == "advice_for_wrong_table")


def test_a_header_that_is_not_known_gets_the_nearest_names():
    contents = read_case("workbooks/sheet_id_header_unknown.xlsx")
    assert "intercept for 'Y int'" in said(contents.findings, "warning")


def test_folders_pass_over_what_is_not_input(tmp_path):
    for name in ("a.csv", ".hidden.csv", "~$lock.xlsx", "windrate.toml", "letter.md", "out/writer.lock", "sub/b.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("Dear all")
    (tmp_path / "out" / "tables").mkdir()
    (tmp_path / "sub" / "loop").symlink_to(tmp_path)
    files = find_files([tmp_path, tmp_path / "a.csv"])
    assert [file.path.name for file in files] == ["a.csv", "letter.md", "b.csv"]
    assert [read_file(file).findings[0].severity for file in files] == ["refused", "warning", "refused"]
