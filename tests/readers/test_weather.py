"""One real year, written in each format, must read as the same year; and its gaps are filled or refused."""

import numpy as np
import pandas as pd
import pytest
from pvlib import iotools

from tests.support import read, said
from warehouse.readers.options import ReadOptions, WeatherOptions
from warehouse.readers.sources.files import example_weather

SERIES = ("ghi", "dni", "dhi", "t_air", "wind", "t_dew")


@pytest.fixture(scope="module")
def hours(greensboro):
    times = pd.date_range("2001-01-01", periods=8760, freq="h")
    columns = {name: getattr(greensboro, name) for name in SERIES}
    return pd.DataFrame(
        {"year": 1980 + times.month, "month": times.month, "day": times.day, "hour": times.hour, **columns}
    )


def as_sam(rows, source="TMY3", zone="-5,-5"):
    names = {"t_air": "Tdry", "wind": "Wspd", "t_dew": "Tdew"}
    top = f"Source,City,Latitude,Longitude,Time Zone,Local Time Zone,Elevation\n{source},Town,36.1,-79.95,{zone},273\n"
    return top + rows.rename(columns=names).to_csv(index=False)


def as_epw(rows):
    lines = (
        f"{r.year},{r.month},{r.day},{r.hour + 1},60,?,{r.t_air},{r.t_dew},50,99000,0,0,9999,{r.ghi},{r.dni},{r.dhi},"
        f"0,0,0,0,0,{r.wind},99,99,9,9,9,9,9,0,0,88,999,999,99"
        for r in rows.itertuples()
    )
    return ("LOCATION,Grünsboro,NC,USA,TMY3,1,36.1,-79.95,-5,273\n" + "COMMENTS\n" * 7 + "\n".join(lines)).encode(
        "latin-1"
    )


def as_tmy2(rows):
    lines = (
        f" 88{r.month:02}{r.day:02}{r.hour + 1:02}00000000{r.ghi:04.0f}?0{r.dni:04.0f}?0{r.dhi:04.0f}?0{'0' * 28}05A7"
        f"{r.t_air * 10:04.0f}A7{r.t_dew * 10:04.0f}A7{'0' * 16}{r.wind * 10:03.0f}A7"
        for r in rows.itertuples()
    )
    return " 13723 GREEN BORO             NC  -5 N 36  6 W  79 57   273\n" + "\n".join(lines)


def half_hourly(rows):
    return as_sam(pd.concat([rows.assign(minute=0), rows.assign(minute=30)]).sort_index(kind="stable"))


def in_utc(rows):
    return as_sam(rows.assign(minute=30, **{name: np.roll(rows[name], 5) for name in SERIES}), "NSRDB", "0,-5")


def from_a_european_spreadsheet(rows):
    return as_sam(rows).replace(",", ";").replace(".", ",").replace("\n", "\n;;\n", 1)


def with_leap_day(rows):
    extra = rows[:24].assign(year=1984, month=2, day=29)
    return as_epw(pd.concat([rows[: 59 * 24], extra, rows[59 * 24 :]]))


def read_year(content, options=None):
    contents = read(content, "http_site.txt", options)
    assert not said(contents.findings, "refused")
    return next(iter(contents.weathers.values())), contents.findings


@pytest.mark.parametrize(
    "written", [as_sam, as_epw, as_tmy2, half_hourly, in_utc, from_a_european_spreadsheet, with_leap_day]
)
def test_every_format_gives_the_same_hours(greensboro, hours, written):
    weather, findings = read_year(written(hours))
    assert (weather.site_id, weather.utc_offset_h, weather.longitude) == ("http_site", -5, pytest.approx(-79.95))
    assert all(getattr(weather, name) == pytest.approx(getattr(greensboro, name)) for name in SERIES)
    assert weather.infrared is None
    assert not said(findings, "warning")


def test_our_tmy2_reader_agrees_with_pvlibs():
    path = example_weather()[1].path
    (ours, _), (theirs, meta) = read_year(path.read_bytes()), iotools.read_tmy2(path)
    assert (ours.latitude, ours.longitude) == pytest.approx((meta["latitude"], meta["longitude"]))
    assert np.array([ours.dni, ours.t_air * 10, ours.wind * 10, ours.cloud * 10]) == pytest.approx(
        theirs[["DNI", "DryBulb", "Wspd", "OpqCld"]].T.to_numpy()
    )


def test_the_anemometers_height_comes_from_the_format_unless_it_is_set(hours):
    by_site = ReadOptions(weather=WeatherOptions(wind_height_m=6, wind_height_by_site={"http_site": 4}))
    found = [
        read_year(as_sam(hours, source), options)[0].wind_height_m
        for source, options in (("TMY3", None), ("NSRDB", None), ("NSRDB", by_site))
    ]
    assert found == [10, 2, 4]


@pytest.mark.parametrize(("name", "code"), [("wind", 999), ("t_air", 99.9), ("ghi", 9999), ("t_air", -9900)])
def test_missing_value_codes_are_masked_and_short_gaps_filled(hours, name, code):
    rows = hours.copy()
    rows.loc[1000:1002, name] = code
    weather, findings = read_year(as_epw(rows))
    assert getattr(weather, name)[999:1004] == pytest.approx(np.linspace(rows[name][999], rows[name][1003], 5))
    assert f"{name}: 3 missing or impossible hours" in said(findings, "warning")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda rows: rows.drop(range(2000, 2100)), "a gap of 100 hours from 25 March 08:00"),
        (lambda rows: rows.drop(columns="wind"), "wind: the file has no such column"),
        (lambda rows: pd.concat([rows, rows]), "more than one year"),
        (lambda rows: rows.assign(ghi=np.roll(rows.ghi, 5)), "from solar noon"),
    ],
)
def test_unusable_year_is_refused_with_the_cause(hours, spoil, cause):
    contents = read(as_sam(spoil(hours)))
    assert not contents.weathers
    assert cause in said(contents.findings, "refused")


def test_a_clock_an_hour_out_gets_a_warning(hours):
    assert "from solar noon" in said(read_year(as_sam(hours, zone="-4,-4"))[1], "warning")
