import io
from datetime import date, datetime

import pandas as pd
import pytest
import xlsxwriter

from tests.support import COLLECTORS, SYSTEMS, figures, read, said
from warehouse.readers import limits
from warehouse.readers.layout import Layout
from warehouse.readers.options import ReadOptions
from warehouse.readers.sources.files import InputFile, find_files, read_file
from warehouse.readers.values.units import conversion

HEADER = "collector_id,kind,standard,gross_area_m2,eta0,a1"
CLEAN = figures(read(COLLECTORS))
FRAME = pd.read_csv(io.StringIO(COLLECTORS))


def one(header, row):
    contents = read(f"{header}\n{row}\n")
    assert not said(contents.findings, "refused")
    return contents.records[0]


def workbook(**sheets):
    sink = io.BytesIO()
    with xlsxwriter.Workbook(sink, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number + 1, 1, [None if cell != cell else cell for cell in row])
    return sink.getvalue()


SAVED_AS = {
    "byte-order mark": COLLECTORS.encode("utf-8-sig"),
    "UTF-16": COLLECTORS.encode("utf-16"),
    "UTF-16 without a mark": COLLECTORS.encode("utf-16-be"),
    "Windows line ends": COLLECTORS.replace("\n", "\r\n"),
    "tabs": COLLECTORS.replace(",", "\t"),
    "semicolons and decimal commas": COLLECTORS.replace(",", ";").replace(".", ","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "title and empty rows": "Directory, spring\n\n" + COLLECTORS.replace("\n", "\n,,\n"),
    "padding": COLLECTORS.replace(",", " , "),
    "letter case": FRAME.rename(columns=lambda name: name.replace("_", " ").title())
    .assign(Kind=FRAME.kind.str.upper())
    .to_csv(index=False),
    "spelled standards": COLLECTORS.replace("ashrae9", "ASHRAE 9").replace("iso9806:1995", "ISO 9806-3:1995"),
    "row of units": COLLECTORS.replace("\n", "\n,,,,,,m²,-,W/m²K,W/(m2 K2),J/m3K,s/m,-,kg/(s m²),m/s,\n", 1),
    "usual names": COLLECTORS.replace("eta0,a1,a2,a3,a6,iam_b0", "η0,c1,c2,c3,c6,b0"),
    "remark under the table": COLLECTORS + "Source: the laboratory\n",
    "Parquet": FRAME.to_parquet(),
    "workbook": workbook(notes=[["Read me"]], data=[["Directory"], list(FRAME), *FRAME.to_numpy().tolist()]),
}


@pytest.mark.parametrize("how", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(how):
    contents = read(SAVED_AS[how], "no-telling-suffix")
    assert figures(contents) == CLEAN and not said(contents.findings, "refused")


def test_windows_code_page_is_read_and_noted():
    contents = read(f"{HEADER},model\na,glazed,ashrae93,2,0.7,4,Süd-Kollektor\n".encode("cp1252"))
    assert contents.records[0].model == "Süd-Kollektor" and "cp1252" in said(contents.findings, "note")


def test_each_worksheet_is_a_table_and_findings_name_it():
    rows = [line.split(",") for line in SYSTEMS.splitlines()]
    contents = read(
        workbook(panels=[HEADER.split(","), [123, "glazed", "ashrae93", 2, 0.7, "four"]], systems=rows), "book.xlsx"
    )
    assert len(contents.records) == 6
    assert said(contents.findings, "refused") == "book.xlsx[panels], row 3, 123, a1: 'four' is not a number"


def test_a_spreadsheet_error_does_not_pass_as_an_empty_cell():
    with xlsxwriter.Workbook(sink := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [*HEADER.split(","), "a2"])
        sheet.write_row(1, 0, ["a", "glazed", "ashrae93", 2, 0.7, 4])
        sheet.write_formula("G2", "=1/0", None, "#DIV/0!")
    assert "read as empty: G2" in said(read(sink.getvalue()).findings, "warning")


def test_units_in_headers_are_converted():
    record = one(
        "id,type,standard,Gross area (ft²),Y intercept [%],a1 [Btu/h ft2 F],a2 [Btu/h ft2 F2],"
        "test_wind_mph,test flow [gpm]",
        "a,glazed,ashrae93,32.25,72.5,0.5635,−0.0022,7.5,0.89",
    )
    found = (record.gross_area_m2, record.eta0, record.a1, record.a2, record.test_wind_m_s, record.test_flow_kg_s_m2)
    assert found == pytest.approx((2.996, 0.725, 3.2, -0.0225, 3.353, 0.0187), rel=2e-3)


@pytest.mark.parametrize(("unit", "value"), [("°F", 212), ("deg F", 212), ("K", 373.15), ("degC", 100)])
def test_temperatures_convert_with_their_offset(unit, value):
    assert conversion(unit, "°C")(value) == pytest.approx(100)


def test_certificate_names():
    assert one("id,kind,standard,area,FR(τα),FRUL", "a,glazed,ashrae93,2,0.7,-4.5").a1 == 4.5
    record = one("id,kind,standard,area,eta0,bu,b1,b2", "a,unglazed,iso9806:1995,2,0.9,0.04,11,5")
    assert (record.a1, record.a3, record.a6) == pytest.approx((11, 5, 0.036))
    assert one(f"{HEADER},b0,b1", "a,glazed,ashrae93,2,0.7,4,0.1,0.02").iam_b1 == 0.02


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (
            "b,glazed,ashrae93,2,0.7,-4",
            "row 3, b, a1: -4 W/m²K must be greater than or equal to 0.1. Losses are positive",
        ),
        ("b,glazed,ashrae93,2,70,4", "eta0: 70 must be less than or equal to 1.2. If it is a percentage"),
        ("b,glased,ashrae93,2,0.7,4", "kind: 'glased' is not one of"),
        ("b,glazed,,2,0.7,4", "standard: a value is required"),
        ("b,glazed,ashrae93,2,0.7,inf", "a1: 'inf' is not a number"),
        ("b,glazed,ashrae93,2,0,7,4", "7 cells under 6 headers"),
        ('"b,glazed,ashrae93,2,0.7,4', "row 3: a quote is opened and not closed"),
    ],
)
def test_bad_row_is_refused_with_its_place_and_cause_and_the_rest_go_on(row, expected):
    contents = read(f"{HEADER}\na,glazed,ashrae93,2,0.7,4\n{row}\nc,glazed,ashrae93,2,0.7,4\n")
    assert [record.collector_id for record in contents.records] == ["a", "c"]
    assert expected in said(contents.findings, "refused") and contents.findings[0].source == "in.csv"


def test_number_that_could_be_thousands_is_not_guessed():
    text = f"{HEADER}\na,glazed,ashrae93,2.996,0,7;4\n".replace(",", ";").replace("0;7", "0,7")
    assert "2.996 could be a decimal or thousands" in said(read(text).findings, "refused")
    assert "write it as 1.2000 or 1200" in said(
        read("system_id;collector_id;tank_l;flow_kg_s\ns;c;1.200;1\n").findings, "refused"
    )


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        (HEADER.replace("a1", "a1 [kg]"), "a1: the unit 'kg' cannot be converted"),
        (HEADER + ",A1", "both name it"),
        (HEADER.replace("kind", "sort"), "kind: this column is required"),
    ],
)
def test_bad_header_is_refused(header, expected):
    contents = read(f"{header}\na,glazed,ashrae93,2,0.7,4\n")
    assert not contents.records and expected in said(contents.findings, "refused")


def test_unknown_column_near_a_known_one_gets_a_warning_and_a_suggestion():
    found = read(f"{HEADER},coatng,price,a1 error\na,glazed,ashrae93,2,0.7,4,x,900,0.1\n").findings
    assert said(found, "warning").endswith("unknown column 'coatng' is not used; did you mean coating?")
    assert [finding.field for finding in found if finding.severity == "note"] == ["price", "a1 error"]


@pytest.mark.parametrize(
    "spelling",
    ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M"],
)
def test_usual_date_spellings(spelling):
    moments = [datetime(2024, 6, 12, 14, 0), datetime(2024, 6, 13, 14, 2)]
    rows = "".join(f"a,{moment.strftime(spelling)},800,20,20,0.7\n" for moment in moments)
    first, second = read("collector_id,time,irradiance_w_m2,t_in_c,t_amb_c,efficiency\n" + rows).records[0].rows.time_s
    assert (first, second - first) == (1718200800, 86520)


def test_spreadsheet_serial_dates_are_days():
    rows = "".join(f"a,{45425.5 + minute / 1440},800,20,20,0.7\n" for minute in range(3))
    [log] = read("collector_id,time,irradiance_w_m2,t_in_c,t_amb_c,efficiency\n" + rows).records
    assert log.rows.time_s[1] - log.rows.time_s[0] == pytest.approx(60, abs=1e-3)


def test_one_stray_byte_does_not_garble_a_unicode_file():
    contents = read(f"{HEADER},model\nSüd-Öst,glazed,ashrae93,2,0.7,4,".encode() + b"x\xff\n")
    assert contents.records[0].collector_id == "Süd-Öst" and "row 2: it is UTF-8 but" in said(
        contents.findings, "warning"
    )


def test_mapping_serves_a_laboratorys_own_headers():
    columns = {
        "Pyr 1": "irradiance_w_m2",
        "TT-1": "t_in_c [F]",
        "TT-2": "t_out_c [F]",
        "Room": "t_amb_c",
        "FT": "flow_kg_s [L/min]",
    }
    options = ReadOptions(mapping=(Layout(files="rig*", columns=columns, values={"collector_id": "s1"}),))
    text = "Pyr 1,TT-1,TT-2,Room,FT\n900,68,77,21,3\n"
    [point] = read(text, "in/rig 4.csv", options).records
    assert (point.collector_id, *point.rows.loc[0, ["t_in_c", "t_out_c", "flow_l_s"]]) == (
        "s1",
        pytest.approx(20),
        pytest.approx(25),
        pytest.approx(0.05),
    )
    assert "not recognised" in said(read(text, "other.csv", options).findings, "refused")


def test_limits_refuse_before_the_work(tmp_path):
    assert "over the limit of 500,000" in said(read(HEADER + "\na" * (limits.ROWS + 1)).findings, "refused")
    with (huge := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    assert "bytes is over the limit" in said(read_file(InputFile(huge, "huge.csv")).findings, "refused")
    with xlsxwriter.Workbook(far := tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, 1), sheet.write(400_000, 16_000, 1)
    assert "cells is over the limit" in said(read(far.read_bytes()).findings, "refused")


def test_folders_pass_over_what_is_not_input(tmp_path):
    for name in ("a.csv", ".hidden.csv", "~$lock.xlsx", "windrate.toml", "letter.md", "out/writer.lock", "sub/b.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("Dear all")
    (tmp_path / "out" / "tables").mkdir()
    (tmp_path / "sub" / "loop").symlink_to(tmp_path)
    files = find_files([tmp_path, tmp_path / "a.csv"])
    assert [file.path.name for file in files] == ["a.csv", "letter.md", "b.csv"]
    assert [read_file(file).findings[0].severity for file in files] == ["refused", "warning", "refused"]


@pytest.mark.parametrize(
    ("header", "cell", "text"),
    [("revision", date(2026, 12, 20), "2026-12-20"), ("Rev", 2, "2"), ("Version", 2.5, "2.5")],
)
def test_a_revision_is_text_however_it_is_held(header, cell, text):
    for table in (FRAME, pd.read_csv(io.StringIO(SYSTEMS))):
        table = table.head(1).assign(**{header: pd.Timestamp(cell) if isinstance(cell, date) else float(cell)})
        sink = io.BytesIO()
        table.to_excel(sink, index=False, engine="xlsxwriter")
        for data in (sink.getvalue(), table.to_parquet()):
            assert [record.revision for record in read(data).records] == [text]
