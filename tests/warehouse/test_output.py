"""The report in a browser; and names that look like code, which must stay text in every output."""

import os
import shutil
import zipfile

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from python_calamine import CalamineWorkbook

from flows import api
from tests.support import GLAZED, UNGLAZED, cli, write

PHONE = 360  # its width in pixels
SCRIPT = "<script>alert(1)</script>"
HOSTILE = [SCRIPT, "=1+1", "[red]x[/red] :smile:", "a\x1b[2Jb", "x'; DROP TABLE collectors; --", "<!--<script>"]


@pytest.fixture(scope="module")
def hostile(server, tmp_path_factory):
    same = {"kind": "glazed", "standard": "ashrae93", "gross_area_m2": 2, "eta0": 0.7, "a1": 4, "iam_b0": -0.1}
    collectors = pd.DataFrame({"collector_id": HOSTILE, "model": HOSTILE, **same})
    systems = pd.DataFrame({"system_id": ["=2+2" + SCRIPT], "collector_id": SCRIPT, "tank_l": 200, "flow_kg_s": 0.04})
    folder = write(tmp_path_factory.mktemp("hostile"), c=collectors.to_csv(index=False), s=systems.to_csv(index=False))
    return api.run(folder, warehouse=folder / "out").warehouse


@pytest.fixture(scope="module")
def browser():
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if chromium is None and not os.environ.get("CI"):
        pytest.skip("no Chromium on the PATH")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=chromium) as launched:
        yield launched


@pytest.fixture
def browse(browser):
    """Opens a report or a site, and fails the test on any console message, dialog or request for another file."""
    pages, events = [], []

    def open_page(path, width=1200):
        page = browser.new_page(viewport={"width": width, "height": 800})
        pages.append(page)
        own = (path.parent if path.name == "index.html" else path).as_uri()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: events.append(what))
        page.on("request", lambda request: request.url.startswith(own) or events.append(request.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    for page in pages:
        page.close()
    assert events == []


@pytest.fixture(scope="module")
def report(example, tmp_path_factory):
    return api.report(tmp_path_factory.mktemp("report") / "report.html", warehouse=example)


@pytest.fixture(scope="module")
def site(server, tmp_path_factory):
    """The site of 30 collectors, of which only n28 is unglazed."""
    rows = [{"collector_id": f"n{i}", **(UNGLAZED if i == 28 else GLAZED)} for i in range(30)]
    folder = write(tmp_path_factory.mktemp("many"), c=pd.DataFrame(rows).to_csv(index=False))
    return api.report(tmp_path_factory.mktemp("site"), warehouse=api.run(folder, warehouse=folder / "out").warehouse)


def listed(page):
    return page.locator("#collectors tbody tr:visible a")


def page_width(page):
    return page.evaluate("document.documentElement.scrollWidth")


def test_the_report_lists_every_collector_and_says_that_it_is_not_official(report, browse):
    page = browse(report)
    assert listed(page).count() == 10
    assert "not official SRCC ratings" in page.inner_text("header")


def test_the_report_is_searched(report, browse):
    page = browse(report)
    page.fill("#search", "glazed")
    assert listed(page).all_inner_texts() == ["100-1981-085A", "batch-unit", "plain-glazed"]
    page.fill("#search", "")
    assert listed(page).count() == 10


def test_a_heading_sorts_the_report_both_ways(report, browse):
    page = browse(report)
    page.click("#collectors th:has-text('C change')")
    assert listed(page).all_inner_texts()[:2] == ["fsec-composite", "burch-5"]
    page.click("#collectors th:has-text('C change')")
    assert listed(page).all_inner_texts()[0] == "batch-unit"


def test_a_systems_page_leads_to_its_collectors(report, browse):
    page = browse(report)
    page.click("#systems a:text('unglazed-drainback')")
    page.click("#record a:text('burch-5')")
    page.wait_for_selector("#record h1:text('burch-5')")
    assert "2.23 → 1.64" in page.inner_text("#record .certificate")
    assert page.locator("#record figure").count() == 3


def test_a_report_left_among_the_inputs_is_passed_over(report, inbox):
    shutil.copy(report, inbox)
    assert {finding.severity for finding in api.check(inbox).findings} == {"note"}


def test_one_collectors_page_fits_a_phone(example, browse, tmp_path):
    page = browse(api.report(tmp_path / "one.html", collector="burch-1", warehouse=example), PHONE)
    assert page.inner_text("h1") == "burch-1"
    assert "burch-2" not in page.content()
    assert page_width(page) == PHONE


def test_names_stay_text_in_the_report(hostile, browse, tmp_path):
    page = browse(api.report(tmp_path / "report.html", warehouse=hostile))
    assert sorted(page.locator("#collectors tbody a").all_text_contents()) == sorted(HOSTILE)
    page.locator("#collectors a", has_text=SCRIPT).click()
    page.wait_for_selector("#record h1")
    assert page.inner_text("#record h1") == SCRIPT


def test_names_stay_text_in_the_site(hostile, browse, tmp_path):
    page = browse(api.report(tmp_path, warehouse=hostile))
    assert sorted(page.locator("#collectors tbody a").all_text_contents()) == sorted(HOSTILE)
    assert sorted(page.locator("#collectors tbody small").all_text_contents()) == sorted(HOSTILE)
    page.click("#systems a")
    page.click(".lead a")
    page.wait_for_url("**/collectors/*")
    assert page.inner_text("h1") == SCRIPT
    assert page.title().startswith(SCRIPT)


def test_the_sites_index_shows_25_collectors_at_a_time_and_fits_a_phone(site, browse):
    page = browse(site, PHONE)
    assert listed(page).count() == 25
    assert page_width(page) == PHONE


def test_the_site_sorts_ids_by_their_numbers_and_a_search_returns_to_the_first_page(site, browse):
    page = browse(site, PHONE)
    page.click("th:has-text('Collector')")
    page.click("text=Next")
    assert listed(page).all_inner_texts() == ["n25", "n26", "n27", "n28", "n29"]
    page.fill("#search", "glazed")
    assert page.inner_text("#matches") == "29 of 30"
    assert listed(page).first.inner_text() == "n0"


def open_n28(page):
    page.fill("#search", "n2")
    page.click("th:has-text('C after')")
    listed(page).first.click()
    page.wait_for_selector("h1:text('n28')")


def test_a_page_of_the_site_fits_a_phone_with_no_label_cut_off(site, browse):
    page = browse(site, PHONE)
    open_n28(page)
    assert page_width(page) == PHONE
    clipped = """[...document.querySelectorAll('figure text')].filter((text) =>
        text.getBoundingClientRect().right > text.closest('svg').getBoundingClientRect().right).length"""
    assert page.evaluate(clipped) == 0


def test_going_back_to_the_index_keeps_the_search_and_the_order(site, browse):
    page = browse(site, PHONE)
    open_n28(page)
    page.go_back()
    assert page.inner_text("#matches") == "11 of 30"
    assert listed(page).first.inner_text() == "n28"


def test_names_stay_text_in_the_terminal(hostile):
    for result in (cli("check", hostile.parent), cli("sql", "SELECT model FROM collectors", "--warehouse", hostile)):
        assert all(name in result.stdout for name in HOSTILE[:3])
        assert "\x1b" not in result.stdout + result.stderr


def test_names_stay_text_in_the_workbook(hostile, tmp_path):
    [book] = api.export(tmp_path / "out.xlsx", warehouse=hostile).files
    with zipfile.ZipFile(book) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())
    rows = CalamineWorkbook.from_path(book).get_sheet_by_name("collectors").to_python()
    assert {SCRIPT, "=1+1"} <= {row[0] for row in rows}


def test_names_stay_text_in_csv_and_read_back_unchanged(hostile, tmp_path):
    [table] = api.export(tmp_path / "out.csv", table="collectors", warehouse=hostile).files
    assert "'=1+1" in set(pd.read_csv(table).model)
    assert sorted(api.check(table).table.model) == sorted(HOSTILE)
