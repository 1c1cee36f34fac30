"""Sample files, and the builders and readers that the readers' tests share."""

import io
import zipfile

import pandas as pd
import xlsxwriter

from flows import api
from tests.support import CASES, COLLECTORS, figures, read, said


def as_text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def transposed(*rows):
    return [list(column) for column in zip(*rows, strict=True)]


def beside(left, right, gap=1):
    """Return two tables side by side, with `gap` empty columns between them."""
    left = left + [[""] * len(left[0])] * (len(right) - len(left))
    return [[*row, *[""] * gap, *(right[i] if i < len(right) else [])] for i, row in enumerate(left)]


def workbook(**sheets):
    """Return an .xlsx file with a worksheet for each keyword, whose rows start at B2."""
    sink = io.BytesIO()
    with xlsxwriter.Workbook(sink, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number + 1, 1, [None if cell != cell else cell for cell in row])
    return sink.getvalue()


def workbook_from_a1(*sheets, then=lambda book, sheet: None):
    """Return an .xlsx file whose rows start at A1. `then` may go on to edit the last worksheet."""
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        then(book, sheet)
    return data.getvalue()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(sink := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return sink.getvalue()


SPLINTERS = [
    b"", b"\n", b",", b";", b'"', b"-", b"0", b"9", b"e9", b"e-9", b"nan", b"\x00", b"\xff", b"(", b"<!", b"1e999",
    b" " * 3000,
]  # fmt: skip


def mangled(data, chance):
    """Return the bytes with a few random edits: a splinter put in, a stretch repeated, or the end cut off."""
    for _ in range(chance.randint(1, 4)):
        at, other = (chance.randrange(len(data) + 1) for _ in range(2))
        edits = [
            data[:at] + chance.choice(SPLINTERS) + data[at + chance.choice([0, 1, 2, 20]) :],
            data[:at] + data[other : other + 40] + data[at:],
            data[:at],
        ]
        data = chance.choices(edits, [12, 2, 1])[0]
    return data


def read_case(name):
    return read((CASES / name).read_bytes(), name.rpartition("/")[2])


def codes(contents):
    return [(finding.severity, finding.code) for finding in contents.findings]


def read_one(header, row):
    """Return the record of a table with one row, which must not be refused."""
    contents = read(f"{header}\n{row}\n")
    assert not said(contents.findings, "refused")
    return contents.records[0]


def log_rows(content, **options):
    """Return the rows of the file's one log, which must not be refused."""
    contents = read(content, **options)
    assert not said(contents.findings, "refused")
    [log] = contents.records
    return log.rows


def uncorrected_kwh(case, config=None):
    """Return each collector's rating for category C on a clear day, from a case in `cases/reading`."""
    table = api.rate(READING / case, config=config).table.query("category == 'C' and day == 'clear'")
    return dict(zip(table.collector_id, table.uncorrected_kwh, strict=True))


READING = CASES / "reading"
COLLECTOR_HEADER = "collector_id,kind,standard,gross_area_m2,eta0,a1"
LOG_HEADER = "collector_id,time,irradiance_w_m2,t_in_c,t_amb_c,efficiency\n"

# The example's collectors, and the same table saved in other ways.
EXAMPLE_FIGURES = figures(read(COLLECTORS))
EXAMPLE_FRAME = pd.read_csv(io.StringIO(COLLECTORS))
SAVED_AS = {
    "byte-order mark": COLLECTORS.encode("utf-8-sig"),
    "UTF-16": COLLECTORS.encode("utf-16"),
    "UTF-16 without a mark": COLLECTORS.encode("utf-16-be"),
    "Windows line ends": COLLECTORS.replace("\n", "\r\n"),
    "tabs": COLLECTORS.replace(",", "\t"),
    "semicolons and decimal commas": COLLECTORS.replace(",", ";").replace(".", ","),
    "quoted decimal commas": EXAMPLE_FRAME.to_csv(index=False, decimal=","),
    "title and empty rows": "Directory, spring\n\n" + COLLECTORS.replace("\n", "\n,,\n"),
    "padding": COLLECTORS.replace(",", " , "),
    "letter case": EXAMPLE_FRAME.rename(columns=lambda name: name.replace("_", " ").title())
    .assign(Kind=EXAMPLE_FRAME.kind.str.upper())
    .to_csv(index=False),
    "spelled standards": COLLECTORS.replace("ashrae9", "ASHRAE 9").replace("iso9806:1995", "ISO 9806-3:1995"),
    "row of units": COLLECTORS.replace("\n", "\n,,,,,,m²,-,W/m²K,W/(m2 K2),J/m3K,s/m,-,kg/(s m²),m/s,\n", 1),
    "usual names": COLLECTORS.replace("eta0,a1,a2,a3,a6,iam_b0", "η0,c1,c2,c3,c6,b0"),
    "remark under the table": COLLECTORS + "Source: the laboratory\n",
    "Parquet": EXAMPLE_FRAME.to_parquet(),
    "workbook": workbook(
        notes=[["Read me"]], data=[["Directory"], list(EXAMPLE_FRAME), *EXAMPLE_FRAME.to_numpy().tolist()]
    ),
}

# Two collectors, A and B. PLAIN has their figures, and LAYOUTS has them in each layout that must be found.
TITLES = ["collector_id", "kind", "standard", "gross_area_m2", "eta0", "a1", "iam_50"]
A = ["A", "glazed", "ashrae93", 2.5, 0.7, 4.5, 0.92]
B = ["B", "unglazed", "ashrae96", 3.5, 0.8, 20.5, 0.97]
UNITS = ["", "", "", "m²", "-", "W/(m²K)", "--"]
SYSTEM = [["system_id", "collector_id", "tank_l", "flow_kg_s"], ["s", "A", 300, 0.05]]
PLAIN = figures(read(as_text([TITLES, A, B])))
GROUPS = ["Collector", "Type", "Test", "Area", "Curve", "", "IAM"]
UNDER = ["", "", "standard", "Gross", "eta0", "a1", "50°"]
WORDS = ["Name", "Type", "Standard", "Gross area", "Peak efficiency", "Heat loss coefficient", "Modifier"]
LAYOUTS = {
    "two-row header": [GROUPS, UNDER, A, B],
    "two-row header with units and a title": [["Directory"], GROUPS, UNDER, UNITS, A, B],
    "groups over a whole header": [["Identity", "", "", "Curve"], TITLES, A, B],
    "in columns": transposed(TITLES, A, B),
    "in columns with units": [["Panels"], ["Quantity", "Unit", "1st", "2nd"], *transposed(TITLES, UNITS, A, B)],
    "in columns under their ids": transposed(["Parameter", *TITLES[1:]], A, B),
    "words and symbols": transposed(WORDS, ["", "", "", "AG", "η0", "a1", "K50"], UNITS, A, B),
    "forms under one another": [*transposed(TITLES, A, UNITS), [], ["Second"], *transposed(TITLES, B, UNITS)],
    "forms side by side": beside(transposed(TITLES, A), transposed(TITLES, B)),
    "labels on the right": transposed(A, B, TITLES),
    "in columns with remarks": transposed(TITLES, A, B, ["Notes", *["checked"] * 6]),
    "a form under a table": [TITLES, A, [], *transposed(TITLES, B)],
    "stacked": [TITLES, A, [], ["Pool panels"], TITLES[::-1], B[::-1]],
    "stacked with no gap": [TITLES, A, TITLES[::-1], B[::-1]],
    "stacked two-row headers": [GROUPS, UNDER, A, [], GROUPS, UNDER, B],
    "side by side": beside([TITLES, A], [TITLES[::-1], B[::-1]]),
    "side by side and staggered": beside([TITLES, A], [[], [], TITLES, B]),
    "side by side and touching": beside([TITLES, A], [TITLES, B], gap=0),
    "a spacer column": [[*row[:6], "", row[6]] for row in (TITLES, A, B)],
    "totals": [TITLES, A, ["Subtotal", "", "", 2.5], B, ["Average of 2", "", "", 3, 0.75, 12], ["", "Max", "", 3.5]],
}

IDF = """\
Version, 9.0;
! Optical Type: Unglazed Flat-Plate
SolarCollectorPerformance:FlatPlate, Pool, 4, Water, 0.00028, Inlet, 0.85, -16, -0.01;
solarcollectorperformance:flatplate,
  Roof,   !- Name; with a comma, too
  2, Water, 0.00004, Average, 0.75, -3.5, 0.002, -0.1, -0.02;
"""
SAM = """\
Name,SRCC Number,Type,Test Fluid,Test Flow Rate,Area,FRta,FRUL,IAM
Units,,,,kg/s,m2,,W/m2-C,
[0],srcc_num,srcc_type,srcc_test_fluid,srcc_test_flow,srcc_area,srcc_FRta,srcc_FRUL,srcc_iam
Flat,2000001A ,Glazed Flat-Plate,1,0.04,2,0.7,4,0.1
Tubes,2000002Ai ,Tubular,0,0,3,0.3,2,-1.8
Nameless,None,Glazed Flat-Plate,0,0.04,2,0.7,4,0.1
"""
