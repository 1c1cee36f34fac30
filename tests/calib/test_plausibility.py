"""The findings about figures that are suspect, unstated or not used."""

import pytest

from calib.collector.plausibility import doubts, is_true_doubt, system_doubts
from calib.collector.prepare import panel_from_curve
from calib.records.system import System
from tests.calib.helpers import TUBULAR
from tests.support import GLAZED, SETTINGS, UNGLAZED, collector, panel, said


def system(**figures):
    return System(system_id="s", collector_id="x", collector_count=1, tank_l=200, **figures)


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

    assert not any(map(warned, usual))
    assert all(map(warned, unusual))


def test_a_modifier_table_that_ends_at_a_small_angle_is_not_carried_on():
    findings = []
    short = panel_from_curve(collector(TUBULAR, iam_10=0.98, iam_long_20=0.97), SETTINGS, findings)
    assert short.modifier == panel(TUBULAR).modifier
    assert [finding.field for finding in findings if finding.code == "modifier_too_short"] == ["iam_10", "iam_long_20"]


def test_defaults_are_noted_only_where_they_matter():
    pumped, siphon = system(flow_kg_s=0.04).unstated(False), system(circulation="thermosiphon").unstated(False)
    assert "pump_w" in set(pumped) - set(siphon)
    assert "pipe_diameter_m" in set(siphon) - set(pumped)
    assert system(circulation="integral").unstated(False) == [
        "auxiliary",
        "tilt_deg",
        "azimuth_deg",
        "tanks_in_series",
        "backup_l",
        "backup_energy_factor",
    ]


@pytest.mark.parametrize(
    ("figures", "codes"),
    [
        ({"flow_kg_s": 0.04}, ["perfect_loop"]),
        ({"flow_kg_s": 0.04, "pump_w": 0}, []),
        ({"circulation": "thermosiphon", "tank_outdoors": True}, []),
        ({"circulation": "integral", "pump_w": 30}, ["figure_not_used"]),
    ],
)
def test_a_perfect_loop_and_an_idle_figure_are_reported(figures, codes):
    assert [finding.code for finding in system_doubts(system(**figures), panel())] == codes


def test_an_integral_units_high_intercept_is_not_doubted():
    found = doubts(panel(eta0=0.85))
    assert not list(filter(is_true_doubt([system(circulation="integral")]), found))
    assert "beyond the best" in said(list(filter(is_true_doubt([system(flow_kg_s=0.04)]), found)), "warning")


@pytest.mark.parametrize(
    ("figures", "codes"),
    [
        ({"circulation": "thermosiphon"}, ["tank_place_assumed"]),
        ({"circulation": "thermosiphon", "tank_outdoors": False}, []),
        ({"layout": "one_tank", "auxiliary": "propane"}, ["burner_height_assumed"]),
        ({"layout": "one_tank", "auxiliary": "gas", "heated_share": 1}, []),
        ({"layout": "one_tank", "heated_share": 0.999}, ["value_derived"]),
        ({"layout": "one_tank", "backup_l": 0}, ["figure_not_used"]),
    ],
)
def test_what_is_assumed_of_a_tank_is_said(figures, codes):
    pump = {} if "circulation" in figures else {"flow_kg_s": 0.04, "pump_w": 30}
    system = System(system_id="s", collector_id="x", collector_count=1, tank_l=200, **pump, **figures)
    assert [finding.code for finding in system_doubts(system, panel())] == codes
