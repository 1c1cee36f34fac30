"""The example, exported in each format."""

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from flows import api
from warehouse.schema import TABLES


@pytest.fixture(scope="module")
def book(example, tmp_path_factory):
    [path] = api.export(tmp_path_factory.mktemp("book") / "out.xlsx", warehouse=example).files
    return CalamineWorkbook.from_path(path)


def test_the_workbook_has_a_sheet_for_each_table(book):
    assert book.sheet_names == ["About", "OG-100", *TABLES]


def test_the_workbooks_certificates_agree_with_its_table_of_ratings(book):
    header, *rows = book.get_sheet_by_name("og100_ratings").to_python()
    certificate = book.get_sheet_by_name("OG-100").to_python()
    assert certificate[6][0] == "C (20 °C)"
    assert certificate[6][4] == rows[6][header.index("corrected_kwh [kWh]")]


@pytest.mark.parametrize(("form", "load"), [("csv", pd.read_csv), ("parquet", pd.read_parquet)])
def test_every_table_is_exported_to_a_folder(example, tmp_path, form, load):
    assert len(api.export(tmp_path / "all", to=form, warehouse=example).files) == len(TABLES)
    stored = api.sql("FROM og100_ratings", warehouse=example)
    exported = load(tmp_path / "all" / f"og100_ratings.{form}")
    assert exported.corrected_kwh.tolist() == pytest.approx(stored.corrected_kwh.tolist())


@pytest.fixture(scope="module", params=["idf", "sam"])
def library(request, example, tmp_path_factory):
    [path] = api.export(tmp_path_factory.mktemp("library") / "library", to=request.param, warehouse=example).files
    return path


def test_exported_curves_read_back_the_same(example, library):
    wanted = api.sql(
        "SELECT collector_id, kind, c.eta0 - 0.1 * c.a4 AS eta0, c.a1, c.a2, iam_b0, gross_area_m2 "
        "FROM corrected_curves c JOIN collectors USING (collector_id) WHERE wind_m_s = 1.34112 ORDER BY 1",
        warehouse=example,
    )
    pd.testing.assert_frame_equal(api.check(library).table[list(wanted)], wanted, check_dtype=False, rtol=1e-9)


def test_exported_curves_are_not_corrected_twice(example, library):
    stored = api.sql("FROM og100_ratings", warehouse=example)
    again = api.rate(library).table.corrected_kwh
    glazed = stored.collector_id.isin(api.sql("FROM collectors WHERE kind = 'glazed'", warehouse=example).collector_id)
    assert again[glazed].tolist() == pytest.approx(stored.corrected_kwh[glazed].tolist())
    pool = stored.category.isin(["A", "B"])
    # Read back, the sky goes through the modifier too. That is worth a tenth of a4 times the light that the modifier
    # takes, which on no day is over 4% of 6.3 kWh/m².
    assert again[pool].tolist() == pytest.approx(stored.corrected_kwh[pool].tolist(), abs=0.1 * 0.9 * 0.04 * 6.3)
