"""What Excel cannot hold is reported. Its limits are from Microsoft's specification."""

import pytest
from python_calamine import CalamineWorkbook

from flows import api
from warehouse.export import workbook
from warehouse.store.snapshot import Snapshot


@pytest.mark.parametrize(
    ("text", "is_cut"),
    [("x" * 32_767, False), ("x" * 32_768, True), ("😀" * 20_000, True)],
    ids=["full", "over", "pairs"],
)
def test_a_long_cell_is_whole_or_else_marked_and_reported(example, tmp_path, monkeypatch, text, is_cut):
    about = Snapshot.about
    monkeypatch.setattr(Snapshot, "about", lambda self: about(self) | {"input_hashes": text})
    result = api.export(tmp_path / "runs.xlsx", table="runs", warehouse=example)
    header, row = CalamineWorkbook.from_path(result.files[0]).get_sheet_by_name("runs").to_python()
    cell = row[header.index("input_hashes")]
    assert len(cell.encode("utf-16-le")) <= 2 * 32_767
    assert cell.endswith("[cut]") if is_cut else cell == text
    assert [(f.severity, f.field) for f in result.findings] == [("warning", "input_hashes")] * is_cut


def test_certificates_that_do_not_fit_their_sheet_are_reported(example, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 30)
    [finding] = api.export(tmp_path / "out.xlsx", table="runs", warehouse=example).findings
    assert "full after 2 of 10 collectors" in finding.message
