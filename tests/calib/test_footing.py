"""Ratings that can be compared: one sky, a fixed library of priors, no jumps, and bands that hold."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calib.collector.plausibility import doubts
from calib.collector.prepare import panel_from_curve
from calib.constants import SIGMA
from calib.fitting import model
from calib.fitting.calibrate import calibrate
from calib.physics.curve import A4, ETA0, Curve
from calib.rating import og100
from calib.rating.correction import Correction
from calib.rating.og100 import B_CLEAR, C_CLEAR, Exposure
from calib.records.findings import InputError
from flows import api
from tests.calib.test_calibration import WIND, WIND_TESTED, corrected, curves
from tests.calib.test_testdata import reduced
from tests.support import CASES, COLLECTORS, GLAZED, SETTINGS, UNGLAZED, collector, panel, real_data, said, write

RATINGS = CASES / "ratings"
TUBULAR = GLAZED | {"kind": "tubular", "eta0": 0.5, "a1": 1.2}
SAM = """\
Name,SRCC Number,Type,Test Fluid,Test Flow Rate,Area,FRta,FRUL,IAM
Flat,2000001A,Glazed Flat-Plate,0,0.04,2,0.7,4,0.1
"""


def clear(result, category="C"):
    return result.table.query("day == 'clear' and category == @category").set_index("collector_id")


def table_of(figures, family, days, **changes):
    tested = panel(figures, **changes)
    return og100.rate(corrected(figures, family, **changes), tested.modifier, days, WIND)


@pytest.mark.parametrize("category", "BC")
def test_one_panel_rates_alike_from_four_tests(category):
    kwh = clear(api.rate(RATINGS / "one_panel_four_tests.csv"), category).uncorrected_kwh
    assert len(kwh) == 4 and kwh.max() / kwh.min() < 1.02


@pytest.mark.parametrize("base", [GLAZED, UNGLAZED])
def test_an_outdoor_curve_rates_as_on_its_certificate(family, days, base):
    sun = panel(base, iam_b0=0.2).modifier.effective(days.irradiance, days.diffuse, days.incidence)
    by_hand = np.maximum(base["eta0"] * sun - base["a1"] * 20, 0) @ days.hours[:, 0] / 1000
    assert table_of(base, family, days, iam_b0=0.2).uncorrected[C_CLEAR] == pytest.approx(by_hand, rel=1e-9)


def test_an_indoor_curve_is_moved_under_the_sky_and_an_outdoor_ones_sky_is_in_its_band(family, days):
    indoor = table_of(UNGLAZED, family, days, eta0=0.9, test_sky="indoor", test_wind_m_s=WIND)
    outdoor = table_of(UNGLAZED, family, days, eta0=0.81, test_wind_m_s=WIND)
    assert indoor.uncorrected[B_CLEAR] == pytest.approx(outdoor.uncorrected[B_CLEAR], rel=0.005)
    assert indoor.low[B_CLEAR] == pytest.approx(indoor.high[B_CLEAR])
    # Category A gains in all eleven hours, so its band is that of the intercept: 0.81/(1 + s) at s = −0.054.
    intercept, sunlight = 0.81 / (1 - 0.054), days.irradiance @ days.hours[:, 0] / 1000
    assert outdoor.corrected[0] - outdoor.low[0] == pytest.approx((0.81 - 0.9 * intercept) * sunlight, rel=0.04)


def test_the_sky_costs_a_glazed_collector_far_less_than_a_bare_one(family, days):
    indoor, outdoor = (table_of(GLAZED, family, days, test_sky=sky, coating="selective") for sky in ("indoor", None))
    assert 0.005 < 1 - indoor.uncorrected[B_CLEAR] / outdoor.uncorrected[B_CLEAR] < 0.03


def test_which_curves_are_on_net_irradiance_and_what_a_selective_absorber_feels():
    def terms(**changes):
        return panel(WIND_TESTED, **changes).specimen.curve.at(0)[[ETA0, A4]]

    assert terms() == pytest.approx([0.85, 0.85]) and terms(a4=0.5) == pytest.approx([0.85, 0.5])
    assert terms(a4=0) == pytest.approx([0.85 / 0.9] * 2) == terms(standard="ashrae96")
    assert terms(coating="selective") == pytest.approx([0.85, 0.85 * 0.12 / 0.95])


def test_two_repeats_of_one_test_agree_and_neither_drops_the_sky_term():
    result = api.rate(CASES / "two_repeats")
    kwh = clear(result)
    assert kwh.corrected_kwh.max() / kwh.corrected_kwh.min() < 1.05 and (kwh.fit_error_kwh > 0.02).all()
    assert said(result.findings, "note").count("tied to ε/α") == 2


def test_a_real_log_rates_alike_with_and_without_its_longwave():
    folder = real_data("measured")
    kwh = [
        clear(api.rate([folder / "collectors.csv", folder / name])).corrected_kwh.item()
        for name in ("htw_saar.csv", "htw_saar_faulty_longwave.csv")
    ]
    assert max(kwh) / min(kwh) < 1.12


def test_a_mistyped_wind_term_gets_a_warning_and_moves_no_other_row(tmp_path):
    text = (RATINGS / "mistyped_wind_term.csv").read_text()
    results = [api.rate(write(tmp_path, c=text.replace(",0.46,", f",{a3},"))) for a3 in ("0.46", "", "4.6")]
    assert ["typo, a3" in said(result.findings, "warning") for result in results] == [True, True, False]
    others = [result.table.query("collector_id != 'typo'") for result in results]
    assert others[0].equals(others[1]) and others[0].equals(others[2])


@settings(max_examples=8)
@given(added=st.lists(curves, min_size=1, max_size=3), edit=st.floats(0.5, 6))
def test_adding_or_editing_a_record_never_changes_anothers_rating(tmp_path_factory, added, edit):
    def rated(**files):
        table = api.rate(write(tmp_path_factory.mktemp("in"), **files)).table
        return table[table.collector_id.isin(["fsec-composite", "plain-glazed"])].reset_index(drop=True)

    header, *rows = COLLECTORS.splitlines(keepends=True)
    more = pd.DataFrame([{"collector_id": f"new-{i}", **row} for i, row in enumerate(added)]).to_csv(index=False)
    crowded = rated(a=header + rows[4].replace("5.091", str(edit)) + rows[6] + rows[8], b=more)
    assert len(crowded) == 30 and crowded.equals(rated(a=header + rows[6] + rows[8]))


def test_near_twins_rate_alike():
    assert np.ptp(clear(api.rate(RATINGS / "near_twins.csv")).corrected_kwh) < 0.02


@pytest.mark.parametrize(
    ("base", "name", "values"),
    [
        (UNGLAZED | {"eta0": 0.8}, "a1", np.arange(8, 34, 0.25)),
        (UNGLAZED, "eta0", np.arange(0.45, 0.95, 0.005)),
        (GLAZED | {"a2": 0.012}, "a1", np.arange(3, 6.5, 0.04)),
        (GLAZED | {"standard": "iso9806:1995", "a2": 0.012}, "a3", np.arange(0, 0.15, 0.003)),
        (UNGLAZED, "a4", np.arange(0, 0.1, 0.002)),
        (WIND_TESTED | {"a6": 0, "test_wind_m_s": 0.7}, "a3", np.arange(0, 1.2, 0.02)),
    ],
)
def test_a_sweep_through_every_change_of_prior_has_no_jump(family, days, base, name, values):
    """A step that stands out from its neighbours is a jump. The band's ends move by its lattice too."""
    tables = [table_of(base, family, days, **{name: float(value)}) for value in values]
    for end, limit in (("corrected", 0.005), ("low", 0.015), ("high", 0.015)):
        share = np.array([getattr(t, end)[B_CLEAR] / t.uncorrected[B_CLEAR] for t in tables])
        assert np.abs(np.diff(share)).max() < limit


@given(figures=curves, name=st.sampled_from(["eta0", "a1"]), step=st.floats(-1e-3, 1e-3))
def test_a_small_change_in_a_curve_makes_a_small_change_in_its_rating(family, days, figures, name, step):
    one, other = (table_of(figures, family, days, **{name: figures[name] * (1 + s)}) for s in (0, step))
    scale = one.uncorrected.max()
    assert np.abs(one.corrected - other.corrected).max() < 0.004 * scale
    assert max(np.abs(one.low - other.low).max(), np.abs(one.high - other.high).max()) < 0.01 * scale


def test_a_token_wind_term_gets_a_warning_and_the_models_correction():
    result = api.rate(RATINGS / "token_wind_term.csv")
    token, without = (clear(result).loc[name] for name in ("token", "without"))
    assert "token, a3: these wind terms are too small" in said(result.findings, "warning")
    assert token.corrected_low_kwh < without.corrected_kwh < token.corrected_high_kwh
    assert token.corrected_kwh == pytest.approx(without.corrected_kwh, rel=1e-3) and without.change_pct > 1


def test_a_token_wind_term_does_not_hide_an_unknown_test_wind(family, days):
    without, token = (table_of(UNGLAZED, family, days, a3=a3) for a3 in (0, 1e-6))
    assert token.low == pytest.approx(without.low, abs=1e-3) and token.high == pytest.approx(without.high, abs=1e-3)


@pytest.mark.parametrize(
    ("base", "name", "usual", "unusual", "code"),
    [
        (UNGLAZED, "a4", (0, 0.11, 0.85), (0.001, 1.4), "unusual_sky_term"),
        (GLAZED, "a4", (0, 0.04), (0.001, 0.4), "unusual_sky_term"),
        (GLAZED, "kd", (0.75, 1), (0.09, 1.5), "unusual_kd"),
        (TUBULAR, "kd", (0.9, 1.5), (0.15,), "unusual_kd"),
    ],
)
def test_a_slipped_decimal_point_gets_a_warning(base, name, usual, unusual, code):
    def warned(value):
        return code in [finding.code for finding in doubts(panel(base, **{name: value}))]

    assert not any(map(warned, usual)) and all(map(warned, unusual))


@pytest.mark.parametrize(
    ("base", "token"),
    [
        (UNGLAZED, "a4"),
        (UNGLAZED | {"test_sky": "indoor"}, "a4"),
        (GLAZED | {"test_sky": "indoor"}, "a4"),
        (TUBULAR | {"iam_b0": -2}, "iam_b1"),
    ],
)
def test_a_token_term_rates_as_none_does(family, days, base, token):
    without, with_token = (table_of(base, family, days, **{token: value}) for value in (0, 1e-5))
    for end in ("uncorrected", "corrected", "low", "high"):
        assert getattr(with_token, end) == pytest.approx(getattr(without, end), abs=2e-3)


def test_no_a6_makes_up_for_a_missing_a3(family, days):
    alone, without = (table_of(UNGLAZED, family, days, a6=a6, test_wind_m_s=0.67) for a6 in (0.03, 0))
    assert alone.corrected[C_CLEAR] < 0.85 * alone.uncorrected[C_CLEAR]
    assert alone.high[C_CLEAR] - alone.low[C_CLEAR] > (without.high[C_CLEAR] - without.low[C_CLEAR]) / 2


def test_a_modifier_table_that_ends_at_a_small_angle_is_not_carried_on():
    findings = []
    short = panel_from_curve(collector(TUBULAR, iam_10=0.98, iam_long_20=0.97), SETTINGS, findings)
    assert short.modifier == panel(TUBULAR).modifier
    assert [finding.field for finding in findings if finding.code == "modifier_too_short"] == ["iam_10", "iam_long_20"]


def simulated_test(seed, noise):
    """The paper's collector 5 at three winds and three temperatures, outdoors."""
    random, count = np.random.default_rng(seed), 36
    wind = np.repeat([0.5, 1.5, 3.0], 12) + random.normal(0, 0.08, count)
    delta_t = np.tile(np.repeat([0, 7, 14], 4), 3) + random.normal(0, 0.4, count)
    sun, air, sky = (random.uniform(*ends, count) for ends in ((800, 1000), (22, 28), (-90, -60)))
    heat = (0.935 - 0.0365 * wind) * (sun + sky) - (11.237 + 5.091 * wind) * delta_t + random.normal(0, 8, count)
    return pd.DataFrame(
        {
            "irradiance_w_m2": sun,
            "longwave_w_m2": sky + SIGMA * (air + 273.15) ** 4,
            "wind_m_s": np.maximum(wind + random.normal(0, noise, count), 0),
            "t_amb_c": air,
            "t_in_c": air + delta_t,
            "efficiency": heat / sun,
        }
    )


@pytest.mark.parametrize(("noise", "unmeasured"), [(0.0, []), (0.3, []), (0.3, ["longwave_w_m2"])])
def test_the_band_holds_the_true_change_nine_times_in_ten(days, noise, unmeasured):
    true, held = Curve(eta0=0.935, a1=11.237, a3=5.091, a4=0.935, a6=0.0365, a7=0.0365), []
    for seed in range(200):
        tested = reduced(
            simulated_test(seed, noise).drop(columns=unmeasured), temperature_basis="inlet", test_flow_kg_s_m2=0.07
        ).panel
        specimen = tested.specimen
        table = og100.rate(Correction(specimen, calibrate(specimen, ["watmuff"])), tested.modifier, days, WIND)
        before, after = Exposure.of(specimen, tested.modifier, days).clear_c_heat(true.at([WIND / 2, WIND]))
        held.append(table.low[C_CLEAR] <= table.uncorrected[C_CLEAR] + after - before <= table.high[C_CLEAR])
    assert 0.85 <= np.mean(held) <= 0.95


def test_members_that_do_not_settle_are_left_out_and_counted(family, monkeypatch):
    correction, real = corrected(GLAZED, family), model.model_curves

    def failing(glazed, build, thetas, films, sky, rough):
        found = real(glazed, build, thetas, films, sky, rough)
        found[20:27] = np.nan
        return found

    monkeypatch.setattr(model, "model_curves", failing)
    members = correction.members([WIND])
    assert (members.unsettled, len(members.curves)) == (7, 244) and np.isfinite(members.curves).all()
    assert "7 of the band's 251" in said(members.findings(), "warning")


def test_cells_that_need_a_missing_a2_are_marked_and_no_coating_is_inferred(tmp_path):
    result = api.rate(write(tmp_path, sam=SAM))
    assert set(result.table[~result.table.supported].category) == {"D", "E"}
    assert result.table.caveat.dropna().str.contains("leaves out a2").all()
    assert "points to" not in said(result.findings, "note")


def test_a_straight_line_does_not_pass_for_a_selective_absorber(family):
    """The line that is fitted from 0 to 80 K to a black plate's curve."""
    black = panel(eta0=0.74, a1=5.2, a2=0.018).specimen.curve.at(3)
    slope, intercept = np.polyfit(dt := np.linspace(0, 80, 17), 800 * black[0] - black[1] * dt - black[2] * dt**2, 1)
    assert corrected(GLAZED, family, eta0=intercept / 800, a1=-slope).calibrations[0].prior == "nonselective"


@pytest.mark.parametrize(("curve", "cause"), [("0.7,15,0.01,", "insulation_cond"), ("0.6,15,,true", "no construction")])
def test_an_absurd_calibration_marks_every_cell(tmp_path, curve, cause):
    table = f"collector_id,kind,standard,gross_area_m2,eta0,a1,a2,a2_dropped\nx,glazed,ashrae93,2,{curve}\n"
    result = api.rate(write(tmp_path, c=table))
    assert not result.table.supported.any() and result.table.caveat.str.contains(cause).all()


OWN = """\
collector_id,kind,standard,gross_area_m2,eta0,a1,a3,a6,test_flow_kg_s_m2
windier,unglazed,iso9806:1995,1,0.9,11.5,5.6,0.034,0.07
tiles,unglazed,iso9806:1995,1,0.4,6,0.9,0.02,0.02
typo,unglazed,iso9806:1995,1,0.9,11.5,0.46,0.03,0.07
copy,unglazed,iso9806:1995,1,0.88,10.24,4.69,0.029,0.07
one-wind,unglazed,ashrae96,1,0.9,15,,,0.07
broken,unglazed,iso9806:1995,1,lots,15,4,0.03,0.07
"""


def test_a_bodys_own_library_is_screened_moves_the_priors_and_is_named(server, inbox, tmp_path):
    from tests.support import invoke

    api.run(inbox, warehouse=tmp_path / "out")
    write(tmp_path / "lab", own=OWN)
    (inbox / "windrate.toml").write_text("wind_tested = ['../lab']")
    result = api.run(inbox, warehouse=tmp_path / "out")
    added = result.table("prior_library").query("not shipped").set_index("member_id").member_group
    assert added.dropna().to_dict() == {"windier": "family", "tiles": "other"} and len(added) == 5
    assert said(result.findings, "warning").count("left out of the library") == 4 and not result.counts["refused"]
    moves = api.diff(warehouse=result.warehouse)
    assert set(moves.record_id) == {"fsec-composite"} and set(moves.reason) == {"setting"}
    told = invoke("explain", "fsec-composite", "--warehouse", result.warehouse).stdout
    assert "the 12 wind-tested collectors that ship with windrate, and 2 from" in told and "own.csv" in told


def test_a_library_file_that_is_missing_stops_the_run(inbox):
    (inbox / "windrate.toml").write_text("wind_tested = ['lab.csv']")
    with pytest.raises(InputError, match=r"wind_tested: .*lab\.csv: no such file"):
        api.rate(inbox)
