"""A system: a solar water heater as its record describes it."""

from typing import Literal

from pydantic import ValidationInfo, field_validator
from pydantic_core import PydanticKnownError

from calib.records.base import REQUIRED, Record, column
from calib.records.collector import Fluid

TubeAxis = Literal["along_slope", "across"]
Circulation = Literal["pumped", "thermosiphon", "integral"]

_TANK_AND_LOOP = ("layout", "tank_ua_w_k", "tank_outdoors", "inlet", "loop_fluid", "hx_effectiveness", "pipe_ua_w_k")
_PUMP = ("flow_kg_s", "pump_w")
_BUOYANCY = ("tank_rise_m", "slope_length_m", "riser_diameter_m", "pipe_length_m", "pipe_diameter_m")
_NOT_USED = {"pumped": _BUOYANCY, "thermosiphon": _PUMP, "integral": (*_TANK_AND_LOOP, *_PUMP, *_BUOYANCY)}


class System(Record):
    system_id: str = column("Name or certificate number, unique in a run", default=REQUIRED, min_length=1)
    revision: str | None = column("A number, or a date as 2026-12-20. Of several records with one id, the latest wins.")
    collector_id: str = column("The collector that it uses", default=REQUIRED, min_length=1)
    collector_count: int = column("Panels, in parallel", default=1, ge=1, le=1000)
    circulation: Circulation = column(
        "`pumped`, `thermosiphon`, or `integral` (the collector holds the water)", default="pumped"
    )
    layout: Literal["two_tank", "one_tank"] = column("`two_tank` or `one_tank`", default="two_tank")
    tank_l: float = column("Volume of the solar tank, or of all the integral units", "L", REQUIRED, ge=10, le=100_000)
    tank_ua_w_k: float = column("Its heat loss coefficient, without a flue", "W/K", 2.6, ge=0, le=200)
    flow_kg_s: float | None = column(
        "Flow in the whole collector loop; required if it is pumped", "kg/s", ge=1e-6, le=1000, validate_default=True
    )
    loop_fluid: Fluid = column("Fluid in the loop; glycol is taken as 40% by mass", default="water")
    hx_effectiveness: float = column("Heat exchanger effectiveness; 1 if none", default=1.0, ge=0.01, le=1)
    pipe_ua_w_k: float = column("Heat loss coefficient of both pipes together", "W/K", 0.0, ge=0, le=500)
    pump_w: float = column("Electric power of the pump", "W", 0.0, ge=0, le=10_000)
    auxiliary: Literal["electric", "gas", "ideal"] = column(
        "`electric`, `gas`, or `ideal` (in line, no losses)", default="electric"
    )
    tilt_deg: float = column("Tilt from horizontal", "deg", 30.0, ge=0, le=90)
    azimuth_deg: float = column("Direction faced, clockwise from north", "deg", 180.0, ge=0, le=360)
    tube_axis: TubeAxis = column(
        "How a tubular collector's tubes lie: `along_slope` or `across`", default="along_slope"
    )
    inlet: Literal["fixed", "stratifying"] = column(
        "`fixed`, or `stratifying` if a device lets the loop's water settle at its own level", default="fixed"
    )
    tank_outdoors: bool = column("True if the solar tank stands in the open air", default=False)
    heated_share: float = column("One tank: the share of it above the element or burner", default=0.375, gt=0, le=1)
    flue_ua_w_k: float = column("One tank, gas: heat loss coefficient of the flue", "W/K", 2.4, ge=0, le=50)
    tank_rise_m: float = column("Thermosiphon: the tank's bottom above the collector's top", "m", 0.0, ge=-1, le=20)
    slope_length_m: float = column("Thermosiphon: the collector's length up the slope", "m", 2.0, ge=0.2, le=20)
    riser_diameter_m: float = column("Thermosiphon: bore of the collector's tubes", "m", 0.01, ge=0.002, le=0.1)
    pipe_length_m: float = column("Thermosiphon: length of both pipes together", "m", 5.0, ge=0.1, le=200)
    pipe_diameter_m: float = column("Thermosiphon: bore of the pipes", "m", 0.02, ge=0.004, le=0.2)

    @field_validator("flow_kg_s")
    @classmethod
    def _a_pump_has_a_flow(cls, flow: float | None, info: ValidationInfo) -> float | None:
        if flow is None and info.data.get("circulation") == "pumped":
            raise PydanticKnownError("missing")
        return flow

    @property
    def heats_solar_tank(self) -> bool:
        """Whether the auxiliary heater is in the solar tank. Integral storage only ever preheats."""
        return self.layout == "one_tank" and self.auxiliary != "ideal" and self.circulation != "integral"

    def not_used(self) -> list[str]:
        """The columns that play no part in this kind of system."""
        no_element = [] if self.heats_solar_tank else ["heated_share"]
        no_flue = [] if self.heats_solar_tank and self.auxiliary == "gas" else ["flue_ua_w_k"]
        return [*_NOT_USED[self.circulation], *no_element, *no_flue]

    def unstated(self, tubular: bool) -> list[str]:
        """The columns that took their default, of those that matter with this kind of system and collector."""
        given = self.model_fields_set | {"revision", *self.not_used()} | (set() if tubular else {"tube_axis"})
        return [name for name in self.columns() if name not in given]
