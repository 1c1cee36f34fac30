"""Editions, hemispherical intercepts and tubes' two modifiers, from tables and sheets."""

import pytest

from calib.collector.curve_basis import with_bases
from calib.collector.optics import modifier_of
from calib.collector.prepare import stated_curve
from calib.physics.curve import useful_heat
from calib.records.collector import Collector
from calib.records.findings import InputError
from calib.records.standards import STANDARDS
from flows import api
from tests.sheets import LATER, UNGLAZED, as_html, as_pdf
from tests.support import ROOT, collector, panel, read, said, write
from warehouse.readers.find.column_names import column_of
from warehouse.readers.values.standards import standard_of

CASES = ROOT / "tests" / "cases" / "ratings"
SPELLINGS = {
    "ashrae93": ["ANSI/ASHRAE Standard 93-2010", "ASHRAE 93-1986 (RA 91)", "ashrae_93"],
    "ashrae96": ["ASHRAE Std. 96-1980"],
    "iso9806:1995": [
        "ISO 9806-1:1994(E)",
        "ISO 9806-3:1995",
        "ISO 9806:1994",
        "iso980611994",
        "ISO 9806-1.1994",
        "ISO 9806-3 Edition 1995",
        "ISO 9806-1",
    ],
    "iso9806:2013": ["EN ISO 9806:2013", "DIN EN ISO 9806:2014-06", "EN 12975-1:2006+A1:2010, ISO 9806:2013"],
    "iso9806:2017": [
        *("DIN EN ISO 9806:2018-04", "UNE-EN ISO 9806:2020", "iso_9806_2017", "ISO98062017", "ISO 9806 (2017)"),
        *("EN 12975:2022 / EN ISO 9806:2017", "ÖNORM EN ISO 9806 : 2018", "ISO 9806 - 2017", "ISO 9806, 2017"),
    ],
    "iso9806:2025": [
        "ISO 9806:2025",
        "ISO 9806:2025 (2026)",
        "ISO 9806:2025, tested as to 2017",
        "BS EN ISO 9806:2025",
    ],
    "en12975-2": ["EN 12975-2:2001", "DIN EN 12975–2:2006-06", "EN12975-2", "EN 12975-1,2:2006", "en1297522006"],
    "iso9806": ["ISO 9806", "EN ISO 9806", "EN 12975-1 and ISO 9806", "ISO 9806 2nd ed. 2017", "ISO 9806, 2. Ausgabe"],
    "en12975": ["EN 12975", "EN 12975:2022", "EN 12975-1:2006+A1:2010", "EN 12975:2006"],
}


@pytest.mark.parametrize("name", STANDARDS)
def test_every_edition_however_it_is_spelled(name):
    assert {text: standard_of(text) for text in (name, *SPELLINGS[name])} == dict.fromkeys(
        (name, *SPELLINGS[name]), name
    )


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("ISO 9806:2031", "no edition of 2031"),
        ("ISO 9806:217", "no edition of 217"),
        ("EN 12975-2:2006; ISO 9806:2013", "Which of them"),
        ("ISO 9806:2013/2017", "Which of them"),
        ("ISO 9806:2013 and 2017", "Which of them"),
        ("ASHRAE 93/96", "Which of them"),
        ("EN 12976", "is not one of"),
    ],
)
def test_a_standard_that_cannot_be_told_is_refused(cell, cause):
    contents = read(f'collector_id,kind,standard,gross_area_m2\na,glazed,"{cell}",2\n')
    assert "row 2, a, standard" in (refused := said(contents.findings, "refused")) and cause in refused


def test_the_editions_case():
    result = api.rate(CASES / "editions.csv")
    kwh = result.table.groupby("collector_id").corrected_kwh.apply(list)
    assert kwh["flat-default"] == kwh["flat-aperture"] and kwh["tube-default"] == kwh["tube-aperture"]
    assert kwh["iso2025"] == kwh["din2018"] == kwh["en2006a1"] and "wisc-iso2017" in kwh
    [refused] = said(result.findings, "refused").splitlines()
    assert "wisc-en2022, standard" in refused and "Which edition" in refused


@pytest.mark.parametrize(
    ("figures", "cause"),
    [
        ({"standard": "en12975-2"}, "on aperture area, so that area is needed"),
        ({"standard": "en12975"}, "state area_basis"),
        ({"standard": "en12975", "aperture_area_m2": 1.8}, "state area_basis"),
        ({"standard": "iso9806", "a6": 0.01}, "u − 3 m/s"),
    ],
)
def test_what_depends_on_an_open_edition_or_a_missing_area_is_asked_for(figures, cause):
    with pytest.raises(InputError, match=cause):
        panel(temperature_basis="mean", **figures)


def test_what_does_not_depend_on_the_edition_is_rated():
    def curve(standard, **figures):
        return panel(standard=standard, temperature_basis="mean", **figures).specimen.curve

    assert curve("iso9806") == curve("en12975", aperture_area_m2=2) == curve("iso9806:2017")
    assert curve("iso9806:2025", a3=0.2) == curve("iso9806:2013", a3=0.2) != curve("iso9806:2017", a3=0.2)


@pytest.mark.parametrize(
    ("named", "standard", "area"),
    [
        ("EN 12975-1:2006+A1:2010 and EN 12975-2:2006", "en12975-2", "aperture"),
        ("EN 12975:2022, DIN EN ISO 9806:2018", "iso9806:2017", "gross"),
        ("ISO 9806:2025", "iso9806:2025", "gross"),
        ("ISO 9806", "iso9806", "gross"),
    ],
)
def test_a_sheet_that_names_no_area_takes_its_editions(named, standard, area):
    sheet = LATER.replace("Based on gross area and ", "") + f"Aperture Area: 2.3 m²\nTested to {named}\n"
    [record] = read(sheet).records
    assert (record.standard, with_bases(record, []).area_basis) == (standard, area)


def test_a_sheet_with_an_open_edition_is_refused_only_if_it_leaves_the_area_open():
    sheet = UNGLAZED + "Tested to EN 12975\n"
    [record] = read(sheet).records
    curve = stated_curve(with_bases(record, []), 300, [])
    assert (curve.a1, curve.a3) == (11, 5)
    assert "Which edition" in said(read(sheet.replace("Based on gross area and ", "")).findings, "refused")


def test_a_hemispherical_intercept_rates_as_its_beam_intercept(tmp_path):
    text = (CASES / "hemispherical.csv").read_text()
    beam = write(tmp_path, beam=text.replace("eta0hem", "eta0").replace("0.7289", "0.74"))
    result = api.rate(CASES / "hemispherical.csv")
    assert result.table.corrected_kwh.tolist() == pytest.approx(api.rate(beam).table.corrected_kwh.tolist(), rel=1e-4)
    assert "gives eta0 = 0.740" in said(result.findings, "note")


def test_a_published_data_sheets_power_follows_from_either_intercept():
    """2.02 m², eta0b 0.739, 3.51, 0.017 and Kd 0.91, under 850 W/m² of beam and 150 of diffuse light."""
    watts = [1480, 1405, 1235, 1037, 812]
    sheet = collector(gross_area_m2=2.02, eta0=None, eta0hem=watts[0] / 2020, a1=3.51, a2=0.017, kd=0.91)
    filled = with_bases(sheet, [])
    light = modifier_of(filled, []).effective(1000, 150, 0)
    power = 2.02 * useful_heat(stated_curve(filled, 80, []).at(0), light, [0, 10, 30, 50, 70])
    assert filled.eta0 == pytest.approx(0.739, rel=0.006) and power == pytest.approx(watts, rel=0.006)


def test_two_intercepts_are_checked_against_each_other():
    def warnings(eta0hem):
        findings = []
        assert with_bases(collector(eta0=0.74, eta0hem=eta0hem, kd=0.9), findings).eta0 == 0.74
        return said(findings, "warning")

    assert not warnings(0.729) and "gives eta0 = 0.711, but eta0 is 0.74" in warnings(0.70)
    with pytest.raises(InputError, match="same area"):
        warnings(0.6)


def test_a_steady_unglazed_sheets_columns_go_with_eta0hem():
    [record] = read('id,kind,standard,area,"η0,hem",bu,b1,b2\na,unglazed,iso9806:2013,2,0.9,0.04,11,5\n').records
    assert (record.eta0hem, record.a6, record.a1, record.a3) == pytest.approx((0.9, 0.036, 11, 5))


@pytest.mark.parametrize(
    ("name", "headers"),
    [
        ("iam_50", ["K50", "KθT(50°)", "K_T 50", "IAM trans 50", "Transversal IAM at 50 deg", "IAM (50°)", "K50 [-]"]),
        ("iam_long_30", ["KθL,coll (30°)", "iam_l_30", "IAM longitudinal 30°", "Longitudinal 30", "iam_30_long"]),
        (None, ["T50", "L 30", "50", "IAM long 35"]),
    ],
)
def test_headers_of_the_two_modifiers(name, headers):
    found = {header: (column := column_of(header, Collector)) and column.name for header in headers}
    assert found == dict.fromkeys(headers, name)


ANGLES, ACROSS, ALONG = "θ\t20\t40\t50\t60", "1.08\t1.37\t1.40\t1.34", "0.99\t0.97\t0.93\t0.87"
ACROSS_LAW, ALONG_LAW = "K = 1.0 +1.2200 (S) -0.9000 (S)²", "K = 1.0 -0.126 (S)"
TUBE_SHEET = LATER[: LATER.index("Incident Angle")].replace("Glazed Flat Plate", "Tubular")


@pytest.mark.parametrize("typeset", [str, as_pdf, as_html])
@pytest.mark.parametrize(
    "modifiers",
    [
        f"Transverse Incident Angle Modifier\n{ANGLES}\nK\t{ACROSS}\nLongitudinal Modifier\n{ANGLES}\nK\t{ALONG}",
        f"Longitudinal Incident Angle Modifier\n{ANGLES}\nK\t{ALONG}\nTransverse Modifier\n{ANGLES}\nK\t{ACROSS}",
        f"Incident Angle Modifier\n{ANGLES}\nLongitudinal\t{ALONG}\nTransversal\t{ACROSS}",
        f"Incident Angle Modifier\n{ANGLES}\nKθT\t{ACROSS}\nKθL\t{ALONG}",
        f"Longitudinal\tTransverse\n{ANGLES}\t{ANGLES}\nK\t{ALONG}\tK\t{ACROSS}",
        f"Transverse Modifier\tLongitudinal Incident Angle Modifier at 50°: 0.93\n{ANGLES}\nK\t{ACROSS}",
        f"Longitudinal: {ALONG_LAW}\nTransverse: {ACROSS_LAW}",
        f"{ALONG_LAW} (longitudinal)\n{ACROSS_LAW} (transverse)",
        f"Longitudinal modifier\n{ALONG_LAW}\nTransverse modifier\n{ANGLES}\nK\t{ACROSS}",
        f"{ACROSS_LAW}\nIAM perpendicular to the tubes is listed above. IAM parallel to the tubes = 1.0 - 0.126(S)",
    ],
)
def test_a_sheets_two_modifiers_in_any_order_and_form(modifiers, typeset):
    contents = read(typeset(TUBE_SHEET + modifiers), "sheet")
    modifier = modifier_of(contents.records[0], [])
    assert (modifier.beam(50, 0), modifier.beam(0, 50)) == pytest.approx((1.40, 0.93), abs=0.001)
    assert not said(contents.findings, "warning")


def test_a_longitudinal_modifier_that_cannot_be_read_is_a_warning():
    contents = read(f"{TUBE_SHEET}Transverse: {ACROSS_LAW}\nLongitudinal: see the figure")
    assert "longitudinal modifier cannot be read" in said(contents.findings, "warning")


def test_two_tables_with_no_labels_are_a_warning():
    assert "no label tells" in said(read(f"{TUBE_SHEET}{ANGLES}\nK\t{ACROSS}\nK\t{ALONG}").findings, "warning")
