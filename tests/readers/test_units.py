"""Units, wherever they stand and however they are spelled."""

import pytest

from tests.readers.support import LOG_HEADER, TITLES, UNITS, A, B, as_text, log_rows, read_one
from tests.support import read, said
from warehouse.readers.layout import Layout
from warehouse.readers.options import ReadOptions
from warehouse.readers.values.units import conversion


def test_units_in_headers_are_converted():
    record = read_one(
        "id,type,standard,Gross area (ft²),Y intercept [%],a1 [Btu/h ft2 F],a2 [Btu/h ft2 F2],"
        "test_wind_mph,test flow [gpm]",
        "a,glazed,ashrae93,32.25,72.5,0.5635,−0.0022,7.5,0.89",
    )
    found = (record.gross_area_m2, record.eta0, record.a1, record.a2, record.test_wind_m_s, record.test_flow_kg_s_m2)
    assert found == pytest.approx((2.996, 0.725, 3.2, -0.0225, 3.353, 0.0187), rel=2e-3)


@pytest.mark.parametrize(("unit", "value"), [("°F", 212), ("deg F", 212), ("K", 373.15), ("degC", 100)])
def test_temperatures_convert_with_their_offset(unit, value):
    assert conversion(unit, "°C")(value) == pytest.approx(100)


@pytest.mark.parametrize(
    ("unit", "ours", "one"),
    [
        ("meters/second", "m/s", 1), ("miles per hour", "m/s", 0.44704), ("kilometres/hour", "m/s", 1 / 3.6),
        ("Watts per square meter", "W/m²", 1), ("W m-2", "W/m²", 1), ("kW/m^2", "W/m²", 1000), ("Deg C", "°C", 1),
        ("degrees Fahrenheit", "°C", -31 / 1.8), ("Kelvin", "°C", -272.15), ("liters per minute", "L/s", 1 / 60),
        ("cubic metres per hour", "L/s", 1 / 3.6), ("kilograms/hour", "kg/s", 1 / 3600), ("deg_F", "°C", -31 / 1.8),
    ],
)  # fmt: skip
def test_spelled_out_units_are_converted(unit, ours, one):
    assert conversion(unit, ours)(1.0) == pytest.approx(one)


def test_degrees_rankine_are_converted():
    assert conversion("°R", "°C")(671.67) == pytest.approx(100)
    assert conversion("Btu/h ft2 °R", "W/m²K") == conversion("Btu/h ft2 F", "W/m²K")


def test_a_row_of_units_over_the_header_holds():
    contents = read(as_text([["", "", "", "sq. ft.", "", "Btu/h ft2 F"], TITLES, A]))
    [record] = contents.records
    assert (record.gross_area_m2, record.a1) == pytest.approx((0.23226, 25.552), rel=1e-4)
    assert not contents.findings


def test_a_repeated_header_keeps_the_units_and_a_new_row_of_units_replaces_them():
    feet = ["", "", "", "ft²", "", "", ""]
    areas = [r.gross_area_m2 for r in read(as_text([TITLES, feet, A, TITLES, B, TITLES, UNITS, B])).records]
    assert areas == pytest.approx([0.2323, 0.3252, 3.5], abs=1e-4)


def test_two_units_that_differ_are_a_warning():
    text = as_text([[*TITLES[:3], "Area [m²]", *TITLES[4:]], ["", "", "", "ft²"], A])
    assert "as 'm²', which is used, and as 'ft²'" in said(read(text).findings, "warning")


@pytest.mark.parametrize(
    ("above", "title"), [(",,W/m2,°C,°C,,mph\n", "Wind"), ("", '"Wind, mph (S/N: 1, 2)"'), ("", "405 mph")]
)
def test_a_loggers_unit_holds_wherever_it_stands(above, title):
    options = ReadOptions(mapping=[Layout(columns={"Wind, mph (S/N: 1, 2)": "wind_m_s", "405 mph": "wind_m_s"})])
    log = above + LOG_HEADER.replace("\n", f",{title}\n") + "x,1,900,20,20,0.7,10\n"
    assert log_rows(log, options=options).wind_m_s.tolist() == pytest.approx([4.4704])
