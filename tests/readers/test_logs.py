"""Logs of test data, as loggers write them."""

import random
import shutil

import numpy as np
import pandas as pd
import pvlib
import pytest

from calib.physics import fluids
from calib.records.log import NUMBERS
from flows import api, in_memory
from tests.readers.support import LOG_HEADER, READING, log_rows, mangled
from tests.support import CASES, read, real_data, said, write
from warehouse.readers import limits
from warehouse.readers.formats import UNEXPECTED
from warehouse.readers.grids import delimited
from warehouse.readers.layout import Layout
from warehouse.readers.options import ReadOptions

FIELD_COLLECTOR = (
    "collector_id,kind,standard,temperature_basis,gross_area_m2,test_tilt_deg,test_latitude_deg,test_longitude_deg\n"
    "x,glazed,iso9806:2013,mean,2,35,-33.9,151.2\n"
)


@pytest.fixture(scope="module")
def field_log():
    """Six days in Sydney, in UTC, of a collector with eta0 0.75, a1 4 and b0 0.15 whose pump stops at night."""
    times = pd.date_range("2024-03-01", periods=6 * 720, freq="2min", tz="UTC")
    sun, chance = pvlib.solarposition.get_solarposition(times, -33.9, 151.2), np.random.default_rng(4)
    angle = pvlib.irradiance.aoi(35, 0, sun.apparent_zenith, sun.azimuth).to_numpy()
    light = 950 * np.maximum(np.cos(np.radians(angle)), 0) * (sun.apparent_elevation.to_numpy() > 0)
    mean, running = 30.0 + 8 * (np.arange(len(times)) + 360) // 5760 * 8, angle < 60
    heat = 0.75 * light * (1 - 0.15 * (1 / np.cos(np.radians(np.minimum(angle, 60))) - 1)) - 4 * (mean - 20)
    rise = (heat + chance.normal(0, 3, len(times))) * 2 / (0.04 * fluids.along("specific_heat", None, mean, None))
    columns = {"irradiance_w_m2": light, "t_amb_c": 20.0, "t_in_c": mean - rise / 2, "t_out_c": mean + rise / 2}
    flow = np.where(running, 0.04, chance.normal(0, 0.0005, len(times)))
    return pd.DataFrame({"collector_id": "x", "time": times, **columns, "flow_kg_s": flow}).round(
        dict.fromkeys([*columns, "flow_kg_s"], 4)
    ), angle


def reduce_log(folder, text):
    records = in_memory.start([write(folder, collectors=FIELD_COLLECTOR, log=text)], None)[2]
    assert not said(records.findings, "refused")
    return records.tests["x"], records.findings


@pytest.mark.parametrize("case", ["toa5", "keysight"])
def test_logger_files_are_rated(case):
    result = api.rate(CASES / case)
    rated = result.table.query("category == 'C' and day == 'clear'").uncorrected_kwh
    assert not said(result.findings, "refused")
    assert rated.tolist() == pytest.approx([7.14] * len(rated), abs=0.005)
    assert len(rated) == len(pd.read_csv(CASES / case / "collectors.csv"))


def test_a_month_of_the_graz_array_gives_the_curve_of_a_separate_trial(tmp_path):
    shutil.copytree(CASES / "field_log", tmp_path / "in")
    records = in_memory.start([tmp_path / "in", real_data("measured/FHW_2017-05.csv.gz")], None)[2]
    rows, fit = records.tests["graz"].rows, records.tests["graz"].fit
    assert not said(records.findings, "refused")
    assert (rows.excluded_because == "gap").sum() == 2880
    used = rows[rows.excluded_because.isna()]
    assert used.flow_l_s.min() > 0.2
    assert not used.exclude.any()
    # A separate trial gives these. The intercept and a5 move by this much with the rows that are screened out.
    assert (fit["eta0"], fit["a5"]) == (pytest.approx(0.73, abs=0.03), pytest.approx(7500, rel=0.15))
    assert fit["eta0"] * (850 + 150 * fit["kd"]) - 50 * fit["a1"] - 2500 * fit["a2"] == pytest.approx(573, rel=0.01)


def test_a_field_is_rated_from_its_test_data(server, tmp_path):
    [fit] = api.run(READING / "field_area_limit", warehouse=tmp_path).table("test_fits").itertuples()
    assert fit.eta0 == pytest.approx(0.79, abs=0.005)
    assert fit.a1 == pytest.approx(3.4, abs=0.1)
    assert fit.temperature_basis == "mean"


@pytest.mark.parametrize(
    ("title", "zone", "form", "says"),
    [
        ("time", "UTC", "%Y-%m-%dT%H:%M:%SZ", ""),
        ("time", "Australia/Sydney", "%d/%m/%Y %H:%M %z", ""),
        ("time [UTC+10]", "Etc/GMT-10", "%Y-%m-%d %H:%M", ""),
        ("time (Australia/Sydney)", "Australia/Sydney", "%d.%m.%Y %H:%M:%S", ""),
        ("time", "Australia/Sydney", "%Y%m%d%H%M", "the sunlight shows UTC+11"),
        ("time", "UTC", "%b %d %Y %I:%M %p", "the sunlight shows UTC+0"),
    ],
)
def test_the_angle_comes_from_the_time_and_no_row_without_flow_is_fitted(field_log, tmp_path, title, zone, form, says):
    log, angle = field_log
    log = log.assign(time=log.time.dt.tz_convert(zone).dt.strftime(form)).rename(columns={"time": title})
    test, findings = reduce_log(tmp_path, log.to_csv(index=False))
    used = test.rows.excluded_because.isna()
    assert test.rows.incidence_deg[used].to_numpy() == pytest.approx(angle[used], abs=0.05)
    assert angle[used].max() < 60
    assert [test.fit[term] for term in ("eta0", "a1", "iam_b0")] == pytest.approx([0.75, 4, 0.15], rel=0.02)
    clock = [finding.message for finding in findings if finding.code == "clock_assumed"]
    assert len(clock) == bool(says)
    assert says in "".join(clock)


def test_a_stated_zone_that_the_sunlight_contradicts_gets_a_warning(field_log, tmp_path):
    log = field_log[0].assign(time=field_log[0].time + pd.Timedelta(hours=10))
    records = in_memory.start([write(tmp_path, collectors=FIELD_COLLECTOR, log=log.to_csv(index=False))], None)[2]
    assert "the sunlight is about +10 h from them" in said(records.findings, "warning")


@pytest.fixture(scope="module")
def faulty(field_log, tmp_path_factory):
    """The test and its findings, from a log with faults in rows 5 to 10, two repeated rows and a dead anemometer."""
    log = field_log[0].assign(exclude="0", wind_m_s=7999).astype(str)
    faults = {5: ("t_in_c", "NAN"), 6: ("t_amb_c", "-999"), 7: ("t_out_c", "ERR"), 8: ("exclude", "cleaning")}
    for row, (column, cell) in (faults | {9: ("time", "never"), 10: ("time", "")}).items():
        log.loc[row, column] = cell
    return reduce_log(tmp_path_factory.mktemp("faulty"), pd.concat([log, log[20:22]]).to_csv(index=False))


def test_gaps_bad_readings_flags_and_repeats_are_excluded_with_their_reasons(faulty):
    test, _ = faulty
    reasons = test.rows.excluded_because
    assert reasons[5:11].tolist() == ["gap", "bad_reading", "bad_reading", "flagged", "bad_reading", "gap"]
    assert reasons[-2:].tolist() == ["repeated_row"] * 2


def test_a_bad_reading_is_reported_with_its_line_and_its_cause(faulty):
    test, findings = faulty
    assert test.rows.fault[7] == "t_out_c: 'ERR' is not a number"
    assert test.rows.row[7] == 9
    assert "row 8, x, t_amb_c: 3 test points: 7, 8, 10" in said(findings, "warning")


def test_a_dead_sensor_is_a_warning_and_the_rows_are_still_fitted(faulty):
    test, findings = faulty
    assert "wind_m_s: 4322 cells cannot be" in said(findings, "warning")
    assert test.fit.dynamic


def test_an_unknown_line_under_the_header_is_a_warning():
    contents = read(LOG_HEADER + ",,PYR-1,TT-2,TT-3,calc\na,12:00,800,68,20,0.7\n")
    assert "row 2: this line is neither data nor known units" in said(contents.findings, "warning")


def saved_log(log, form):
    if form == "parquet":
        return log.to_parquet()
    text = log.to_csv(
        index=False,
        **{"semicolons": {"sep": ";", "decimal": ","}, "quoted": {"quoting": 1, "decimal": ","}}.get(form, {}),
    )
    header, *body = text.splitlines(keepends=True)
    odd = ["\n", "# restarted\n", header, body[0].rstrip() + header[12] + "7\n"] if form == "restarted" else []
    return "".join(["Rig 4\n", header, *body[:400], *odd, *body[400:]])


@pytest.mark.parametrize("form", ["plain", "semicolons", "quoted", "restarted", "parquet"])
def test_a_long_log_is_read_as_a_short_one_is(field_log, monkeypatch, form):
    content = saved_log(field_log[0][:600].mask(np.random.default_rng(1).random((600, 7)) < 0.02), form)
    short = log_rows(content)
    monkeypatch.setattr(limits, "LONG_ROWS", 350)
    monkeypatch.setattr(delimited, "BLOCK", 3000)
    monkeypatch.setattr(delimited.LongText, "whole", None)
    long = log_rows(content)
    pd.testing.assert_frame_equal(long[["row", *NUMBERS]], short[["row", *NUMBERS]])
    assert long.fault.isna().equals(short.fault.isna())


def test_a_long_log_that_is_cut_short_loses_only_its_last_row(field_log, monkeypatch):
    monkeypatch.setattr(limits, "LONG_ROWS", 350)
    cut = read(field_log[0][:400].to_csv(index=False)[:-25])
    assert [f.code for f in cut.findings] == ["cut_short"]
    assert len(cut.records[0].rows) == 399


def test_a_long_log_that_changes_its_columns_is_refused(field_log, monkeypatch):
    monkeypatch.setattr(limits, "LONG_ROWS", 350)
    log, _ = field_log
    changed = read(log[:400].to_csv(index=False) + log.iloc[400:410, ::-1].to_csv(index=False))
    assert "row 402: another header starts here" in said(changed.findings, "refused")
    assert not changed.records


@pytest.mark.parametrize("form", ["quoted", "semicolons", "parquet"])
def test_a_mangled_long_log_is_read_or_refused(field_log, monkeypatch, form):
    monkeypatch.setattr(limits, "LONG_ROWS", 20)
    monkeypatch.setattr(limits, "TOP_ROWS", 10)
    sample = saved_log(field_log[0][:40], form)
    for seed in range(40):
        contents = read(mangled(sample if form == "parquet" else sample.encode(), random.Random(seed)))
        assert contents.records or contents.findings, seed
        assert UNEXPECTED not in said(contents.findings, "refused"), seed


def test_a_long_log_takes_the_mappings_words(field_log, monkeypatch):
    monkeypatch.setattr(limits, "LONG_ROWS", 20)
    options = ReadOptions(mapping=(Layout(translate={"exclude": {"clear": "no"}}),))
    text = field_log[0][:40].assign(exclude=["clear", "cloud"] * 20).to_csv(index=False)
    assert log_rows(text, options=options).exclude.tolist() == [False, True] * 20
