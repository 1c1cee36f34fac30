"""A system: a solar water heater as its record describes it."""

from datetime import date
from typing import Any, Literal

import numpy as np
from pydantic import ValidationInfo, field_validator
from pydantic_core import PydanticKnownError

from calib.constants import GALLON_L
from calib.physics.tank_shape import TankShape, usual_length
from calib.records.base import REQUIRED, Record, column
from calib.records.collector import Fluid

TubeAxis = Literal["along_slope", "across"]
Circulation = Literal["pumped", "drainback", "thermosiphon", "integral"]

STANDARD_ENERGY_FACTORS = {"electric": 0.9, "gas": 0.6, "ideal": 1.0}  # SRCC's
TANKLESS_ENERGY_FACTORS = {"electric": 0.98, "gas": 0.82, "ideal": 1.0}
SMALLEST_BACKUP_L = 2 * GALLON_L  # the federal test calls a smaller heater instantaneous
MOST_TANKS_IN_SERIES = 32
THINNEST_LAYER = 0.01  # of the tank, above or below an element; a thinner one would need too short a time step

# The columns that each kind of circulation ignores.
_TANK = ("layout", "tank_ua_w_k", "tank_outdoors", "tank_horizontal", "tank_length_m", "inlet")
_LOOP = ("loop_fluid", "hx_effectiveness", "pipe_ua_w_k")
_PUMP = ("flow_kg_s", "pump_w")
_BUOYANCY = ("tank_rise_m", "slope_length_m", "riser_diameter_m", "pipe_length_m", "pipe_diameter_m", "check_valve")
_NOT_USED = {
    "pumped": (*_BUOYANCY, "tanks_in_series"),
    "drainback": (*_BUOYANCY, "tanks_in_series"),
    "thermosiphon": (*_PUMP, "tanks_in_series"),
    "integral": (*_TANK, *_LOOP, *_PUMP, *_BUOYANCY),
}


class System(Record):
    system_id: str = column("Name or certificate number, unique in a run", default=REQUIRED, min_length=1)
    revision: str | None = column("Version of the record: a number, a letter or a date. The latest is rated.")
    collector_id: str = column("Id of the system's collector", default=REQUIRED, min_length=1)
    collector_count: int = column("Number of panels, connected in parallel", default=1, ge=1, le=1000)
    circulation: Circulation = column(
        "`pumped`, `drainback` (pumped, and empty when it stops), `thermosiphon`, or `integral` (the collector holds "
        "the water)",
        default="pumped",
    )
    layout: Literal["two_tank", "one_tank"] = column(
        "`two_tank` (a separate backup heater) or `one_tank` (the backup heats the solar tank)", default="two_tank"
    )
    tank_l: float = column("Volume of the solar tank, or of all the integral units", "L", REQUIRED, ge=10, le=100_000)
    tank_ua_w_k: float = column("Heat loss coefficient of the solar tank, without a flue", "W/K", 2.6, ge=0, le=200)
    flow_kg_s: float | None = column(
        "Flow in the whole collector loop; required if it is pumped", "kg/s", ge=1e-6, le=1000, validate_default=True
    )
    loop_fluid: Fluid = column("Fluid in the loop; glycol is taken as 40% by mass", default="water")
    hx_effectiveness: float = column("Heat exchanger effectiveness; 1 if none", default=1.0, ge=0.01, le=1)
    pipe_ua_w_k: float = column("Heat loss coefficient of both pipes together", "W/K", 0.0, ge=0, le=500)
    pump_w: float = column("Electric power of the pump", "W", 0.0, ge=0, le=10_000)
    auxiliary: Literal["electric", "gas", "propane", "ideal"] = column(
        "Backup heater: `electric`, `gas`, `propane` (rated as gas), or `ideal` (in line, no losses)",
        default="electric",
    )
    tilt_deg: float = column("Tilt from horizontal", "deg", 30.0, ge=0, le=90)
    azimuth_deg: float = column("Direction faced, clockwise from north", "deg", 180.0, ge=0, le=360)
    tube_axis: TubeAxis = column(
        "How a tubular collector's tubes lie: `along_slope` or `across`", default="along_slope"
    )
    inlet: Literal["fixed", "stratifying"] = column(
        "Tank inlet: `fixed`, or `stratifying` if a device lets incoming water settle at its own temperature",
        default="fixed",
    )
    tank_outdoors: bool = column("True if the solar tank stands in the open air", default=False)
    heated_share: float = column(
        "One tank: share of the volume above the element or burner; 1 if that is at the bottom",
        default=0.375,
        gt=0,
        le=1,
    )
    flue_ua_w_k: float = column("One tank, gas: heat loss coefficient of the flue", "W/K", 2.4, ge=0, le=50)
    tank_rise_m: float = column("Thermosiphon: height from collector top to tank bottom", "m", 0.0, ge=-1, le=20)
    slope_length_m: float = column("Thermosiphon: the collector's length up the slope", "m", 2.0, ge=0.2, le=20)
    riser_diameter_m: float = column("Thermosiphon: bore of the collector's tubes", "m", 0.01, ge=0.002, le=0.1)
    pipe_length_m: float = column("Thermosiphon: length of both pipes together", "m", 5.0, ge=0.1, le=200)
    pipe_diameter_m: float = column("Thermosiphon: bore of the pipes", "m", 0.02, ge=0.004, le=0.2)
    check_valve: bool = column("Thermosiphon: true if a valve stops it from running backwards", default=False)
    tanks_in_series: int = column(
        "Integral: number of tubes or tanks in series", default=1, ge=1, le=MOST_TANKS_IN_SERIES
    )
    backup_l: float | None = column(
        "Two tanks: volume of the backup heater, by default 50 gallons. Give 0 for a tankless one; any volume "
        "under 2 gallons counts as tankless.",
        "L",
        ge=0,
        le=100_000,
    )
    backup_energy_factor: float | None = column(
        "Two tanks: the backup's energy factor, by default 0.9 (electric) or 0.6 (gas); if tankless, 0.98 or 0.82",
        ge=0.2,
        le=1,
    )
    tank_horizontal: bool | None = column("True if the solar tank lies on its side; by default a thermosiphon's does")
    tank_length_m: float | None = column(
        "Axial length of the solar tank; by default 3 diameters if upright, and 4 if horizontal", "m", ge=0.2, le=20
    )
    manufacturer: str | None = column("Who holds the system's certificate; by default, the maker of its collector")
    model: str | None = column("Model name")
    expires: date | None = column("The last day on which the certificate is valid")

    @field_validator("flow_kg_s")
    @classmethod
    def _a_pump_has_a_flow(cls, flow: float | None, info: ValidationInfo) -> float | None:
        if flow is None and info.data.get("circulation") in ("pumped", "drainback"):
            raise PydanticKnownError("missing")
        return flow

    @property
    def uses_collector_id(self) -> str:
        return self.collector_id

    @property
    def is_pumped(self) -> bool:
        return self.circulation in ("pumped", "drainback")

    @property
    def fuel(self) -> str:
        """Return `electric`, `gas` or `ideal`."""
        return "gas" if self.auxiliary == "propane" else self.auxiliary

    @property
    def is_tankless(self) -> bool:
        return self.backup_l is not None and self.backup_l < SMALLEST_BACKUP_L

    def taken(self, name: str) -> Any:
        """Return the value of a column that the rating uses: the stated one, or a default that depends on others."""
        stated = getattr(self, name)
        if name == "heated_share":
            if stated > 1 - THINNEST_LAYER / 2:
                return 1.0
            return min(max(stated, THINNEST_LAYER), 1 - THINNEST_LAYER)
        if stated is not None:
            return stated
        if name == "backup_l":
            return 50 * GALLON_L
        if name == "backup_energy_factor":
            return (TANKLESS_ENERGY_FACTORS if self.is_tankless else STANDARD_ENERGY_FACTORS)[self.fuel]
        if name == "tank_horizontal":
            return self.circulation == "thermosiphon"
        if name == "tank_length_m":
            return usual_length(self.tank_l / 1000, self.taken("tank_horizontal"))
        return None

    @property
    def tank_shape(self) -> TankShape:
        return TankShape(self.tank_l / 1000, self.taken("tank_length_m"), self.taken("tank_horizontal"))

    @property
    def return_height_m(self) -> float:
        """Return how far above the tank's bottom the loop returns: at its top, or just under the element."""
        above = self.taken("heated_share") if self.heats_solar_tank else 0.0
        (depth, tank_height), _ = self.tank_shape.cut(np.array([above, 1.0]))
        return float(tank_height - depth)

    @property
    def heats_solar_tank(self) -> bool:
        """Return whether the backup heater is in the solar tank. Integral storage only ever preheats."""
        return self.layout == "one_tank" and self.auxiliary != "ideal" and self.circulation != "integral"

    def not_used(self) -> list[str]:
        """Return the columns that play no part in this kind of system."""
        unused = list(_NOT_USED[self.circulation])
        if not self.heats_solar_tank:
            unused.append("heated_share")
        if not self.heats_solar_tank or self.fuel != "gas":
            unused.append("flue_ua_w_k")
        if self.heats_solar_tank or self.fuel == "ideal":
            unused += ["backup_l", "backup_energy_factor"]
        return unused

    def unstated(self, tubular: bool) -> list[str]:
        """Return the columns that matter to this system but are not stated. `tubular` describes its collector."""
        skipped = {"revision", "manufacturer", "model", "expires", *self.model_fields_set, *self.not_used()}
        if not tubular:
            skipped.add("tube_axis")
        return [name for name in self.columns() if name not in skipped]
