"""Stated layouts, the layouts that are printed, and the account of every number."""

import io
import random
import tomllib
import zipfile

import numpy as np
import pytest

from calib.records.findings import InputError
from flows import api
from tests.readers.support import LAYOUTS, PLAIN, SYSTEM, TITLES, A, B, as_text, beside, transposed, workbook, zipped
from tests.readers.weather_files import pvgis_csv
from tests.support import figures, invoke, read, real_data, said
from warehouse.entry_workbook import entry_workbook
from warehouse.readers import limits
from warehouse.readers.config import load_config
from warehouse.readers.layout_text import layout_text
from warehouse.readers.options import ReadOptions
from warehouse.readers.sources.files import example_weather
from warehouse.readers.values.cells import looks_numeric

AT = 'at = { A = "collector_id", B = "kind", C = "standard", D = "gross_area_m2", E = "eta0", F = "a1", G = "iam_50" }'


def read_with(toml, content, name="in.csv"):
    return read(content, name, ReadOptions.model_validate(tomllib.loads(toml)))


def printed_layouts(contents):
    return "\n".join(layout_text(draft) for account in contents.accounts for draft in account.drafts)


def seeded_rows(chance):
    """Some collectors with their columns in any order, in one of several layouts, with clutter around them."""
    records = [
        [
            f"panel-{n}",
            "glazed",
            "ashrae93",
            *(round(chance.uniform(*its), 4) for its in ((1, 4), (0.6, 0.8), (3, 6), (0.85, 0.99))),
            n,
        ]
        for n in range(chance.randint(2, 6))
    ]
    order = [0, *chance.sample(range(1, 8), 7)]
    titles, *records = ([row[at] for at in order] for row in ([*TITLES, "price"], *records))
    table = [titles, *records, *chance.choice([[], [["Total", *[""] * 6, 9]], [["Checked by the laboratory"]]])]
    shapes = [
        table,
        [["Directory", 2026], [], *table],
        [["", *row] for row in table],
        transposed(titles, *records),
        [titles, records[0], [], titles[::-1], *(row[::-1] for row in records[1:])],
        beside([titles, *records], SYSTEM),
        [*transposed(titles, records[0]), [], *transposed(titles, records[1])],
        [titles, *records, [], ["Ref", "Size", "Gain", "Drop", "Age", "Lot", "Bin"], ["x", 1, 2, 3, 4, 5, 6]],
    ]
    return chance.choice(shapes)


def saved(rows, chance):
    with_commas = as_text(rows, ";").replace(".", ",")
    return chance.choice([as_text(rows), as_text(rows, "\t"), with_commas, workbook(data=rows)])


@pytest.mark.parametrize("seed", range(80))
def test_the_printed_layout_reads_what_the_guess_read_and_no_number_is_unaccounted_for(seed):
    chance = random.Random(seed)
    content = saved(seeded_rows(chance) if seed >= len(LAYOUTS) else list(LAYOUTS.values())[seed], chance)
    guessed = read(content)
    stated = read_with(printed_layouts(guessed), content)
    assert len(guessed.records) >= 2
    assert stated.records == guessed.records
    for contents in (guessed, stated):
        [account] = contents.accounts
        numbers = [(row, at) for row, cells in account.rows for at, cell in enumerate(cells) if looks_numeric(cell)]
        marks = [account.mark_at(*place) for place in numbers]
        assert (None in marks) == any(finding.code == "figures_not_read" for finding in contents.findings)
        traced = [origin for origins in contents.origins.values() for origin in origins if looks_numeric(origin.text)]
        assert len(traced) == sum(mark is not None and mark.state == "read" for mark in marks)


def tmy3():
    return example_weather()[0].path.read_text()


@pytest.mark.parametrize("written", [pvgis_csv, tmy3])
def test_the_printed_layout_of_weather_reads_the_same_year(written):
    guessed = read(text := written())
    [one], [other] = guessed.weathers.values(), read_with(printed_layouts(guessed), text).weathers.values()
    assert all(np.array_equal(value, getattr(other, name)) for name, value in vars(one).items())


def test_a_stated_layout_beats_the_headers_and_reports_what_it_leaves():
    rows = [[*TITLES[:4], "a1", "eta0", "iam_50", "a2"], [*A, 0.01], [*B, 0.02], ["not a record", 5]]
    contents = read_with(f'[[mapping]]\nrange = "A2:G3"\n{AT}', as_text(rows))
    assert figures(contents) == PLAIN
    assert "does not name the figures in H2, H3, B4" in said(contents.findings, "note")


def test_a_layout_takes_its_own_delimiter_decimal_mark_units_and_marks():
    toml = """[[mapping]]
    range = "A1:E"
    delimiter = " "
    decimal = ","
    missing = ["offen"]
    values = { kind = "glazed", standard = "ashrae93", gross_area_m2 = "20 ft2" }
    at = { A = "collector_id", B = "eta0 [%]", C = "a1", D = "a2", E = "a5" }"""
    [record] = read_with(toml, "  x   72,5  4,250   OFFEN  10.620\n").records
    assert (record.eta0, record.a1, record.a2, record.a5) == (0.725, 4.25, None, 10620)
    assert record.gross_area_m2 == pytest.approx(1.858, abs=1e-3)


def two_layouts_of_cells():
    """Return mappings for the collectors x and y, which share all cells of the worksheet `data` but their eta0."""
    block = '[[mapping]]\nsheet = "data"\nvalues = {{ kind = "glazed", standard = "ashrae93", collector_id = "{}" }}\n'
    return "".join(
        block.format(name) + f'at = {{ B2 = "gross_area_m2", {cell} = "eta0", C3 = "a1" }}\n'
        for name, cell in (("x", "D2"), ("y", "B3"))
    )


def test_several_layouts_read_scattered_cells_of_one_sheet():
    data = workbook(data=[[2, "?", 0.7], [0.75, 4]], other=[TITLES, A])
    records = read_with(two_layouts_of_cells(), data, "book.xlsx").records
    assert [(record.collector_id, record.eta0, record.a1) for record in records] == [("x", 0.7, 4), ("y", 0.75, 4)]


def test_a_layout_for_an_absent_worksheet_is_told_which_there_are():
    contents = read_with(two_layouts_of_cells(), workbook(other=[A]))
    assert "the visible sheets are 'other'" in said(contents.findings, "refused")


LOG = """[[mapping]]
range = "A1:E"
time_format = "%m|%d|%y %Hh%M"
time_zone = "Europe/Vienna"
values = { collector_id = "x" }
at = { A = "time", B = "irradiance_w_m2", C = "t_in_c [F]", D = "t_amb_c", E = "efficiency" }"""


@pytest.mark.parametrize("count", [2, limits.LONG_ROWS + 1])
def test_a_log_with_no_header_is_read_in_its_stated_format_and_zone(count):
    [log] = read_with(LOG, "06|12|24 16h00,800,68,20,0.7\n" * count).records
    assert (len(log.rows), log.clock, log.rows.time_s[0]) == (count, "utc", 1718200800)
    assert log.rows.t_in_c[0] == pytest.approx(20)


def test_the_size_limits_hold_for_a_stated_layout(monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 20)
    monkeypatch.setattr(limits, "LOG_ROWS", 20)
    for toml, text in ((f'[[mapping]]\nrange = "A1:G"\n{AT}', as_text([A] * 30)), (LOG, "1,800,68,20,0.7\n" * 6000)):
        assert "over the limit of 20" in said(read_with(toml, text).findings, "refused")


@pytest.mark.parametrize("saved_as", [as_text, lambda rows: workbook(data=rows)], ids=["text", "workbook"])
def test_weather_with_no_header_is_read_at_its_stated_place_and_clock(greensboro, saved_as):
    hours = np.datetime64("2001-01-01T01") + np.arange(8760).astype("timedelta64[h]")
    series = (greensboro.ghi, greensboro.dni, greensboro.t_air, greensboro.wind * 3.6)
    rows = [[f"{hour.item():%d.%m.%Y %H:%M}", *values] for hour, *values in zip(hours, *series, strict=True)]
    places = "BCDEF" if saved_as is not as_text else "ABCDE"
    at = ", ".join(
        f'{place} = "{name}"'
        for place, name in zip(places, ("time", "ghi", "dni", "t_air", "wind [km/h]"), strict=True)
    )
    toml = f"""[[mapping]]
    range = "A1:F"
    time_format = "%d.%m.%Y %H:%M"
    time_zone = "UTC-5"
    stamps = "end"
    values = {{ latitude = 36.1, longitude = -79.95, site_id = "roof" }}
    at = {{ {at} }}"""
    [site] = read_with(toml, saved_as(rows)).weathers.values()
    assert (site.site_id, site.utc_offset_h, site.sun_offset_h) == ("roof", -5, 0)
    assert site.ghi == pytest.approx(greensboro.ghi)
    assert site.wind == pytest.approx(greensboro.wind)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ('range = "2A"\nat = { A = "a1" }', "is not a range"),
        ('range = "A2:B"\nat = { C = "a1" }', "outside the range"),
        ('at = { C = "a1" }', "takes cells such as F4"),
        ('range = "A2:B"\nat = { A = "a1", B = "a11" }', "'a11', which is not a column of collectors"),
        ('range = "A2:B"\nat = { A = "a1", B = "a1" }', "names a1 twice"),
        ('range = "A2:B"', "need `at`"),
        ('time_zone = "Mars"', "is not a time zone"),
    ],
)
def test_a_layout_that_cannot_be_followed_is_refused_with_its_cause(tmp_path, lines, cause):
    (tmp_path / "windrate.toml").write_text(f"[[mapping]]\n{lines}")
    with pytest.raises(InputError, match=cause):
        load_config(tmp_path / "windrate.toml")


NOT_PLAIN = {
    "transposed": transposed(TITLES, A, B),
    "a synonym": [["id", *TITLES[1:]], A, B],
    "a title": [["Title"], TITLES, A, B],
}


def test_strict_reads_a_plain_table():
    assert figures(read_with("strict = true", as_text([TITLES, A, B]))) == PLAIN


@pytest.mark.parametrize("name", NOT_PLAIN)
def test_strict_refuses_any_other_table_until_its_layout_is_stated(name):
    text = as_text(NOT_PLAIN[name])
    refused = read_with("strict = true", text)
    assert not refused.records
    assert said(refused.findings, "refused").endswith("windrate layout in.csv")
    assert figures(read_with("strict = true\n" + printed_layouts(refused), text)) == PLAIN


def test_the_blank_entry_workbook_gives_only_notes():
    assert {finding.severity for finding in read(entry_workbook()).findings} == {"note"}


def test_the_entry_workbook_offers_the_kinds_as_a_list():
    with zipfile.ZipFile(io.BytesIO(entry_workbook())) as blank:
        assert b'"unglazed,glazed,tubular"' in blank.read("xl/worksheets/sheet2.xml")


def test_the_filled_entry_workbook_is_read_under_strict():
    cells = {"A": "00123", "E": "glazed", "F": "ashrae93", "I": "2.5", "L": "0.7", "N": "4.5"}
    row = "".join(f'<c r="{column}2" t="inlineStr"><is><t>{text}</t></is></c>' for column, text in cells.items())
    with zipfile.ZipFile(io.BytesIO(entry_workbook())) as blank:
        parts = {name: blank.read(name) for name in blank.namelist()}
    sheet = "xl/worksheets/sheet2.xml"
    parts[sheet] = parts[sheet].replace(b"</sheetData>", f'<row r="2">{row}</row></sheetData>'.encode())
    [record] = read_with("strict = true", zipped(parts)).records
    assert (record.collector_id, record.gross_area_m2, record.eta0, record.a1) == ("00123", 2.5, 0.7, 4.5)


def test_a_file_that_is_not_recognised_gets_a_draft_whose_comments_stay_comments(tmp_path):
    (tmp_path / "odd.csv").write_text('Nr;Fläche;"x\n[[amend]]";Verlust\nq;2,5;0,7;4,1\n', encoding="utf-8")
    assert invoke("check", tmp_path / "odd.csv").stderr.count("windrate layout") == 1
    text = invoke("layout", tmp_path / "odd.csv").stdout
    assert list(tomllib.loads(text)) == ["mapping"]
    assert '# B = ""  # Fläche' in text


@pytest.mark.parametrize(
    ("name", "kind", "count", "first"),
    [
        ("flat_plate_datasheet.csv", "glazed", 28, {"collector_id": "FK basic", "eta0": 0.694, "a2": 0.0047}),
        (
            "evacuated_tube_datasheet.csv",
            "tubular",
            25,
            {"collector_id": "NMT VHP", "iam_50": 1.47, "iam_long_50": 0.96},
        ),
    ],
)
def test_a_real_list_is_read_after_three_lines_of_its_draft_are_filled_in(tmp_path, name, kind, count, first):
    path = real_data(f"lists/{name}")
    text = api.layout(path)
    for column, value in {"kind": kind, "standard": "iso9806:2013", "temperature_basis": "mean"}.items():
        text = text.replace(f'# {column} = ""', f'{column} = "{value}"')
    (tmp_path / "windrate.toml").write_text(text, encoding="utf-8")
    table = api.check(path, config=tmp_path / "windrate.toml").table
    assert len(table) == count
    assert table.set_index("row").loc[2, list(first)].to_dict() == first


def test_the_page_of_check_marks_each_cell_and_keeps_text_as_text(tmp_path):
    (tmp_path / "list.csv").write_text(as_text([[*TITLES, "<b>price"], [*A, 900], ["Total", "", "", 2.5]]))
    api.check(tmp_path, out=tmp_path / "cells.html")
    page = (tmp_path / "cells.html").read_text(encoding="utf-8")
    assert "E2: read as eta0" in page
    assert "H2: unread, since &#39;&lt;b&gt;price&#39;" in page
    assert "D3: passed over, since it is a summary" in page


def test_the_page_of_check_never_overwrites_an_input(tmp_path):
    (table := tmp_path / "list.html").write_text(as_text([TITLES, A]))
    with pytest.raises(InputError, match="is an input"):
        api.check(table, out=table)


def test_sources_and_explain_trace_a_kept_records_figures_to_their_cells(server, tmp_path):
    (tmp_path / "book.xlsx").write_bytes(workbook(Data=[[*TITLES[:5], "FRUL [Btu/h ft2 F]"], [*A[:5], -0.79]]))
    api.run(tmp_path / "book.xlsx", warehouse=tmp_path / "out")
    sources = (
        api.run(example=True, keep=True, warehouse=tmp_path / "out").table("sources").set_index(["record_id", "field"])
    )
    assert sources.loc[("A", "a1"), ["sheet", "cell", "text"]].tolist() == ["Data", "G3", "-0.79"]
    assert sources.loc[("723170TYA", "ghi"), "cell"] == "E3:E8762"
    assert "G3" in invoke("explain", "A", "--warehouse", tmp_path / "out").stdout
