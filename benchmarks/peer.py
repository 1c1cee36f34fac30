"""NREL's SAM water heater, through PySAM, set up as one of our heaters on the same weather and load."""

from typing import Any

import numpy as np
import pandas as pd
from PySAM import Swh

from calib.constants import HOURS, WATER_CP
from calib.physics.curve import A1, ETA0
from calib.rating.heater import Heater
from calib.rating.og300_annual import Site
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
    radius = (system.tank_l / 1000 / (4 * np.pi)) ** (1 / 3)  # SAM's tank is twice as high as it is wide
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
            "U_tank": system.tank_ua_w_k / (10 * np.pi * radius**2),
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
