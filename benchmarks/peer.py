"""NREL's SAM water heater, through PySAM, set up as one of our heaters on the same weather and load."""

from typing import Any

import numpy as np
import pandas as pd
from PySAM import Swh

from calib.constants import HOURS, WATER_CP
from calib.physics.curve import A1, ETA0
from calib.rating.og300_annual import Site
from calib.rating.simulation.heater import Heater
from calib.records.weather import Weather


def _resource(weather: Weather) -> dict[str, Any]:
    times = pd.date_range("2001-01-01 00:30", periods=HOURS, freq="h")
    series = {"dn": weather.dni, "df": weather.dhi, "gh": weather.ghi, "tdry": weather.t_air, "wspd": weather.wind}
    series |= {name: getattr(times, name).to_numpy() for name in ("year", "month", "day", "hour", "minute")}
    place = {"lat": weather.latitude, "lon": weather.longitude, "tz": weather.utc_offset_h, "elev": weather.elevation_m}
    return place | {name: values.tolist() for name, values in series.items()}


def sam_model(heater: Heater, site: Site) -> Any:
    """With its weather in memory. SAM works out its own mains temperature."""
    system, model = heater.system, Swh.default("SolarWaterHeatingNone")
    model.SolarResource.solar_resource_data = _resource(site.weather)
    height = system.tank_shape.length_m  # SAM's tank is always upright
    radius = np.sqrt(system.tank_l / 1000 / (np.pi * height))
    model.SWH.assign(
        {
            "FRta": heater.curves[0, ETA0],
            "FRUL": heater.curves[0, A1],
            "iam": heater.modifier.b0,
            "area_coll": heater.panel_area,
            "ncoll": system.collector_count,
            "test_flow": heater.test_capacity / WATER_CP * heater.panel_area,
            "mdot": system.flow_kg_s,
            "fluid": 0,
            "test_fluid": 0,
            "hx_eff": system.hx_effectiveness,
            "V_tank": system.tank_l / 1000,
            "tank_h2d_ratio": height / (2 * radius),
            "U_tank": system.tank_ua_w_k / (2 * np.pi * radius * (radius + height)),
            "pipe_length": 1e-3,
            "pump_power": 1e-6,
            "tilt": system.tilt_deg,
            "azimuth": system.azimuth_deg,
            "sky_model": 2,
            "T_set": site.schedule.t_set,
            "T_room": site.schedule.t_room,
            "scaled_draw": site.schedule.draw_kg.tolist(),
        }
    )
    return model
