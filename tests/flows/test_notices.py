"""`notice`: a PDF for each maker."""

import hashlib
from types import SimpleNamespace

import pdfplumber
import pytest

from flows import api
from tests.support import FIXTURES, invoke, write

HEADER = "collector_id,manufacturer,kind,standard,gross_area_m2,eta0,a1\n"
ROWS = """A-1,Łódź <b>Solar</b> & Söhne,glazed,ashrae93,2.5,{eta0},4.2
A-2,ŁÓDŹ <b>solar</b> & söhne,glazed,ashrae93,2,0.7,4.5
P-1<i>,,unglazed,ashrae96,3.7,0.85,15.5
P-2,太阳 Ltd,unglazed,ashrae96,3.7,0.83,17
"""
SYSTEM = "system_id,collector_id,collector_count,tank_l,flow_kg_s\nhome-1,A-1,2,300,0.1\n"
SETTINGS = '[notice]\nbody = "Rating Board"\naddress = "1 Sun Road"\nclosing = "Appeal within 60 days."\n'


def text_of(path):
    with pdfplumber.open(path) as pdf:
        return " ".join(" ".join(page.extract_text() for page in pdf.pages).split())


@pytest.fixture(scope="module")
def kept(server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("notices")
    inbox, warehouse = write(folder / "in", c=HEADER + ROWS.format(eta0=0.72), s=SYSTEM), folder / "data"
    (inbox / "windrate.toml").write_text(SETTINGS)
    api.run(inbox, warehouse=warehouse)
    api.edition("2026", warehouse=warehouse)
    api.run(write(inbox, c=HEADER + ROWS.format(eta0=0.75)), warehouse=warehouse)
    api.withdraw("A-2", why="Failed its audit", warehouse=warehouse)
    written = api.notice(all=True, since="2026", out=folder / "out", warehouse=warehouse)
    texts = [text_of(path) for path in written.files]
    return SimpleNamespace(inbox=inbox, warehouse=warehouse, written=written, texts=texts)


def test_each_maker_has_one_notice_and_so_has_a_record_with_no_maker(kept):
    assert len(kept.texts) == 3
    assert "for Łódź <b>Solar</b> & Söhne" in kept.texts[0]
    assert "for the maker of P-1<i>" in kept.texts[1]


def test_a_notice_has_the_ratings_before_and_after_with_both_intervals(kept):
    query = "FROM og100_ratings WHERE collector_id = 'A-1' AND category = 'C' AND day = 'clear'"
    [row] = api.sql(query, warehouse=kept.warehouse).itertuples()
    figures = f"{row.uncorrected_kwh:.2f} {row.corrected_kwh:.2f} {row.change_pct:+.1f}%"
    total = f"{row.total_low_kwh:.2f}–{row.total_high_kwh:.2f}"
    assert f"{figures} {total} {row.corrected_low_kwh:.2f}–{row.corrected_high_kwh:.2f}" in kept.texts[0]


@pytest.mark.parametrize(
    "words",
    [
        "Rating Board 1 Sun Road",
        "Appeal within 60 days.",
        "These are not official SRCC ratings.",
        "System home-1",
        "Since edition 2026",
        "eta0 0.72 → 0.75",
        "test_wind_m_s: not stated",
        "It has been withdrawn, and has no rating. The reason: Failed its audit",
    ],
)
def test_a_notice_says(kept, words):
    assert words in kept.texts[0]


def test_a_notice_has_the_hash_of_the_file(kept):
    assert hashlib.sha256((kept.inbox / "c.csv").read_bytes()).hexdigest() in kept.texts[0]


def test_a_name_that_cannot_be_printed_is_reported(kept):
    [finding] = kept.written.findings
    assert (finding.code, finding.source) == ("unprintable_text", str(kept.written.files[2]))
    assert "[U+592A][U+9633] Ltd" in kept.texts[2]


def test_a_named_record_stands_alone_in_its_makers_notice(kept, tmp_path):
    [path] = api.notice("home-1", out=tmp_path, warehouse=kept.warehouse).files
    assert "for Łódź" in text_of(path)
    assert "Collector A-1" not in text_of(path)


def test_an_unknown_maker_is_refused_with_the_nearest(kept, tmp_path):
    with pytest.raises(api.InputError, match="did you mean '太阳 ltd'"):
        api.notice(manufacturer="太阳 Ltd.", out=tmp_path, warehouse=kept.warehouse)


def test_notices_cannot_be_written_into_the_warehouse(kept):
    with pytest.raises(api.InputError, match="is in a warehouse"):
        api.notice(all=True, out=kept.warehouse, warehouse=kept.warehouse)


def test_the_command_must_be_told_whom_to_write_to(kept, tmp_path):
    assert invoke("notice", "--out", tmp_path, "--warehouse", kept.warehouse).exit_code == 2


def test_an_id_stays_text_on_the_impact_page(kept, tmp_path):
    page = tmp_path / "impact.html"
    api.impact(out=page, warehouse=kept.warehouse)
    assert "P-1&lt;i&gt;" in page.read_text(encoding="utf-8")
    assert "P-1<i>" not in page.read_text(encoding="utf-8")


def test_an_edition_has_the_same_impact_after_later_runs(kept):
    glazed = "kind == 'glazed' and category == 'C'"
    assert api.impact(run="2026", warehouse=kept.warehouse).query(glazed).collectors.item() == 2
    assert api.impact(warehouse=kept.warehouse).query(glazed).collectors.item() == 1


@pytest.mark.parametrize("fixture", ["format-1", "format-2-kept"])
def test_an_old_warehouse_has_notices(fixture, tmp_path):
    written = api.notice(all=True, out=tmp_path, warehouse=FIXTURES / fixture)
    assert "SHA-256" in text_of(written.files[0])
