"""A system: a solar water heater as its record describes it."""

from typing import Literal

from calib.records.base import REQUIRED, Record, column
from calib.records.collector import Fluid

TubeAxis = Literal["along_slope", "across"]


class System(Record):
    system_id: str = column("Name or certificate number, unique in a run", default=REQUIRED, min_length=1)
    revision: str | None = column("A number, or a date as 2026-12-20. Of several records with one id, the latest wins.")
    collector_id: str = column("The collector that it uses", default=REQUIRED, min_length=1)
    collector_count: int = column("Panels, in parallel", default=1, ge=1, le=1000)
    layout: Literal["two_tank", "one_tank"] = column("`two_tank` or `one_tank`", default="two_tank")
    tank_l: float = column("Volume of the solar tank", "L", REQUIRED, ge=10, le=100_000)
    tank_ua_w_k: float = column("Its heat loss coefficient", "W/K", 2.6, ge=0, le=200)
    flow_kg_s: float = column("Flow in the whole collector loop", "kg/s", REQUIRED, ge=1e-6, le=1000)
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

    def unstated(self, tubular: bool) -> list[str]:
        """The columns that took their default, of those that matter with this kind of collector."""
        given = self.model_fields_set | {"revision"} | (set() if tubular else {"tube_axis"})
        return [name for name in self.columns() if name not in given]
