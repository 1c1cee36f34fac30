"""The report and the exports."""

import os
import shutil
import zipfile

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from python_calamine import CalamineWorkbook

from flows import api
from tests.support import GLAZED, UNGLAZED, cli, write
from warehouse.schema import TABLES

SCRIPT = "<script>alert(1)</script>"
HOSTILE = [SCRIPT, "=1+1", "[red]x[/red] :smile:", "a\x1b[2Jb", "x'; DROP TABLE collectors; --", "<!--<script>"]


@pytest.fixture(scope="module")
def hostile(server, tmp_path_factory):
    same = {"kind": "glazed", "standard": "ashrae93", "gross_area_m2": 2, "eta0": 0.7, "a1": 4, "iam_b0": -0.1}
    collectors = pd.DataFrame({"collector_id": HOSTILE, "model": HOSTILE, **same})
    systems = pd.DataFrame({"system_id": ["=2+2" + SCRIPT], "collector_id": SCRIPT, "tank_l": 200, "flow_kg_s": 0.04})
    folder = write(tmp_path_factory.mktemp("hostile"), c=collectors.to_csv(index=False), s=systems.to_csv(index=False))
    return api.run(folder, warehouse=folder / "out").warehouse


@pytest.fixture
def browse(tmp_path):
    """Opens a warehouse's report, and fails the test on any console message, dialog or request."""
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None and not os.environ.get("CI"):
        pytest.skip("no Chromium on the PATH")
    events = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)

        def opened(warehouse, width=1200, site=False, **options):
            page = browser.new_page(viewport={"width": width, "height": 800})
            address = api.report(
                tmp_path if site else tmp_path / "report.html", warehouse=warehouse, **options
            ).as_uri()
            own = tmp_path.as_uri() if site else address
            for event in ("console", "pageerror", "dialog"):
                page.on(event, lambda what: events.append(what))
            page.on("request", lambda request: request.url.startswith(own) or events.append(request.url))
            page.goto(address)
            return page

        yield opened
        browser.close()
    assert events == []


def test_report_searches_sorts_and_opens_pages(example, browse):
    page = browse(example)
    names = page.locator("#collectors tbody tr:visible a")
    assert "not official SRCC ratings" in page.inner_text("header") and names.count() == 10
    page.fill("#search", "glazed")
    assert names.all_inner_texts() == ["100-1981-085A", "batch-unit", "plain-glazed"]
    page.fill("#search", "")
    page.click("#collectors th:has-text('C change')")
    assert names.all_inner_texts()[:2] == ["fsec-composite", "burch-5"]
    page.click("#collectors th:has-text('C change')")
    assert names.all_inner_texts()[0] == "batch-unit"
    page.click("#systems a:text('unglazed-drainback')")
    page.click("#record a:text('burch-5')")
    page.wait_for_selector("#record h1:text('burch-5')")
    assert "2.23 → 1.64" in page.inner_text("#record .certificate") and page.locator("#record figure").count() == 3


def test_a_report_left_among_the_inputs_is_passed_over(example, inbox):
    api.report(inbox / "report.html", warehouse=example)
    assert {finding.severity for finding in api.check(inbox).findings} == {"note"}


def test_one_collectors_page_fits_a_phone(example, browse):
    page = browse(example, 360, collector="burch-1")
    assert page.inner_text("h1") == "burch-1" and "burch-2" not in page.content()
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_names_stay_text_in_the_report(hostile, browse):
    page = browse(hostile)
    assert sorted(page.locator("#collectors tbody a").all_text_contents()) == sorted(HOSTILE)
    page.locator("#collectors a", has_text=SCRIPT).click()
    page.wait_for_selector("#record h1")
    assert page.inner_text("#record h1") == SCRIPT


def test_names_stay_text_in_the_site(hostile, browse):
    page = browse(hostile, site=True)
    assert sorted(page.locator("#collectors tbody a").all_text_contents()) == sorted(HOSTILE)
    assert sorted(page.locator("#collectors tbody small").all_text_contents()) == sorted(HOSTILE)
    page.click("#systems a")
    page.click(".lead a")
    page.wait_for_url("**/collectors/*")
    assert page.inner_text("h1") == SCRIPT and page.title().startswith(SCRIPT)


def test_site_pages_searches_and_sorts_on_a_phone(server, browse, tmp_path_factory):
    rows = [{"collector_id": f"n{i}", **(UNGLAZED if i == 28 else GLAZED)} for i in range(30)]
    folder = write(tmp_path_factory.mktemp("many"), c=pd.DataFrame(rows).to_csv(index=False))
    page = browse(api.run(folder, warehouse=folder / "out").warehouse, 360, site=True)
    names = page.locator("#collectors tbody a")
    assert names.count() == 25 and page.evaluate("document.documentElement.scrollWidth") == 360
    page.click("th:has-text('Collector')")
    page.click("text=Next")
    assert names.all_inner_texts() == ["n25", "n26", "n27", "n28", "n29"]
    page.fill("#search", "glazed")
    assert page.inner_text("#matches") == "29 of 30" and names.first.inner_text() == "n0"
    page.fill("#search", "n2")
    page.click("th:has-text('C after')")
    names.first.click()
    page.wait_for_selector("h1:text('n28')")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    clipped = """[...document.querySelectorAll('figure text')].filter((text) =>
        text.getBoundingClientRect().right > text.closest('svg').getBoundingClientRect().right).length"""
    assert page.evaluate(clipped) == 0
    page.go_back()
    assert page.inner_text("#matches") == "11 of 30" and names.first.inner_text() == "n28"


def test_names_stay_text_in_the_terminal(hostile):
    for result in (cli("check", hostile.parent), cli("sql", "SELECT model FROM collectors", "--warehouse", hostile)):
        assert all(name in result.stdout for name in HOSTILE[:3]) and "\x1b" not in result.stdout + result.stderr


def test_names_stay_text_in_the_workbook_and_in_csv(hostile, tmp_path):
    api.export(book := tmp_path / "out.xlsx", warehouse=hostile)
    with zipfile.ZipFile(book) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())
    assert {SCRIPT, "=1+1"} <= {
        row[0] for row in CalamineWorkbook.from_path(book).get_sheet_by_name("collectors").to_python()
    }
    api.export(table := tmp_path / "out.csv", table="collectors", warehouse=hostile)
    assert "'=1+1" in set(pd.read_csv(table).model)
    assert sorted(api.check(table).table.model) == sorted(HOSTILE)


def test_workbook_has_a_sheet_per_table_with_units_and_certificates(example, tmp_path):
    api.export(tmp_path / "out.xlsx", warehouse=example)
    book = CalamineWorkbook.from_path(tmp_path / "out.xlsx")
    assert book.sheet_names == ["About", "OG-100", *TABLES]
    header, *rows = book.get_sheet_by_name("og100_ratings").to_python()
    certificate = book.get_sheet_by_name("OG-100").to_python()
    assert certificate[6][0] == "C (20 °C)" and certificate[6][4] == rows[6][header.index("corrected_kwh [kWh]")]


@pytest.mark.parametrize(("form", "load"), [("csv", pd.read_csv), ("parquet", pd.read_parquet)])
def test_every_table_is_exported_to_a_folder(example, tmp_path, form, load):
    assert len(api.export(tmp_path / "all", to=form, warehouse=example).files) == len(TABLES)
    stored = api.sql("FROM og100_ratings", warehouse=example)
    assert load(tmp_path / "all" / f"og100_ratings.{form}").corrected_kwh.tolist() == pytest.approx(
        stored.corrected_kwh.tolist()
    )


@pytest.mark.parametrize("form", ["idf", "sam"])
def test_exported_curves_read_back_the_same_and_are_not_corrected_twice(example, tmp_path, form):
    api.export(out := tmp_path / "library", to=form, warehouse=example)
    wanted = api.sql(
        "SELECT collector_id, kind, c.eta0 - 0.1 * c.a4 AS eta0, c.a1, c.a2, iam_b0, gross_area_m2 "
        "FROM corrected_curves c JOIN collectors USING (collector_id) WHERE wind_m_s = 1.34112 ORDER BY 1",
        warehouse=example,
    )
    pd.testing.assert_frame_equal(api.check(out).table[list(wanted)], wanted, check_dtype=False, rtol=1e-9)
    stored = api.sql("FROM og100_ratings", warehouse=example)
    again = api.rate(out).table.corrected_kwh
    glazed = stored.collector_id.isin(wanted.collector_id[wanted.kind == "glazed"])
    assert again[glazed].tolist() == pytest.approx(stored.corrected_kwh[glazed].tolist())
    pool = stored.category.isin(["A", "B"])
    # Read back, the sky goes through the modifier too. That is worth a tenth of a4 times the light that the modifier
    # takes, which on no day is over 4% of 6.3 kWh/m².
    assert again[pool].tolist() == pytest.approx(stored.corrected_kwh[pool].tolist(), abs=0.1 * 0.9 * 0.04 * 6.3)
