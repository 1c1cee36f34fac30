"""Weather is put on its true clock. Expected values are planted, or are those of the file that a form comes from."""

import random
import time

import numpy as np
import pandas as pd
import pytest

from calib.physics.daylight import dew_point
from calib.rating.og300_annual import sun_of
from calib.records.codes import CODES
from tests.support import read, real_data, said
from tests.warehouse.test_mangled import mangled
from tests.warehouse.weather_files import PLACES, epw, meteonorm, pvgis_csv, pvgis_epw, sam, titled, year
from warehouse.readers.find.weather import holds_weather
from warehouse.readers.grids.delimited import top_grid
from warehouse.readers.sources.files import example_weather

SERIES = ("ghi", "dni", "dhi", "t_air", "wind")


def site(text):
    """The weather, and the codes of its findings by severity."""
    contents = read(text)
    assert not said(contents.findings, "refused")
    [weather] = contents.weathers.values()
    codes = {kind: {f.code for f in contents.findings if f.severity == kind} for kind in ("note", "warning")}
    return weather, codes


def east_and_west(weather):
    sun = sun_of(weather)
    return [(plane.beam + plane.diffuse).sum() / 1000 for plane in (sun.on_plane(45, 90), sun.on_plane(45, 270))]


def noon(weather):
    """The local hour that the light is centred on."""
    return np.average(np.arange(8760) % 24 + 0.5 + weather.sun_offset_h, weights=weather.ghi)


def assert_on_time(weather, place):
    _, longitude, zone = PLACES[place]
    assert (weather.utc_offset_h, noon(weather)) == pytest.approx((zone, 12 + zone - longitude / 15), abs=0.03)


def assert_same(weather, other, within=1e-9):
    for name in ("latitude", "longitude", "utc_offset_h", "sun_offset_h"):
        assert getattr(weather, name) == pytest.approx(getattr(other, name))
    assert max(np.abs(getattr(weather, name) - getattr(other, name)).mean() for name in SERIES) <= within


def with_daylight_saving(place, ahead):
    rows = year(place)
    return rows.set_axis(rows.index + pd.to_timedelta(ahead(rows.index.day_of_year).astype(int), unit="h"))


def with_offsets():
    rows = with_daylight_saving("turin", lambda day: (day > 90) & (day < 300))
    offsets = np.where(rows.index == year("turin").index, "+01:00", "+02:00")
    return titled(rows.set_axis(rows.index.strftime("%Y-%m-%dT%H:%M") + offsets), "turin")


# Name → the place, the file, and the note and the warning that it must get.
CLOCKS = {
    "PVGIS CSV": ("turin", pvgis_csv, "weather_in_utc", None),
    "PVGIS EPW": ("turin", pvgis_epw, "weather_in_utc", None),
    "PVGIS EPW, south-east": ("sydney", lambda: pvgis_epw("sydney"), "weather_in_utc", None),
    "PVGIS EPW, half-hour zone": ("delhi", lambda: pvgis_epw("delhi"), "weather_in_utc", None),
    "PVGIS EPW with no comment": (
        "nairobi", lambda: epw(year("nairobi", light_at=10.5, zone=0), "nairobi"), None, "weather_clock_corrected",
    ),
    "NSRDB at :00 and :30": ("greensboro", lambda: sam(year(minutes=30, light_at=0), source="NSRDB"), None, None),
    "instants on the hour": ("greensboro", lambda: sam(year(light_at=0)), "weather_stamps", None),
    "hour-ending stamps": ("santiago", lambda: titled(year("santiago", 60, -30, first=60), "santiago"), None, None),
    "15-minute means to their stamps": (
        "delhi", lambda: sam(year("delhi", 15, -7.5), "delhi"), "weather_stamps", None,
    ),
    "leap year, day first": ("greensboro", lambda: titled(year(number=2020), stamp="%d.%m.%Y %H:%M"), "leap_day", None),
    "twelve-hour clock": ("greensboro", lambda: titled(year(), stamp="%m/%d/%Y %I:%M %p"), None, None),
    "zone 0 in the south-east": ("sydney", lambda: sam(year("sydney", zone=0), "sydney", 0), "weather_in_utc", None),
    "UTC to a half-hour zone": ("delhi", lambda: sam(year("delhi", zone=0), "delhi", 0, 5.5), "weather_in_utc", None),
    "empty zone, local rows": ("delhi", lambda: sam(year("delhi"), "delhi", ""), "weather_zone_taken", None),
    "empty zone, UTC rows": ("greensboro", lambda: sam(year(zone=0), zone=""), "weather_in_utc", None),
    "zone 0, local rows": ("greensboro", lambda: sam(year(), zone=0), None, "weather_clock_corrected"),
    "local zone, UTC rows": ("greensboro", lambda: sam(year(zone=0)), None, "weather_clock_corrected"),
    "an hour early": ("greensboro", lambda: sam(year(light_at=90)), None, "weather_clock_corrected"),
    "stamps with their offsets": ("turin", with_offsets, None, None),
    "daylight saving in the south": (
        "sydney",
        lambda: sam(with_daylight_saving("sydney", lambda day: (day < 95) | (day > 278)), "sydney"),
        None,
        "weather_daylight_saving",
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", CLOCKS)
def test_the_light_falls_at_its_true_local_time(name):
    place, written, note, warning = CLOCKS[name]
    weather, codes = site(written())
    assert_on_time(weather, place)
    assert note is None or note in codes["note"]
    assert warning in codes["warning"] if warning else not codes["warning"]


def test_instants_and_means_of_one_sky_light_a_plane_alike():
    instants, means = (east_and_west(site(sam(year(light_at=at)))[0]) for at in (0, 30))
    assert instants == pytest.approx(means, rel=0.005)


def in_other_units():
    rows = year().assign(Temperature=year().Temperature * 1.8 + 32, GHI=year().GHI * 0.0036)
    rows["Wind Speed"] *= 3.6
    names = {"Temperature": "Air temperature (°F)", "Wind Speed": "wind_speed_10m [km/h]", "GHI": "Global (MJ/m²)"}
    return titled(rows.rename(columns=names))


def few_columns_of_tmy3():
    return (
        "1,Town,NC,-5,36.1,-79.95,100\nDate (MM/DD/YYYY),Time (HH:MM),GHI,DNI (W/m^2)),DHI,Dry-bulb,Wspd\n"
        + "".join(
            f"{at.month}/{at.day}/2021,{at.hour + 1}:00,{ghi},{dni},{dhi},{air},{wind}\n"
            for at, ghi, dni, dhi, air, _, wind in year().itertuples()
        )
    )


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
    assert_same(site(FORMS[name]())[0], site(sam(year()))[0])


def test_meteonorms_tmy2():
    assert_same(site(meteonorm())[0], site(example_weather()[1].path.read_bytes())[0])


@pytest.mark.parametrize(("absent", "within"), [("GHI", 1), ("DHI", 1), ("DNI", 9)])
def test_a_missing_component_follows_from_the_closure(absent, within):
    weather, codes = site(sam(year().drop(columns=absent)))
    assert_same(weather, site(sam(year()))[0], within)
    assert "weather_derived" in codes["note"] and not codes["warning"]


@pytest.mark.parametrize(
    ("written", "code"),
    [
        (lambda: sam(year().drop(columns=["DNI", "DHI"])), "weather_derived"),
        (lambda: sam(year().assign(DHI="0 W")), "weather_gap"),
        (lambda: sam(year(light_at=0).drop(columns="GHI")), "weather_clock"),
        (lambda: sam(year()).replace("36.1", "-36.1", 1), "weather_closure"),
        (lambda: sam(year().rename(columns={"DNI": "DHI", "DHI": "DNI"}).clip(upper=900)), "weather_closure"),
    ],
)
def test_what_the_file_does_not_settle_gets_a_warning(written, code):
    assert code in site(written())[1]["warning"]


def test_the_wind_of_nsrdb_version_2_is_at_10_m():
    assert [site(sam(year(), source="NSRDB", version=v))[0].wind_height_m for v in ("v2.0.1", "3.2.2")] == [10, 2]


def test_dew_point_against_a_psychrometric_table():
    assert dew_point(np.array([20.0, 30.0]), np.array([50.0, 100.0])) == pytest.approx([9.3, 30.0], abs=0.05)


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
    assert not holds_weather(top_grid(text, "log.csv", ",")) and time.process_time() - start < 0.2


@pytest.mark.parametrize("written", [pvgis_csv, pvgis_epw, meteonorm, in_other_units, few_columns_of_tmy3])
def test_mangled_weather_is_read_or_refused_in_our_words(written):
    data = written().encode()
    for seed in range(8, 20):
        head = mangled(data[:700], random.Random(seed))
        contents = read(head + data[700 : None if seed == 8 else 3000])
        assert contents.weathers or said(contents.findings, "refused"), seed
        assert {f.code for f in contents.findings} <= CODES.keys() - {"invalid_input", "unexpected_failure"}, seed


@pytest.mark.parametrize(
    ("name", "expected", "within"),
    [
        ("pvgis_45n_8e.epw", [1251, 1297], 1),
        ("pvgis_45n_8e.csv", [1251, 1297], 1),
        ("nsrdb_30min.csv", [1620, 1474], 5),
    ],
)
def test_real_clocks(name, expected, within):
    """Expected: a separate calculation, with the sun at each row's own instant."""
    weather, codes = site(real_data(f"weather_clocks/{name}").read_bytes())
    assert east_and_west(weather) == pytest.approx(expected, abs=within) and not codes["warning"]


CHICAGO, TMY2, NSRDB, FARGO = (
    "weather/chicago_il_725300_TMY3.epw", "weather/phoenix_az_23183.tm2", "weather/phoenix_az_psmv3_60_tmy.csv",
    "weather/fargo_nd_mts1_60_tmy.csv",
)  # fmt: skip


@pytest.mark.parametrize(
    "name", [CHICAGO, TMY2, NSRDB, FARGO, "weather/denver_co_725650_TMY3.epw", "yield/athens.csv", 0, 1, 2]
)
def test_sound_files_are_left_alone(name):
    weather, codes = site((real_data(name) if isinstance(name, str) else example_weather()[name].path).read_bytes())
    assert weather.sun_offset_h == 0 and codes["note"] | codes["warning"] <= {
        "default_taken",
        "sky_assumed",
        "weather_derived",
    }


def epw_rows(lines):
    return [line.split(",") for line in lines[8:]]


def as_tmy3(lines):
    return [
        "725300,Chicago,IL,-6,41.98,-87.92,201",
        "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),DNI (W/m^2)),DHI (W/m^2),Dry-bulb (C),Wspd (m/s)",
        *(f"{r[1]}/{r[2]}/2021,{r[3]}:00,{r[13]},{r[14]},{r[15]},{r[6]},{r[21]}" for r in epw_rows(lines)),
    ]


DERIVED = {
    "32 fields": (CHICAGO, lambda lines: lines[:8] + [",".join(row[:32]) for row in epw_rows(lines)]),
    "text after the elevation": (CHICAGO, lambda lines: [lines[0] + " | Morphed:TAS,RHS | Version: 2.1", *lines[1:]]),
    "few columns": (CHICAGO, as_tmy3),
    "Meteonorm": (TMY2, lambda lines: [" 23183 Phoenix                    -7  N 33 26 W 112  1   339", *lines[1:]]),
    "empty zone": (NSRDB, lambda lines: [lines[0], lines[1].replace(",-7,", ",,", 1), *lines[2:]]),
    "no GHI": (NSRDB, lambda lines: [*lines[:2], lines[2].replace("GHI", ""), *lines[3:]]),
    "version 2": (NSRDB, lambda lines: [line.replace("v3.0.0", "v2.0.1") for line in lines]),
    "location first": (
        FARGO,
        lambda lines: [
            "Location,City,Region,Country,Lat,Lng,tz,Elevation,Source",
            "14914,Fargo,ND,USA,46.9,-96.8,-6,274,TMY2",
            *lines[2:],
        ],
    ),
}


@pytest.mark.parametrize("name", DERIVED)
def test_real_sites_in_other_forms(name):
    source, rewritten = DERIVED[name]
    text = real_data(source).read_text()
    (weather, _), (original, _) = site("\n".join(rewritten(text.splitlines()))), site(text)
    assert_same(weather, original, 1 if name == "no GHI" else 1e-9)
    assert weather.wind_height_m == (10 if name == "version 2" else original.wind_height_m)


def test_a_real_year_in_utc_far_from_greenwich():
    rows = epw_rows(real_data(CHICAGO).read_text().splitlines())

    def in_asia(zone):
        moved = rows[8 - zone :] + rows[: 8 - zone]
        top = f"Source,Lat,Lon,Time Zone\nNSRDB,41.98,122.08,{zone}\nMonth,Day,Hour,Minute,GHI,DNI,DHI,Tdry,Wspd\n"
        return top + "".join(
            f"{r[1]},{r[2]},{int(r[3]) - 1},30,{v[13]},{v[14]},{v[15]},{v[6]},{v[21]}\n"
            for r, v in zip(rows, moved, strict=True)
        )

    (utc, codes), (local, _) = site(in_asia(0)), site(in_asia(8))
    assert_same(utc, local)
    assert "weather_in_utc" in codes["note"]
