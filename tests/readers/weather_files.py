"""Years of weather whose true clock is known, written as other programs write them."""

from functools import cache

import numpy as np
import pandas as pd
import pvlib
import pytest

from tests.support import read, said
from warehouse.readers.sources.files import example_weather

PLACES = {
    "greensboro": (36.1, -79.95, -5),
    "sydney": (-33.9, 151.2, 10),
    "santiago": (-33.4, -70.7, -4),
    "delhi": (28.6, 77.2, 5.5),
    "turin": (45.0, 8.0, 1),
    "nairobi": (-1.3, 36.8, 3),
}
SERIES = ("ghi", "dni", "dhi", "t_air", "wind")


@cache
def shipped():
    """pvlib's Greensboro."""
    [weather] = read(example_weather()[0].path.read_bytes()).weathers.values()
    return weather


@cache
def year(place="greensboro", minutes=60, light_at=30.0, zone=None, first=0, number=2019):
    """Rows every `minutes` from minute `first`, in `zone`, whose light is of `light_at` minutes after each stamp.

    The sun is pvlib's ephemeris; each day's clearness, the air and the wind are Greensboro's.
    """
    latitude, longitude, local = PLACES[place]
    zone = local if zone is None else zone
    stamps = pd.date_range(f"{number}-01-01", f"{number + 1}-01-01", freq=f"{minutes}min", inclusive="left")
    stamps += pd.Timedelta(minutes=first)
    true = stamps + pd.Timedelta(minutes=light_at - 60 * zone)
    zenith = pvlib.solarposition.ephemeris(true.tz_localize("UTC"), latitude, longitude).apparent_zenith.to_numpy()
    cos_z, here, source = np.maximum(np.cos(np.radians(zenith)), 0), true + pd.Timedelta(hours=local), shipped()
    day = np.minimum(here.day_of_year.to_numpy(), 365) - 1
    hour = day * 24 + here.hour.to_numpy()
    dni, dhi = source.dni.reshape(365, 24).max(axis=1)[day] * cos_z**0.3, 150 * cos_z**0.7
    light = {"GHI": dni * cos_z + dhi, "DNI": dni, "DHI": dhi}
    air = {"Temperature": source.t_air[hour], "Dew Point": source.t_dew[hour], "Wind Speed": source.wind[hour]}
    return pd.DataFrame(light | air, index=stamps).round(1)


def sam(rows, place="greensboro", zone=None, local="", source="Station", version=""):
    latitude, longitude, usual = PLACES[place]
    at = rows.index
    calendar = pd.DataFrame({"Year": at.year, "Month": at.month, "Day": at.day, "Hour": at.hour, "Minute": at.minute})
    return (
        "Source,Latitude,Longitude,Time Zone,Local Time Zone,Elevation,Version\n"
        f"{source},{latitude},{longitude},{usual if zone is None else zone},{local},100,{version}\n"
    ) + pd.concat([calendar, rows.reset_index(drop=True)], axis=1).to_csv(index=False, lineterminator="\n")


def titled(rows, place="greensboro", stamp="%Y-%m-%d %H:%M"):
    latitude, longitude, zone = PLACES[place]
    north, east = f"{abs(latitude)} {'NS'[latitude < 0]}", f"{abs(longitude)} {'EW'[longitude < 0]}"
    top = f"Roof station\n\nLatitude: {north}\nLongitude: {east}\nTime zone: UTC{zone:+g}\n"
    return top + rows.to_csv(index_label="Timestamp", date_format=stamp, lineterminator="\n")


def pvgis_csv(place="turin"):
    latitude, longitude, _ = PLACES[place]
    rows = year(place, light_at=10.5, zone=0).set_axis(["G(h)", "Gb(n)", "Gd(h)", "T2m", "RH", "WS10m"], axis=1)
    return (
        f"Latitude (decimal degrees): {latitude}\nLongitude (decimal degrees): {longitude}\nElevation (m): 250.0\n"
        "Irradiance Time Offset (h): 0.175\nmonth,year\n1,2018\n2,2007\n"
        + rows.assign(RH=60).to_csv(index_label="time(UTC)", date_format="%Y%m%d:%H%M", lineterminator="\n")
        + "\nT2m: 2-m air temperature (degree Celsius)\n\nPVGIS (c) European Union, 2001-2025\n"
    )


def epw(rows, place="greensboro", comment="", remark=""):
    """With 32 fields to a row, of the usual 35."""
    latitude, longitude, zone = PLACES[place]
    head = f"LOCATION,Town,-,-,-,1,{latitude},{longitude},{zone},100{remark}\nCOMMENTS 2,{comment}\nDATA PERIODS,1\n"
    return head + "".join(
        f"{at.year},{at.month},{at.day},{at.hour + 1},0,?,{air},{dew},50,99000,0,0,9999,{ghi},{dni},{dhi},"
        f"0,0,0,0,0,{wind},99,99,9,9,9,9,9,0,0,88\n"
        for at, ghi, dni, dhi, air, dew, wind in rows.itertuples()
    )


def pvgis_epw(place="turin"):
    return epw(year(place, light_at=10.5, zone=0), place, "Irradiance Time Offset (h):-0.825")


def meteonorm():
    lines = example_weather()[1].path.read_text().splitlines()
    return "\n".join([" 12839 Miami                      -5  N 25 48 W  80 16     2", *lines[1:]])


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


def read_site(text):
    """The weather, and the codes of its findings by severity."""
    contents = read(text)
    assert not said(contents.findings, "refused")
    [weather] = contents.weathers.values()
    codes = {kind: {f.code for f in contents.findings if f.severity == kind} for kind in ("note", "warning")}
    return weather, codes


def assert_same_weather(weather, other, within=1e-9):
    for name in ("latitude", "longitude", "utc_offset_h", "sun_offset_h"):
        assert getattr(weather, name) == pytest.approx(getattr(other, name))
    assert max(np.abs(getattr(weather, name) - getattr(other, name)).mean() for name in SERIES) <= within
