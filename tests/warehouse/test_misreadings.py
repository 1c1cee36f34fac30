"""Files that could be read wrongly in silence. Each gives the figures of its plain form, or says why not."""

import io

import pandas as pd
import pytest
import xlsxwriter

from flows import api
from tests.support import CASES, figures, read, said
from tests.warehouse.test_archives import zipped
from tests.warehouse.test_logs import HEADER, rows_of
from tests.warehouse.test_structure import PLAIN, TITLES, A, B, as_text, codes, turned
from tests.warehouse.test_weather_clocks import assert_same, site
from tests.warehouse.weather_files import titled, year
from warehouse.readers.layout import Layout
from warehouse.readers.options import ReadOptions


def book(*sheets, then=lambda book, sheet: None):
    with xlsxwriter.Workbook(data := io.BytesIO()) as workbook:
        for rows in sheets:
            sheet = workbook.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        then(workbook, sheet)
    return data.getvalue()


def test_the_keymark_cases_are_rated_on_mean_temperature_and_a_slope_is_asked_about():
    result = api.check(CASES / "keymark")
    assert result.table.temperature_basis.tolist() == ["mean"] * 4 and not said(result.findings, "refused")
    slope = read("name,kind,standard,area,FRta,FRUL\nx,glazed,ISO 9806:2017,2,0.7,4\n")
    assert "x, temperature_basis" in said(slope.findings, "refused")


def test_a_footnotes_mark_is_no_digit():
    def raised(book, sheet):
        sheet.write_rich_string("D2", "2.5", book.add_format({"font_script": 1}), "3")

    for content in (as_text([TITLES, [*A[:3], "2.5³", *A[4:]], B]), book([TITLES, A, B], then=raised)):
        contents = read(content)
        assert figures(contents) == PLAIN[1:] and "'2.5³' has a raised digit" in said(contents.findings, "refused")


@pytest.mark.parametrize(("value", "shown_as"), [(0.92, "0.0%"), (0.92, 9), (92, '0"%"'), (92, "0_%"), (92, "0")])
def test_a_percentage_is_read_as_the_sheet_shows_it(value, shown_as):
    def formatted(book, sheet):
        sheet.write("G2", value, book.add_format({"num_format": shown_as}))

    [record] = read(book([[*TITLES[:-1], "iam_50 [%]"], A], then=formatted)).records
    assert record.iam_50 == pytest.approx(0.92)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (as_text([[*TITLES, "Referred to"], [*A, "aperture"]]), "did you mean area_basis"),
        (as_text([[*TITLES, "Heat transfer fluid"], [*A, "Tyfocor"]]), "did you mean test_fluid"),
        (as_text([TITLES, A, [], ["* based on aperture area"]]), "state `area_basis`"),
        (book(turned(TITLES, A), [["a2", 0.017]]), "the figures in B1 are not read"),
        (HEADER.replace("\n", ",Flag\n") + "x,1,900,20,20,0.7,bad\n", "did you mean exclude"),
        (HEADER.replace("\n", ",Valid\n") + "x,1,900,20,20,0.7,1\n", "the opposite of exclude"),
        (
            as_text([[*TITLES[:3], "Area [m²]", *TITLES[4:]], ["", "", "", "ft²"], A]),
            "as 'm²', which is used, and as 'ft²'",
        ),
        ("SolarCollectorPerformance:FlatPlate,x,2,Water,3.88D-05,Inlet,0.5,-1.2,0,0.6,-0.3;", "like a tube's"),
    ],
    ids=range(8),
)
def test_what_bears_on_a_rating_and_is_not_read_is_a_warning(content, cause):
    assert cause in said(read(content).findings, "warning")


def open_document(last_cell):
    """The table of A, with this in place of its last cell."""

    def cell(text):
        return f'<table:table-cell office:value-type="string"><text:p>{text}</text:p></table:table-cell>'

    spaces = (
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text", "style")
    )
    rows = ("".join(map(cell, [*TITLES[:-1], "iam_50 [%]"])), "".join(map(cell, A[:-1])) + last_cell)
    content = (
        f'<office:document-content {" ".join(spaces)}><office:automatic-styles><style:style style:name="T1">'
        '<style:text-properties style:text-position="super 58%"/></style:style></office:automatic-styles>'
        '<office:body><office:spreadsheet><table:table table:name="S">'
        + "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
        + "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


@pytest.mark.parametrize(
    ("attributes", "inside", "found"),
    [
        ('office:value-type="percentage" office:value="0.92"', "<text:p>92%</text:p>", []),
        ('table:formula="of:=1+1"', "", [("refused", "unsaved_formula")]),
        ('table:formula="of:=1/0"', "<text:p>#DIV/0!</text:p>", [("warning", "spreadsheet_errors")]),
        (
            'office:value-type="string"',
            '<text:p>9<text:span text:style-name="T1">2</text:span></text:p>',
            [("refused", "not_a_number")],
        ),
    ],
)
def test_an_open_document_is_read_as_carefully(attributes, inside, found):
    contents = read(open_document(f"<table:table-cell {attributes}>{inside}</table:table-cell>"), "in.ods")
    assert codes(contents) == found and (found or figures(contents) == PLAIN[:1])


def test_a_sam_librarys_units_are_heeded():
    library = (
        "Name,SRCC Number,Type,Test Flow Rate,Area,FRta,FRUL\nUnits,,,{},ft2,,Btu/h-ft2-F\nx,1A,glazed,90,10,0.6,0.7\n"
    )
    [record] = read(library.format("kg/h")).records
    assert (record.gross_area_m2, record.a1) == pytest.approx((0.92903, 3.97478), rel=1e-5)
    assert "row 2, test_flow_kg_s: the unit 'gpm'" in said(read(library.format("gpm")).findings, "refused")


@pytest.mark.parametrize("title", ["Hemispherical efficiency (η0)", "η0 (hem)"])
def test_a_hemispherical_intercept_is_not_the_beams(title):
    [record] = read(as_text([[*TITLES[:4], title, *TITLES[5:], "Area (absorber)"], [*A, 2.2]])).records
    assert (record.eta0, record.eta0hem, record.gross_area_m2) == (None, 0.7, 2.5)


def test_two_stray_quotes_swallow_no_row():
    contents = read(as_text([[*TITLES, "Remarks"], ["C", *A[1:], '"3/4 inch'], [*A, ""], [*B, 'pipe 1"']]))
    assert figures(contents) == PLAIN and ("refused", "open_quote") in codes(contents)
    prose = '"At 20, 40, 60, 80, 90 C.\nWind 1, 2, 3, 4 m/s"'
    assert figures(read(as_text([[*TITLES, "Remarks"], [*A, prose], [*B, ""]]))) == PLAIN


def test_an_average_is_known_by_its_arithmetic_and_a_collector_named_so_is_kept():
    mean, named = ["Average", *A[1:3], 3, 0.75, 12.5, 0.945], ["Solar Max", *A[1:3], 3, 0.75, 12.5, 0.945]
    assert figures(read(as_text([TITLES, A, B, mean]))) == PLAIN
    assert len(read(as_text([TITLES, A, B, named])).records) == 3


def test_units_over_the_header_hold_and_a_folders_litter_is_passed_over():
    text = as_text([["", "", "", "sq. ft.", "", "Btu/h ft2 F"], TITLES, A])
    contents = read(zipped({"a.csv": text, "Thumbs.db": b"\xd0\xcf\x11\xe0"}), "in.zip")
    [record] = contents.records
    assert (record.gross_area_m2, record.a1) == pytest.approx((0.23226, 25.552), rel=1e-4) and not contents.findings


@pytest.mark.parametrize(
    ("above", "title"), [(",,W/m2,°C,°C,,mph\n", "Wind"), ("", '"Wind, mph (S/N: 1, 2)"'), ("", "405 mph")]
)
def test_a_loggers_unit_holds_wherever_it_stands(above, title):
    options = ReadOptions(mapping=[Layout(columns={"Wind, mph (S/N: 1, 2)": "wind_m_s", "405 mph": "wind_m_s"})])
    log = above + HEADER.replace("\n", f",{title}\n") + "x,1,900,20,20,0.7,10\n"
    assert rows_of(log, options=options).wind_m_s.tolist() == pytest.approx([4.4704])


@pytest.mark.parametrize(
    ("title", "stamps"),
    [
        ("time", ["24/06/03 10:15", "24/06/03 13:45", "24/06/04 10:15"]),
        ("time", ["2024-06-03 12:15 CEST", "2024-06-03 15:45 CEST", "2024-06-04 11:15 CET"]),
        ("time", ["2024-06-03 10:15 a. m.", "2024-06-03 01:45 p. m.", "2024-06-04 10:15 a. m."]),
        ("time", ["3800254500", "3800267100", "3800340900"]),
        ("time (ms)", ["1717409700000", "1717422300000", "1717496100000"]),
        ("date,time", ["2024-06-03,10:15", ",13:45", "2024-06-04,10:15"]),
        ("date,time", ["2024-06-03,10.15", "2024-06-03,13.45", "2024-06-04,10.15"]),
        ("date,time", ["2024-06-03,10.25", "2024-06-03,13.75", "2024-06-04,10.25"]),
        ("date,time", ["2024-06-03,0.42708333", "2024-06-03,0.57291667", "2024-06-04,0.42708333"]),
    ],
)
def test_a_logs_times_however_they_are_written(title, stamps):
    rows = rows_of(HEADER.replace("time", title) + "".join(f"x,{stamp},900,20,20,0.7\n" for stamp in stamps))
    expected = pd.to_datetime(["2024-06-03 10:15", "2024-06-03 13:45", "2024-06-04 10:15"])
    assert rows.time_s.tolist() == pytest.approx([moment.timestamp() for moment in expected], abs=0.5)


@pytest.mark.parametrize(
    ("title", "stamps", "steps_h"),
    [
        ("time", ["15/02/24 10:00", "15/03/24 10:00"], [29 * 24]),
        ("date,time", ["2024-06-03,23:00", ",00:00", ",01:00", "2024-06-04,02:00"], [1, 1, 1]),
        ("date,time", [f"2024-06-03,{time}" for time in (10.15, 10.3, 10.45, 11)], [0.25] * 3),
        ("date,time", [f"2024-06-03,{time}" for time in ("10.00", "10.50", "11.00")], [0.5] * 2),
    ],
)
def test_times_that_can_be_read_two_ways_keep_their_steps(title, stamps, steps_h):
    rows = rows_of("A,B,C,D,E,F\n" + HEADER.replace("time", title) + "".join(f"x,{t},900,20,20,0.7\n" for t in stamps))
    assert (rows.time_s.diff()[1:] / 3600).tolist() == pytest.approx(steps_h)


@pytest.fixture(scope="module")
def hours():
    rows = year("greensboro")[["GHI", "DNI", "DHI", "Temperature", "Wind Speed"]]
    return rows, site(titled(rows))[0]


def in_km_h(rows, line):
    return titled(rows.assign(**{"Wind Speed": rows["Wind Speed"] * 3.6})).replace("Timestamp", f"{line}\nTimestamp")


WEATHER = {
    "units over the header": lambda rows: in_km_h(rows, ",W/m2,W/m2,W/m2,degC,km/h"),
    "a unit in a line of its own": lambda rows: in_km_h(rows, "Wind speed unit: km/h"),
    "a panel's temperature first": lambda rows: titled(rows.assign(Temperature=50, Ambient=rows.Temperature)),
    "the wind at 100 m first": lambda rows: titled(
        rows.rename(columns={"Wind Speed": "WS100m"}).assign(WS100m=9, WS10m=rows["Wind Speed"])
    ),
    "degrees and minutes": lambda rows: titled(rows).replace("36.1 N", "36°05'60\"N"),
    "seconds since 1970": lambda rows: titled(rows.set_axis([int(t.timestamp()) + 5 * 3600 for t in rows.index])),
}


@pytest.mark.parametrize("form", WEATHER)
def test_weather_takes_the_right_column_unit_and_place(hours, form):
    rows, plain = hours
    assert_same(site(WEATHER[form](rows))[0], plain)


@pytest.mark.parametrize(("height", "metres"), [(": 2 m AGL", 2), (" (ft): 20", 6.096), (": unknown", 10)])
def test_weather_states_its_heights(hours, height, metres):
    weather, _ = site(
        titled(hours[0]).replace("Timestamp", f"Elevation: 1000 ft\nAnemometer height{height}\nTimestamp")
    )
    assert (weather.elevation_m, weather.wind_height_m) == pytest.approx((304.8, metres))


def test_a_dead_sensor_is_a_warning_and_no_light_is_lost_with_it(hours):
    rows, _ = hours
    weather, found = site(titled(rows.assign(DNI=0, DHI=0)))
    assert_same(weather, site(titled(rows.drop(columns=["DNI", "DHI"])))[0])
    assert "weather_derived" in found["warning"] and weather.dni.mean() > 100
    dark = rows.assign(**{name: rows[name].where(rows.index.month != 7, 0) for name in ("GHI", "DNI", "DHI")})
    for dead in (dark, rows.assign(**{"Wind Speed": 0})):
        assert "weather_stuck" in site(titled(dead))[1]["warning"]
