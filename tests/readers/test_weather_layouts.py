"""Weather under other headers, in other units and with other lines above it gives the same year."""

import time

import numpy as np
import pytest

from tests.readers.weather_files import (
    assert_same_weather,
    epw,
    few_columns_of_tmy3,
    in_other_units,
    meteonorm,
    pvgis_csv,
    read_site,
    sam,
    titled,
    year,
)
from tests.support import read, said
from warehouse.readers.find.weather import holds_weather
from warehouse.readers.grids.delimited import top_grid
from warehouse.readers.sources.files import example_weather

FORMS = {
    "EPW with a remark": lambda: epw(year(), remark=" | Morphed:TAS,RHS | Version: 2.1"),
    "EPW with decimal years": lambda: epw(year()).replace("\n2019,", "\n2019.0,"),
    "few columns of TMY3": few_columns_of_tmy3,
    "location first": lambda: sam(year()).replace(
        "Source,Latitude,Longitude,Time Zone,", "Location,Lat,Lng,tz,a,b,c,d,", 1
    ),
    "title rows": lambda: "Weather for the roof\nExported in May\n" + sam(year()),
    "other units": in_other_units,
    "months by name": lambda: titled(year(), stamp="%d-%b-%Y %H:%M"),
    "serial days": lambda: titled(year().set_axis(43466 + np.arange(8760) / 24)),
    "a station named like a pipe": lambda: few_columns_of_tmy3().replace("Town", "Cook Inlet").upper(),
}


@pytest.mark.parametrize("name", FORMS)
def test_other_forms_give_the_same_year(name):
    assert_same_weather(read_site(FORMS[name]())[0], read_site(sam(year()))[0])


def test_meteonorms_tmy2_reads_as_the_usual_one():
    assert_same_weather(read_site(meteonorm())[0], read_site(example_weather()[1].path.read_bytes())[0])


def test_a_further_field_on_the_first_line_of_tmy3_changes_nothing():
    text = example_weather()[0].path.read_text()
    [plain], [longer] = (read(its).weathers.values() for its in (text, text.replace("\n", ',"Release 2"\n', 1)))
    assert (longer.latitude, longer.utc_offset_h, longer.ghi.sum()) == (plain.latitude, -5, plain.ghi.sum())


@pytest.fixture(scope="module")
def plain_year():
    rows = year("greensboro")[["GHI", "DNI", "DHI", "Temperature", "Wind Speed"]]
    return rows, read_site(titled(rows))[0]


def in_km_h(rows, line):
    return titled(rows.assign(**{"Wind Speed": rows["Wind Speed"] * 3.6})).replace("Timestamp", f"{line}\nTimestamp")


HEADINGS = {
    "units over the header": lambda rows: in_km_h(rows, ",W/m2,W/m2,W/m2,degC,km/h"),
    "a unit in a line of its own": lambda rows: in_km_h(rows, "Wind speed unit: km/h"),
    "a panel's temperature first": lambda rows: titled(rows.assign(Temperature=50, Ambient=rows.Temperature)),
    "the wind at 100 m first": lambda rows: titled(
        rows.rename(columns={"Wind Speed": "WS100m"}).assign(WS100m=9, WS10m=rows["Wind Speed"])
    ),
    "degrees and minutes": lambda rows: titled(rows).replace("36.1 N", "36°05'60\"N"),
    "seconds since 1970": lambda rows: titled(rows.set_axis([int(t.timestamp()) + 5 * 3600 for t in rows.index])),
}


@pytest.mark.parametrize("form", HEADINGS)
def test_weather_takes_the_right_column_unit_and_place(plain_year, form):
    rows, plain = plain_year
    assert_same_weather(read_site(HEADINGS[form](rows))[0], plain)


@pytest.mark.parametrize(("height", "metres"), [(": 2 m AGL", 2), (" (ft): 20", 6.096), (": unknown", 10)])
def test_the_elevation_and_the_anemometers_height_are_read_from_above_the_table(plain_year, height, metres):
    weather, _ = read_site(
        titled(plain_year[0]).replace("Timestamp", f"Elevation: 1000 ft\nAnemometer height{height}\nTimestamp")
    )
    assert (weather.elevation_m, weather.wind_height_m) == pytest.approx((304.8, metres))


def test_the_wind_of_nsrdb_version_2_is_at_10_m():
    assert [read_site(sam(year(), source="NSRDB", version=v))[0].wind_height_m for v in ("v2.0.1", "3.2.2")] == [10, 2]


@pytest.mark.parametrize(
    ("written", "advice"),
    [
        (lambda: year()[:50].to_csv(index_label="time"), "does not say where"),
        (lambda: titled(year()[:50]).replace("Wind Speed", "Wind (Bft)"), "the unit 'Bft'"),
        (lambda: titled(year()[:50], stamp="%A"), "is not a date and time"),
        (lambda: titled(year()[::24]), "24 hours apart"),
        (lambda: sam(year()).replace("-79.95", "79.95", 1), "West is negative"),
        (lambda: epw(year()[:50]).partition("\n")[2], "LOCATION line"),
        (lambda: epw(year()[:0]), "has no rows"),
        (lambda: pvgis_csv().replace("G(h),Gb(n),Gd(h)", "G(i),H_sun,Int"), "tilted plane"),
        (lambda: '{"inputs": {"location": {"latitude": 45.0}}}', "PVGIS's JSON"),
    ],
)
def test_unreadable_weather_is_told_what_to_do(written, advice):
    assert advice in said(read(written()).findings, "refused")


@pytest.mark.parametrize("top", ["", "Latitude: 47\nLongitude: 15\n", "Latitude,Longitude\n47,15\n"])
@pytest.mark.parametrize("stamp", ["time", "Month,Day,Hour"])
@pytest.mark.parametrize("fluid", ["t_in,t_out,flow", "Inlet (C),Outlet (C)", "T1,T2,V1"])
def test_a_collectors_log_is_not_weather(top, stamp, fluid):
    text = f"{top}{stamp},GHI,DNI,DHI,Temperature,Wind,{fluid}\n1,1,1,1,1,1,1,1,1\n"
    assert not holds_weather(top_grid(text, "log.csv", ","))


def test_telling_weather_looks_only_at_the_start():
    text, start = "time,a,b,c\n" * 9_000_000, time.process_time()
    assert not holds_weather(top_grid(text, "log.csv", ","))
    assert time.process_time() - start < 0.2


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("written", [titled, sam])
def test_weather_with_no_sound_row_is_refused_without_a_warning_from_numpy(written):
    with_open_quotes = written(year()[:2]).replace("\n2019", '\n"2019')
    assert "fewer than two rows with a valid date" in said(read(with_open_quotes).findings, "refused")
