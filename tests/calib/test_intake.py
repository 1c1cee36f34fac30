"""What a run takes in from its files, and what it says of them."""

import numpy as np
import pandas as pd
import pytest

from calib.directory.intake import assemble
from tests.support import GLAZED, SYSTEMS, read, said
from warehouse.readers.config import load_config
from warehouse.readers.contents import Contents
from warehouse.rows import records as rows


def table(**changes):
    row = {"collector_id": "x", **GLAZED, **changes}
    return f"{','.join(row)}\n{','.join(map(str, row.values()))}\n"


def steady_points(collector_id):
    """Return 36 points of a 1.66 m² pool panel whose a3 is 3.5, at three winds, as CSV."""
    random = np.random.default_rng(0)
    wind, over_air = (grid.ravel() for grid in np.meshgrid((0.5, 1.5, 3.0), np.repeat([0.0, 6, 12, 18], 3)))
    sun = random.uniform(750, 950, 36)
    heat = (0.82 - 0.03 * wind) * sun - (10 + 3.5 * wind) * over_air + random.normal(0, 6, 36)
    half_rise = heat * 1.66 / (0.06 * 4180) / 2
    fluid = {"t_in_c": 20 + over_air - half_rise, "t_out_c": 20 + over_air + half_rise, "flow_kg_s": 0.06}
    weather = {"irradiance_w_m2": sun, "wind_m_s": wind, "t_amb_c": 20.0}
    return pd.DataFrame(weather | fluid | {"collector_id": collector_id}).to_csv(index=False)


def joined(contents):
    config = load_config()
    return assemble(contents, Contents(), config.settings, config.days)


def taken(**files):
    contents = Contents()
    for name, text in files.items():
        contents.extend(read(text, f"{name}.csv"))
    return joined(contents)


@pytest.mark.parametrize(
    ("mistake", "severity", "expected"),
    [
        ({"a1": 0.79}, "warning", "inch-pound it is 4.49"),
        ({"a1": 16}, "warning", "is the kind right"),
        ({"a2": -0.09}, "warning", "sign of a2"),
        ({"iam_b0": 0.92}, "refused", "looks like K at 50°"),
        ({"iam_b0": -0.1}, "warning", "is the sign right"),
        ({"iam_b0": -1.8, "kind": "tubular"}, "warning", "capped at 1.5"),
        ({"iam_40": 0.9, "iam_50": 0.6, "iam_60": 0.8}, "warning", "iam_50: the modifier dips"),
        ({"kind": "tubular", "iam_long_50": 0.1}, "warning", "iam_long_50: the modifier falls"),
        ({"iam_50": 0.1}, "warning", "b0 typed where K belongs"),
        ({"gross_area_m2": 32.25}, "warning", "in ft²"),
        ({"a1": "", "slope": 4.5, "a2": 0.02}, "warning", "already holds the quadratic loss"),
        ({"eta0": 0.85}, "warning", "mean temperature or aperture area"),
        ({"aperture_area_m2": 2}, "warning", "is it the aperture area"),
        ({"aperture_area_m2": 2.2}, "refused", "swapped"),
        ({"area_basis": "aperture"}, "refused", "aperture_area_m2: the curve is on aperture area"),
        ({"test_wind_m_s": 7.5}, "warning", "outside the 2.24 to 4.47 m/s"),
        ({"test_flow_kg_s_m2": 0.001}, "warning", "too low for this curve"),
        ({"eta0": ""}, "refused", "needs a curve"),
    ],
)
def test_entry_mistakes_are_caught(mistake, severity, expected):
    intake = taken(a=table(**mistake))
    assert expected in said(intake.findings, severity)
    assert bool(intake.collectors) == (severity == "warning")


def test_sound_entry_gets_no_warning_and_every_default_is_noted():
    findings = taken(a=table()).findings
    assert {finding.severity for finding in findings} == {"note"}
    assert {f.field for f in findings} == {
        "temperature_basis",
        "area_basis",
        "test_flow_kg_s_m2",
        "test_wind_m_s",
        "test_sky",
        "iam_b0",
        "coating",
    }


def test_two_different_records_with_one_id_are_both_named():
    clash = taken(a=table(), b=table(a1=5))
    cure = "; give the newer one a later `revision`"
    assert not clash.collectors
    assert said(clash.findings, "refused").splitlines() == [
        "a.csv, row 2, x, collector_id: a different record in b.csv, row 2 has this id too" + cure,
        "b.csv, row 2, x, collector_id: a different record in a.csv, row 2 has this id too" + cure,
    ]


def test_a_repeated_record_counts_once():
    assert list(taken(a=table(), b=table()).collectors) == ["x"]


@pytest.mark.parametrize(
    "spelled_out",
    [
        {"temperature_basis": "inlet", "area_basis": "gross", "a2": 0, "test_sky": "outdoor"},
        {"iam_b0": 0.1, "kd": 0.9, "test_flow_kg_s_m2": 0.02, "test_fluid": "water", "covers": 1},
        {"test_wind_m_s": 3.3528, "manufacturer": "Example Works", "eta0": 0.72 + 1e-15},
    ],
)
def test_records_are_compared_with_their_defaults_filled_in(spelled_out):
    intake = taken(a=table(), b=table(**spelled_out))
    assert list(intake.collectors) == ["x"]
    assert not said(intake.findings, "refused")
    assert not taken(a=table(iam_b0=0.2), b=table(**spelled_out)).collectors


@pytest.mark.parametrize(
    ("first", "second", "slope"),
    [("1", "2", 5), ("10", "9", 4.5), ("1.10", "1.9", 4.5), ("", "0", 5), ("2026-01-02", "2025-12-31", 4.5)],
)
def test_the_latest_revision_wins(first, second, slope):
    intake = taken(a=table(revision=first), b=table(revision=second, a1=5))
    assert intake.collectors["x"].panel.collector.a1 == slope
    assert "is used in its place" in said(intake.findings, "note")


@pytest.mark.parametrize(("first", "second"), [("2", "2.0"), ("3", "2026-01-02"), ("2026-13-01", "soon")])
def test_revisions_with_no_order_are_refused(first, second):
    assert not taken(a=table(revision=first), b=table(revision=second, a1=5)).collectors


def test_a_system_without_its_collector_is_refused():
    intake = taken(a=table(collector_id="plain-glazed"), s=SYSTEMS)
    assert list(intake.systems) == ["sam-check"]
    assert "'burch-5', is not among the inputs" in said(intake.findings, "refused")


def test_test_points_without_their_collector_are_excluded_and_not_lost():
    intake = taken(a=table(), t=steady_points("y"))
    assert next(rows.test_points(intake))[1]["excluded_because"].to_pylist() == ["no_collector"] * 36


def test_a_copy_of_a_test_file_is_used_once():
    points = steady_points("x")
    intake = taken(
        a=table(kind="unglazed", standard="iso9806:2013", gross_area_m2=1.66, eta0="", a1=""), t=points, copy=points
    )
    [fit] = rows.record_rows(intake)["test_fits"]
    assert (fit["points_used"], fit["a3"], len(fit["covariance"])) == (36, pytest.approx(3.5, rel=0.05), 16)


def test_a_system_that_faces_the_pole_gets_a_warning(greensboro):
    contents = read(table())
    contents.extend(read("system_id,collector_id,tank_l,flow_kg_s,azimuth_deg\ns,x,300,0.04,0\n", "s.csv"))
    contents.weathers["site"] = greensboro
    warnings = said(joined(contents).findings, "warning")
    assert "away from the equator" in warnings
    assert "rated with one panel" in warnings


def test_extreme_flow_gets_a_warning():
    system = "system_id,collector_id,tank_l,flow_kg_s\ns,x,300,200\n"
    assert "times the collector's test flow" in said(taken(a=table(), s=system).findings, "warning")
