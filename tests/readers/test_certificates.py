"""OG-100 certificates, as text, PDF and HTML."""

import io

import pytest
from reportlab.pdfgen.canvas import Canvas

from flows import api
from tests.sheets import LATER, OLD, UNGLAZED, as_html, as_pdf
from tests.support import COLLECTORS, figures, read, real_data, said, write
from warehouse.readers import limits


def test_the_2006_layout_gives_its_identity():
    [record] = read(OLD).records
    assert (record.collector_id, record.standard) == ("100-2005-900A", "ashrae93")
    assert (record.manufacturer, record.model) == ("Example Works", "Panel 32")


def test_the_2006_layout_gives_its_figures():
    [record] = read(OLD).records
    assert (record.gross_area_m2, record.aperture_area_m2) == (3, 2.78)
    assert (record.eta0, record.a1, record.a2, record.iam_b0, record.iam_b1) == (0.7, 3.6, 0.014, 0.15, -0.02)
    assert record.test_flow_kg_s_m2 == pytest.approx(0.02, rel=0.005)
    assert len(record.published) == 14


def test_the_2006_layout_gives_its_construction():
    [record] = read(OLD).records
    assert (record.coating, record.covers, record.plate_conductivity_w_m_k) == ("selective", 1, 205)


def test_the_later_layout_gives_its_figures():
    [record] = read(LATER).records
    assert record.manufacturer == "Example Works"
    assert (record.eta0, record.a1, record.a2, record.iam_50, record.iam_70) == (0.75, 3.5, 0.015, 0.93, 0.76)
    assert (record.test_fluid, record.test_flow_kg_s_m2) == ("propylene_glycol", 0.02)
    assert record.published[0][:3] == ("A", "clear", 11.6)


@pytest.mark.parametrize("text", [OLD, LATER], ids=["2006", "later"])
def test_a_sound_certificate_has_no_warning(text):
    assert not said(read(text).findings, "warning")


@pytest.mark.parametrize(
    "spelling",
    [
        "η = 0.900(1 − 0.0400u) − (11.000 + 5.000u)(P/G)",
        "η = (0.900 - 0.036 u) - (11.0 + 5.0 u) * (P/G'')",
        "eta = 0.900 - 0.036*u - 11.0(P/G) - 5.0 u (P/G)",
        "η = 0.792 - 0.036(u - 3) - [26.0 + 5.0(u - 3)] P/G",
        "Y Intercept: 0.900 − 0.036u   Slope: −(11.0 + 5.0u) W/m².°C",
        "Y Intercept: 0.900 - 0.036 u\nSlope: -11.0 - 5.0 u W/m².°C",
    ],
)
def test_unglazed_wind_terms_however_they_are_bracketed(spelling):
    contents = read(UNGLAZED.replace("η = 0.900(1 − 0.0400u) − (11.000 + 5.000u)(P/G)", spelling))
    [record] = contents.records
    assert (record.eta0, record.a6, record.a1, record.a3) == pytest.approx((0.9, 0.036, 11, 5))
    assert not said(contents.findings, "warning")


@pytest.mark.parametrize("typeset", [as_pdf, as_html, lambda *sheets: "\f".join(sheets).replace("\t", "    ")])
def test_many_typeset_sheets_give_the_records_of_their_text(typeset):
    sheets = (OLD, LATER, UNGLAZED)
    contents = read(typeset(*sheets), "sheets")
    assert figures(contents) == [figures(read(sheet))[0] for sheet in sheets]
    assert not said(contents.findings, "warning")


@pytest.mark.parametrize(
    ("usual", "other"),
    [
        ("− 0.01500(P²/G)\tY Intercept: 0.760\tSlope: −4.450 W/m².°C", "−\tY Intercept: 0.760\n0.01500(P²/G)"),
        ("0.01500(P²/G)", "0.01500 G(P/G)²"),
        ("Gross Area:\t2.500 m²\t26.91 ft²", "Gross Area (m²): 2.500"),
        ("Gross Area:\t2.500 m²\t26.91 ft²", "Dry Weight   Gross Area\n40 kg   2.500 m²"),
        ("0.0200 kg/(s m²)", "72 kg/(h m²)"),
        ("SUPPLIER:\tExample Works\tBRAND:\tExample", "SUPPLIER:\tBRAND:\tExample\nExample Works"),
        ("Incident Angle", "Transverse Incident Angle"),
        ("\t", "\n"),
    ],
)
def test_other_ways_of_typesetting_give_the_same_figures(usual, other):
    assert usual in LATER
    assert figures(read(LATER.replace(usual, other))) == figures(read(LATER))


@pytest.mark.parametrize(
    "spelling",
    [
        "SI UNITS: Wind speed (u) in mph\nη = 0.900(1 − 0.01788u) − (11.000 + 2.2352u)(P/G)",
        "IP UNITS: Wind speed (u) in mph\nη = 0.900(1 − 0.01788u) − (1.9372 + 0.39364u)(P/G)",
    ],
)
def test_wind_terms_in_other_units_are_converted(spelling):
    [record] = read(UNGLAZED.replace("SI UNITS: η = 0.900(1 − 0.0400u) − (11.000 + 5.000u)(P/G)", spelling)).records
    assert (record.a6, record.a1, record.a3) == pytest.approx((0.036, 11, 5), rel=1e-3)


def test_stated_test_conditions_are_read():
    sheet = OLD.replace("60 ml/s 0.95 gpm", "15.0 ml/s.m² 0.0221 gpm/ft²\nTest Wind Speed: 6 mph")
    [record] = read(sheet.replace("Water", "50% Propylene Glycol")).records
    assert (record.test_flow_kg_s_m2, record.test_wind_m_s, record.glycol_fraction) == pytest.approx(
        (0.0156, 2.68, 0.5), rel=0.01
    )


def test_values_are_found_by_label_and_not_by_position():
    lines = LATER.splitlines()
    assert figures(read("\n".join(lines[13:] + lines[:13]))) == figures(read(LATER))


def test_a_heading_repeated_on_a_second_page_is_one_sheet():
    lines = LATER.splitlines()
    assert figures(read("\n".join(lines[:13] + lines[:5] + lines[13:]))) == figures(read(LATER))


def test_one_bad_sheet_does_not_cost_the_others():
    contents = read(OLD.replace("Gross Area:\t3.000 m²\t32.29 ft²", "Gross Area:") + LATER)
    assert [record.collector_id for record in contents.records] == ["10009001"]
    assert "100-2005-900A, gross_area_m2: no gross area" in said(contents.findings, "refused")


@pytest.mark.parametrize(
    ("right", "wrong", "both_values"),
    [
        ("0.61640", "0.81640", ("3.5", "0.8164")),
        ("26.91 ft²", "29.61 ft²", ("2.5", "29.61")),
        ("−4.450 W/m².°C", "−6.450 W/m².°C", ("6.45", "3.5")),
        ("\t36.5\t", "\t39.5\t", ("10.7", "39.5")),
    ],
)
def test_a_disagreement_is_a_finding_with_both_values(right, wrong, both_values):
    warnings = said(read(LATER.replace(right, wrong)).findings, "warning").splitlines()
    assert any(all(value in warning for value in both_values) for warning in warnings)


def test_a_cell_that_the_equation_contradicts_is_not_carried(tmp_path):
    (sheet := tmp_path / "sheet.txt").write_text(
        LATER.replace("\t9.2\t", "\t7.2\t").replace("31.4", "24.6"), encoding="utf-8"
    )
    result = api.rate(sheet)
    assert "C clear: the sheet has 7.20 kWh, but its equation gives 9.1" in said(result.findings, "warning")
    table = result.table
    assert table.published_kwh.isna().tolist() == [cell == 6 for cell in range(15)]
    change = (table.published_corrected_kwh - table.published_kwh) - (table.corrected_kwh - table.uncorrected_kwh)
    assert change.abs().max() < 1e-12


def test_a_table_already_at_3_mph_is_not_corrected_twice(tmp_path):
    (sheet := tmp_path / "sheet.txt").write_text(UNGLAZED, encoding="utf-8")
    kwh = api.rate(sheet).table.corrected_kwh.round(1).tolist()
    rows = [
        f"{name}\t" + "\t".join(map(str, kwh[3 * i : 3 * i + 3]))
        for i, name in enumerate(("A (-5 °C)", "B (5 °C)", "C (20 °C)"))
    ]
    sheet.write_text("\n".join([UNGLAZED, "Kilowatt-hours (thermal) Per Panel Per Day", *rows]), encoding="utf-8")
    assert api.rate(sheet).table.published_corrected_kwh[:9].tolist() == pytest.approx(kwh[:9])


def blank_pdf(pages):
    canvas = Canvas(sink := io.BytesIO())
    for _ in range(pages):
        canvas.rect(50, 50, 400, 600)
        canvas.showPage()
    canvas.save()
    return sink.getvalue()


def test_a_scan_is_refused_with_advice():
    assert "OCR" in said(read(blank_pdf(1)).findings, "refused")


def test_a_pdf_with_too_many_pages_is_refused():
    assert "pages is over the limit" in said(read(blank_pdf(limits.PDF_PAGES + 1)).findings, "refused")


def test_the_real_scanned_certificate_gives_its_figures():
    [record] = read(real_data("sheets/gobi_408_ocr.txt").read_bytes()).records
    assert (record.kind, record.gross_area_m2) == ("glazed", 2.996)
    assert (record.eta0, record.a1, round(record.a2, 3), record.iam_b0) == (0.725, 3.2, 0.022, 0.09)
    assert len(record.published) == 11


def test_each_error_of_the_real_scan_is_a_warning():
    warnings = said(read(real_data("sheets/gobi_408_ocr.txt").read_bytes()).findings, "warning")
    for error in ("Gized", "0.5835", "0.895", "68 °F", "A mildly_cloudy", "A cloudy", "D clear"):
        assert error in warnings
    assert len(warnings.splitlines()) == 7


def test_the_gobi_rates_the_same_from_its_sheet_the_idf_and_our_table(tmp_path):
    objects = real_data("catalogues/SolarCollectors.idf").read_text().split("\n\n")
    (idf := tmp_path / "gobi.idf").write_text(next(text for text in objects if "Gobi 408," in text))
    ours = write(tmp_path, ours="\n".join(COLLECTORS.splitlines()[0:9:8])) / "ours.csv"
    sheet, *others = (
        api.rate(path).table.corrected_kwh[:9].tolist() for path in (real_data("sheets/gobi_408_ocr.txt"), idf, ours)
    )
    assert others == [pytest.approx(sheet, rel=0.005)] * 2
