"""Logs as loggers write them."""

import io
import random
import shutil
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pvlib
import pytest

from calib.physics import fluids
from calib.records.log import NUMBERS
from flows import api, in_memory
from tests.support import CASES, read, real_data, said, write
from tests.warehouse.test_mangled import mangled
from warehouse.readers import limits
from warehouse.readers.formats import UNEXPECTED
from warehouse.readers.grids import delimited as lines
from warehouse.readers.layout import Layout
from warehouse.readers.options import ReadOptions
from warehouse.readers.values.units import conversion

HEADER = "collector_id,time,irradiance_w_m2,t_in_c,t_amb_c,efficiency\n"
FIELD = (
    "collector_id,kind,standard,temperature_basis,gross_area_m2,test_tilt_deg,test_latitude_deg,test_longitude_deg\n"
    "x,glazed,iso9806:2013,mean,2,35,-33.9,151.2\n"
)


def rows_of(content, **options):
    contents = read(content, **options)
    assert not said(contents.findings, "refused")
    [log] = contents.records
    return log.rows


@pytest.fixture(scope="module")
def field():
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


def reduced(folder, text):
    records = in_memory.start([write(folder, collectors=FIELD, log=text)], None)[2]
    assert not said(records.findings, "refused")
    return records.tests["x"], records.findings


@pytest.mark.parametrize("case", ["toa5", "keysight"])
def test_logger_files_are_rated(case):
    result = api.rate(CASES / case)
    rated = result.table.query("category == 'C' and day == 'clear'").uncorrected_kwh
    assert not said(result.findings, "refused") and rated.tolist() == pytest.approx([7.14] * len(rated), abs=0.005)
    assert len(rated) == len(pd.read_csv(CASES / case / "collectors.csv"))


def test_a_month_of_the_graz_array(tmp_path):
    shutil.copytree(CASES / "field_log", tmp_path / "in")
    records = in_memory.start([tmp_path / "in", real_data("measured/FHW_2017-05.csv.gz")], None)[2]
    rows, fit = records.tests["graz"].rows, records.tests["graz"].fit
    assert not said(records.findings, "refused") and (rows.excluded_because == "gap").sum() == 2880
    used = rows[rows.excluded_because.isna()]
    assert used.flow_l_s.min() > 0.2 and not used.exclude.any()
    # A separate trial gives these. The intercept and a5 move by this much with the rows that are screened out.
    assert (fit["eta0"], fit["a5"]) == (pytest.approx(0.73, abs=0.03), pytest.approx(7500, rel=0.15))
    assert fit["eta0"] * (850 + 150 * fit["kd"]) - 50 * fit["a1"] - 2500 * fit["a2"] == pytest.approx(573, rel=0.01)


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
def test_the_angle_comes_from_the_time_and_no_row_without_flow_is_fitted(field, tmp_path, title, zone, form, says):
    log, angle = field
    log = log.assign(time=log.time.dt.tz_convert(zone).dt.strftime(form)).rename(columns={"time": title})
    test, findings = reduced(tmp_path, log.to_csv(index=False))
    used = test.rows.excluded_because.isna()
    assert test.rows.incidence_deg[used].to_numpy() == pytest.approx(angle[used], abs=0.05) and angle[used].max() < 60
    assert [test.fit[term] for term in ("eta0", "a1", "iam_b0")] == pytest.approx([0.75, 4, 0.15], rel=0.02)
    clock = [finding.message for finding in findings if finding.code == "clock_assumed"]
    assert len(clock) == bool(says) and says in "".join(clock)


def test_a_stated_zone_that_the_sunlight_contradicts_gets_a_warning(field, tmp_path):
    log = field[0].assign(time=field[0].time + pd.Timedelta(hours=10))
    records = in_memory.start([write(tmp_path, collectors=FIELD, log=log.to_csv(index=False))], None)[2]
    assert "the sunlight is about +10 h from them" in said(records.findings, "warning")


def test_gaps_bad_readings_and_flags_are_excluded_rows_and_a_dead_sensor_costs_none(field, tmp_path):
    log = field[0].assign(exclude="0", wind_m_s=7999).astype(str)
    faults = {5: ("t_in_c", "NAN"), 6: ("t_amb_c", "-999"), 7: ("t_out_c", "ERR"), 8: ("exclude", "cleaning")}
    for row, (column, cell) in (faults | {9: ("time", "never"), 10: ("time", "")}).items():
        log.loc[row, column] = cell
    test, findings = reduced(tmp_path, pd.concat([log, log[20:22]]).to_csv(index=False))
    reasons = test.rows.excluded_because
    assert reasons[5:11].tolist() == ["gap", "bad_reading", "bad_reading", "flagged", "bad_reading", "gap"]
    assert reasons[-2:].tolist() == ["repeated_row"] * 2 and test.fit.dynamic
    assert test.rows.fault[7] == "t_out_c: 'ERR' is not a number" and test.rows.row[7] == 9
    warnings = said(findings, "warning")
    assert "row 8, x, t_amb_c: 3 test points: 7, 8, 10" in warnings and "wind_m_s: 4322 cells cannot be" in warnings


@pytest.mark.parametrize(
    "form",
    [
        *("%m/%d/%Y %H:%M:%S:000", "%d.%m.%y %H:%M:%S,0", "%Y/%m/%d %H:%M:%S.%f", "%Y-%m-%d_%H:%M:%S", "%Y%m%d %H%M%S"),
        *("%Y%m%dT%H%M%SZ", "%a %b %d %H:%M:%S %Y", "%H:%M:%S %d/%m/%Y", "%d-%b-%Y %I:%M:%S %p", "%Y-%m-%d %H:%M UTC"),
    ],
)
def test_time_stamps(form):
    moments = [datetime(2024, 6, 12, 23, 58) + timedelta(minutes=2 * step) for step in range(3)]
    rows = rows_of(HEADER + "".join(f'a,"{moment.strftime(form)}",800,20,20,0.7\n' for moment in moments))
    assert rows.time_s.tolist() == [1718236680, 1718236800, 1718236920]


@pytest.mark.parametrize(
    "stamps",
    [
        ("23:58", "00:00", "00:02"),
        ("2024-06-12 23:58", "2024-06-12 24:00", "2024-06-13 00:02"),
        ("01/06/2024 23:58", "02/06/2024 00:00", "02/06/2024 00:02"),
        ("1718236680000", "1718236800000", "1718236920000"),
    ],
)
def test_time_runs_on_over_midnight(stamps):
    rows = rows_of(HEADER + "".join(f"a,{stamp},800,20,20,0.7\n" for stamp in stamps))
    assert np.diff(rows.time_s).tolist() == [120, 120]


@pytest.mark.parametrize(
    ("unit", "ours", "one"),
    [
        ("meters/second", "m/s", 1), ("miles per hour", "m/s", 0.44704), ("kilometres/hour", "m/s", 1 / 3.6),
        ("Watts per square meter", "W/m²", 1), ("W m-2", "W/m²", 1), ("kW/m^2", "W/m²", 1000), ("Deg C", "°C", 1),
        ("degrees Fahrenheit", "°C", -31 / 1.8), ("Kelvin", "°C", -272.15), ("liters per minute", "L/s", 1 / 60),
        ("cubic metres per hour", "L/s", 1 / 3.6), ("kilograms/hour", "kg/s", 1 / 3600), ("deg_F", "°C", -31 / 1.8),
    ],
)  # fmt: skip
def test_spelled_out_units(unit, ours, one):
    assert conversion(unit, ours)(1.0) == pytest.approx(one)


def test_a_mapped_header_keeps_its_own_unit_and_an_unknown_line_is_reported():
    options = ReadOptions(mapping=(Layout(columns={"Ch 2 (F)": "t_in_c"}),))
    text = HEADER.replace("t_in_c", "Ch 2 (F)") + ",,PYR-1,TT-2,TT-3,calc\na,12:00,800,68,20,0.7\n"
    contents = read(text, options=options)
    assert contents.records[0].rows.t_in_c.tolist() == [pytest.approx(20)]
    assert "row 2: this line is neither data nor known units" in said(contents.findings, "warning")


def dressed(log, form):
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
def test_a_long_log_is_read_as_a_short_one_is(field, monkeypatch, form):
    content = dressed(field[0][:600].mask(np.random.default_rng(1).random((600, 7)) < 0.02), form)
    short = rows_of(content)
    monkeypatch.setattr(limits, "LONG_ROWS", 350)
    monkeypatch.setattr(lines, "BLOCK", 3000)
    monkeypatch.setattr(lines.LongText, "whole", None)
    long = rows_of(content)
    pd.testing.assert_frame_equal(long[["row", *NUMBERS]], short[["row", *NUMBERS]])
    assert long.fault.isna().equals(short.fault.isna())


def test_a_long_log_that_is_cut_short_or_changes_its_columns_is_not_misread(field, monkeypatch):
    monkeypatch.setattr(limits, "LONG_ROWS", 350)
    text = field[0][:400].to_csv(index=False)
    cut = read(text[:-25])
    assert [f.code for f in cut.findings] == ["cut_short"] and len(cut.records[0].rows) == 399
    changed = read(text + field[0].iloc[400:410, ::-1].to_csv(index=False))
    assert "row 402: another header starts here" in said(changed.findings, "refused") and not changed.records


@pytest.mark.parametrize("form", ["quoted", "semicolons", "parquet"])
def test_mangled_long_log(field, monkeypatch, form):
    monkeypatch.setattr(limits, "LONG_ROWS", 20)
    monkeypatch.setattr(limits, "TOP_ROWS", 10)
    sample = dressed(field[0][:40], form)
    for seed in range(40):
        contents = read(mangled(sample if form == "parquet" else sample.encode(), random.Random(seed)))
        assert (contents.records or contents.findings) and UNEXPECTED not in said(contents.findings, "refused"), seed


def test_a_worksheet_with_dates_and_times_in_two_columns():
    book = io.BytesIO()
    table = pd.read_csv(io.StringIO(HEADER + "a,,800,20,20,0.7\n" * 2))
    table.assign(date=datetime(2024, 6, 12), time=["14:00:00", "14:02:00"]).to_excel(book, index=False)
    assert rows_of(book.getvalue()).time_s.tolist() == [1718200800, 1718200920]


def test_a_long_log_takes_the_mappings_words(field, monkeypatch):
    monkeypatch.setattr(limits, "LONG_ROWS", 20)
    options = ReadOptions(mapping=(Layout(translate={"exclude": {"clear": "no"}}),))
    text = field[0][:40].assign(exclude=["clear", "cloud"] * 20).to_csv(index=False)
    assert rows_of(text, options=options).exclude.tolist() == [False, True] * 20
