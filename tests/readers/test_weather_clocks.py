"""Weather is put on its true clock. Expected values are planted, or are those of the file that a form comes from."""

import numpy as np
import pandas as pd
import pytest

from calib.rating.og300_annual import sun_of
from tests.readers.weather_files import (
    PLACES,
    assert_same_weather,
    epw,
    pvgis_csv,
    pvgis_epw,
    read_site,
    sam,
    titled,
    year,
)
from tests.support import real_data
from warehouse.readers.sources.files import example_weather


def east_and_west(weather):
    sun = sun_of(weather)
    return [(plane.beam + plane.diffuse).sum() / 1000 for plane in (sun.on_plane(45, 90), sun.on_plane(45, 270))]


def noon(weather):
    """The local hour that the light is centred on."""
    return np.average(np.arange(8760) % 24 + 0.5 + weather.sun_offset_h, weights=weather.ghi)


def assert_on_time(weather, place):
    _, longitude, zone = PLACES[place]
    assert (weather.utc_offset_h, noon(weather)) == pytest.approx((zone, 12 + zone - longitude / 15), abs=0.03)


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
    weather, codes = read_site(written())
    assert_on_time(weather, place)
    assert note is None or note in codes["note"]
    assert warning in codes["warning"] if warning else not codes["warning"]


def test_instants_and_means_of_one_sky_light_a_plane_alike():
    instants, means = (east_and_west(read_site(sam(year(light_at=at)))[0]) for at in (0, 30))
    assert instants == pytest.approx(means, rel=0.005)


@pytest.mark.parametrize(
    ("name", "expected", "within"),
    [
        ("pvgis_45n_8e.epw", [1251, 1297], 1),
        ("pvgis_45n_8e.csv", [1251, 1297], 1),
        ("nsrdb_30min.csv", [1620, 1474], 5),
    ],
)
def test_real_files_light_east_and_west_planes_as_a_separate_calculation_does(name, expected, within):
    """Expected: a separate calculation, with the sun at each row's own instant."""
    weather, codes = read_site(real_data(f"weather_clocks/{name}").read_bytes())
    assert east_and_west(weather) == pytest.approx(expected, abs=within)
    assert not codes["warning"]


CHICAGO, TMY2, NSRDB, FARGO = (
    "weather/chicago_il_725300_TMY3.epw", "weather/phoenix_az_23183.tm2", "weather/phoenix_az_psmv3_60_tmy.csv",
    "weather/fargo_nd_mts1_60_tmy.csv",
)  # fmt: skip


@pytest.mark.parametrize(
    "name", [CHICAGO, TMY2, NSRDB, FARGO, "weather/denver_co_725650_TMY3.epw", "yield/athens.csv", 0, 1, 2]
)
def test_sound_files_are_left_alone(name):
    weather, codes = read_site(
        (real_data(name) if isinstance(name, str) else example_weather()[name].path).read_bytes()
    )
    assert weather.sun_offset_h == 0
    assert codes["note"] | codes["warning"] <= {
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
def test_a_real_site_reads_the_same_in_another_form(name):
    source, rewritten = DERIVED[name]
    text = real_data(source).read_text()
    (weather, _), (original, _) = read_site("\n".join(rewritten(text.splitlines()))), read_site(text)
    assert_same_weather(weather, original, 1 if name == "no GHI" else 1e-9)
    assert weather.wind_height_m == (10 if name == "version 2" else original.wind_height_m)


def test_a_real_year_in_utc_far_from_greenwich_is_moved_to_local_time():
    rows = epw_rows(real_data(CHICAGO).read_text().splitlines())

    def in_asia(zone):
        moved = rows[8 - zone :] + rows[: 8 - zone]
        top = f"Source,Lat,Lon,Time Zone\nNSRDB,41.98,122.08,{zone}\nMonth,Day,Hour,Minute,GHI,DNI,DHI,Tdry,Wspd\n"
        return top + "".join(
            f"{r[1]},{r[2]},{int(r[3]) - 1},30,{v[13]},{v[14]},{v[15]},{v[6]},{v[21]}\n"
            for r, v in zip(rows, moved, strict=True)
        )

    (utc, codes), (local, _) = read_site(in_asia(0)), read_site(in_asia(8))
    assert_same_weather(utc, local)
    assert "weather_in_utc" in codes["note"]
