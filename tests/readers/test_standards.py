"""Which edition of a test standard a table or a certificate names, and what depends on it."""

import pytest

from calib.collector.curve_basis import with_bases
from calib.collector.prepare import stated_curve
from calib.records.findings import InputError
from calib.records.standards import STANDARDS
from flows import api
from tests.sheets import LATER, UNGLAZED
from tests.support import CASES, panel, read, said
from warehouse.readers.values.standards import standard_of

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
def test_every_edition_is_known_however_it_is_spelled(name):
    spellings = (name, *SPELLINGS[name])
    assert {text: standard_of(text) for text in spellings} == dict.fromkeys(spellings, name)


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
    assert "row 2, a, standard" in (refused := said(contents.findings, "refused"))
    assert cause in refused


@pytest.fixture(scope="module")
def editions():
    return api.rate(CASES / "ratings" / "editions.csv")


def test_an_edition_supplies_its_own_area_basis(editions):
    kwh = editions.table.groupby("collector_id").corrected_kwh.apply(list)
    assert kwh["flat-default"] == kwh["flat-aperture"]
    assert kwh["tube-default"] == kwh["tube-aperture"]


def test_editions_with_one_model_give_the_same_ratings(editions):
    kwh = editions.table.groupby("collector_id").corrected_kwh.apply(list)
    assert kwh["iso2025"] == kwh["din2018"] == kwh["en2006a1"]


def test_wind_terms_are_refused_only_under_an_open_edition(editions):
    assert "wisc-iso2017" in set(editions.table.collector_id)
    [refused] = said(editions.findings, "refused").splitlines()
    assert "wisc-en2022, standard" in refused
    assert "Which edition" in refused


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


def test_keymark_data_sheets_are_rated_on_mean_temperature():
    result = api.check(CASES / "keymark")
    assert result.table.temperature_basis.tolist() == ["mean"] * 4
    assert not said(result.findings, "refused")


def test_an_intercept_and_slope_under_iso_9806_must_state_their_temperature_basis():
    contents = read("name,kind,standard,area,FRta,FRUL\nx,glazed,ISO 9806:2017,2,0.7,4\n")
    assert "x, temperature_basis" in said(contents.findings, "refused")


@pytest.mark.parametrize(
    ("named", "standard", "area"),
    [
        ("EN 12975-1:2006+A1:2010 and EN 12975-2:2006", "en12975-2", "aperture"),
        ("EN 12975:2022, DIN EN ISO 9806:2018", "iso9806:2017", "gross"),
        ("ISO 9806:2025", "iso9806:2025", "gross"),
        ("ISO 9806", "iso9806", "gross"),
    ],
)
def test_a_certificate_that_names_no_area_basis_takes_that_of_its_edition(named, standard, area):
    sheet = LATER.replace("Based on gross area and ", "") + f"Aperture Area: 2.3 m²\nTested to {named}\n"
    [record] = read(sheet).records
    assert (record.standard, with_bases(record, []).area_basis) == (standard, area)


def test_a_certificate_with_an_open_edition_is_refused_only_if_it_leaves_the_area_open():
    sheet = UNGLAZED + "Tested to EN 12975\n"
    [record] = read(sheet).records
    curve = stated_curve(with_bases(record, []), 300, [])
    assert (curve.a1, curve.a3) == (11, 5)
    assert "Which edition" in said(read(sheet.replace("Based on gross area and ", "")).findings, "refused")
