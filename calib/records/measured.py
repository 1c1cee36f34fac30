"""Rows of a collector test, and rows of conditions for the what-if commands."""

from typing import Literal

from calib.records.base import REQUIRED, Record, column


class MeasuredPoint(Record):
    collector_id: str = column("The collector under test", default=REQUIRED, min_length=1)
    test: Literal["efficiency", "time_constant"] | None = column(
        "`efficiency` or `time_constant`; if empty, a shading test is recognised from its readings"
    )
    time: str | None = column("Date and time, in any common format")
    time_s: float | None = column("Time in seconds from any origin; filled from `time`", "s")
    irradiance_w_m2: float = column("Global irradiance in the collector plane", "W/m²", REQUIRED, ge=-50, le=2000)
    diffuse_w_m2: float | None = column("Diffuse part of that irradiance", "W/m²", ge=-50, le=2000)
    incidence_deg: float | None = column("Angle of incidence of the beam, on either side", "deg", ge=-180, le=180)
    longwave_w_m2: float | None = column("Long-wave irradiance in the collector plane", "W/m²", ge=0, le=1500)
    wind_m_s: float | None = column("Wind over the collector", "m/s", ge=0, le=40)
    t_amb_c: float = column("Air temperature", "°C", REQUIRED, ge=-60, le=70)
    t_in_c: float = column("Inlet temperature", "°C", REQUIRED, ge=-40, le=250)
    t_out_c: float | None = column("Outlet temperature", "°C", ge=-40, le=250)
    t_rise_k: float | None = column("Outlet minus inlet, in place of `t_out_c`", "K", ge=-100, le=150)
    t_mean_c: float | None = column("Mean fluid temperature, checked against the others", "°C", ge=-40, le=250)
    flow_kg_s: float | None = column("Mass flow", "kg/s", ge=0, le=900)
    flow_l_s: float | None = column("Volume flow at the inlet, in place of `flow_kg_s`", "L/s", ge=0, le=900)
    efficiency: float | None = column("Efficiency, as a fraction", ge=-5, le=5)
    exclude: bool | None = column(
        "The laboratory's own flag: a row with anything here but 0, false or no is not fitted"
    )


class Conditions(Record):
    """One moment, or one hour of a day, for `predict`."""

    period: str | None = column("A label, such as `9-10`")
    hours: float = column("Duration", "h", 1.0, gt=0, le=24)
    irradiance_w_m2: float = column("Global irradiance in the collector plane", "W/m²", REQUIRED, ge=0, le=2000)
    diffuse_w_m2: float = column("Diffuse part of that irradiance", "W/m²", 0.0, ge=0, le=2000)
    incidence_deg: float = column("Angle of incidence of the beam", "deg", 0.0, ge=0, le=180)
    t_in_c: float = column("Inlet temperature", "°C", REQUIRED, ge=-30, le=200)
    t_amb_c: float = column("Air temperature", "°C", REQUIRED, ge=-60, le=60)
    t_sky_c: float | None = column("Sky temperature; as in the test if empty", "°C", ge=-100, le=60)
    wind_m_s: float | None = column("Wind; as in the test if empty", "m/s", ge=0, le=30)
    tilt_deg: float | None = column("Tilt; as in the test if empty", "deg", ge=0, le=90)
    flow_kg_s_m2: float | None = column("Flow; as in the test if empty", "kg/s/m²", ge=1e-4, le=1)
    fluid: Literal["water", "propylene_glycol", "ethylene_glycol"] | None = column("Fluid; as in the test if empty")
    k_loss: float | None = column("Heat loss modifier K_UL, to replace the calculated one", gt=0, le=10)
    k_incidence: float | None = column("Incidence angle modifier, to replace the collector's", ge=0, le=3)


class Month(Record):
    """A row of the table that `windrate fchart` takes."""

    month: int = column("Month of the year, 1 to 12", default=REQUIRED, ge=1, le=12)
    load_kwh: float = column("Heating load of the month", "kWh", REQUIRED, gt=0)
    irradiation_kwh_m2: float = column(
        "The month's irradiation on the collector plane", "kWh/m²", REQUIRED, ge=0, le=400
    )
    t_amb_c: float = column("Mean air temperature", "°C", REQUIRED, ge=-60, le=50)
    t_mains_c: float | None = column("Mains temperature; needed only for a water heater", "°C", ge=0, le=45)
