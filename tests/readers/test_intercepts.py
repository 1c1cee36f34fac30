"""A hemispherical intercept, eta0hem, is told from the beam intercept, eta0, and converted to it."""

import pytest

from calib.collector.curve_basis import with_bases
from calib.collector.optics import modifier_of
from calib.collector.prepare import stated_curve
from calib.physics.curve import useful_heat
from calib.records.findings import InputError
from flows import api
from tests.readers.support import TITLES, A, as_text
from tests.support import CASES, collector, read, said, write

RATINGS = CASES / "ratings"


@pytest.mark.parametrize("title", ["Hemispherical efficiency (η0)", "η0 (hem)"])
def test_a_hemispherical_intercept_is_not_the_beams(title):
    [record] = read(as_text([[*TITLES[:4], title, *TITLES[5:], "Area (absorber)"], [*A, 2.2]])).records
    assert (record.eta0, record.eta0hem, record.gross_area_m2) == (None, 0.7, 2.5)


def test_a_hemispherical_intercept_rates_as_its_beam_intercept(tmp_path):
    text = (RATINGS / "hemispherical.csv").read_text()
    beam = write(tmp_path, beam=text.replace("eta0hem", "eta0").replace("0.7289", "0.74"))
    result = api.rate(RATINGS / "hemispherical.csv")
    assert result.table.corrected_kwh.tolist() == pytest.approx(api.rate(beam).table.corrected_kwh.tolist(), rel=1e-4)
    assert "gives eta0 = 0.740" in said(result.findings, "note")


def test_a_published_data_sheets_power_follows_from_either_intercept():
    """2.02 m², eta0b 0.739, 3.51, 0.017 and Kd 0.91, under 850 W/m² of beam and 150 of diffuse light."""
    watts = [1480, 1405, 1235, 1037, 812]
    sheet = collector(gross_area_m2=2.02, eta0=None, eta0hem=watts[0] / 2020, a1=3.51, a2=0.017, kd=0.91)
    filled = with_bases(sheet, [])
    light = modifier_of(filled, []).effective(1000, 150, 0)
    power = 2.02 * useful_heat(stated_curve(filled, 80, []).at(0), light, [0, 10, 30, 50, 70])
    assert filled.eta0 == pytest.approx(0.739, rel=0.006)
    assert power == pytest.approx(watts, rel=0.006)


def warnings_for(eta0hem):
    """Return the warnings on a collector that states `eta0hem` beside an eta0 of 0.74, which must be kept."""
    findings = []
    assert with_bases(collector(eta0=0.74, eta0hem=eta0hem, kd=0.9), findings).eta0 == 0.74
    return said(findings, "warning")


def test_two_intercepts_that_agree_give_no_warning():
    assert not warnings_for(0.729)


def test_two_intercepts_that_differ_a_little_are_a_warning():
    assert "gives eta0 = 0.711, but eta0 is 0.74" in warnings_for(0.70)


def test_two_intercepts_that_differ_much_are_refused():
    with pytest.raises(InputError, match="same area"):
        warnings_for(0.6)


def test_a_steady_unglazed_sheets_columns_go_with_eta0hem():
    [record] = read('id,kind,standard,area,"η0,hem",bu,b1,b2\na,unglazed,iso9806:2013,2,0.9,0.04,11,5\n').records
    assert (record.eta0hem, record.a6, record.a1, record.a3) == pytest.approx((0.9, 0.036, 11, 5))
