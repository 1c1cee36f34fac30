"""Our annual rating beside a live run of SAM, over sites, array and tank sizes, flows and heat exchangers."""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.harness import weather_files
from benchmarks.peer import sam_model
from calib.constants import KWH
from calib.physics.modifier import Modifier
from calib.rating.og300_annual import Site, simulate_year
from calib.rating.simulation.tank import AUXILIARY, LOAD
from calib.validation.systems import SAM_CHECK, SETTINGS
from flows.in_memory import read
from warehouse.readers.sources.files import find_files

VARIANTS = {
    "sam-check": {},
    "two panels": {"collector_count": 2, "flow_kg_s": 0.16},
    "150 L tank": {"tank_l": 150, "tank_ua_w_k": 1.64},
    "600 L tank": {"tank_l": 600, "tank_ua_w_k": 4.14},
    "flow 0.02 kg/s": {"flow_kg_s": 0.02},
    "flow 0.2 kg/s": {"flow_kg_s": 0.2},
    "exchanger 0.75": {"hx_effectiveness": 0.75},
    "exchanger 0.4": {"hx_effectiveness": 0.4},
}
LARGE = {"collector_count": 3, "tank_l": 600, "tank_ua_w_k": 4.14, "tilt_deg": 55, "flow_kg_s": 0.18}


def large_system(site: Site) -> None:
    """Print how far a 9 m² system is from SAM's: as it is, with the light that SAM takes in, and if it stratifies."""
    for b0 in (0.2, 0.0):
        system = SAM_CHECK.system.model_copy(update=LARGE)
        curves = np.array([[0.69, 4.8, 0, 0, 0]])
        heater = replace(SAM_CHECK, system=system, panel_area=3.0, curves=curves, modifier=Modifier(b0=b0))
        model = sam_model(heater, site)
        model.execute()
        light = np.sum(model.Outputs.I_transmitted) / 1000 / site.weighted_irradiation(heater).sum()
        trials = {
            "as it is": heater,
            f"with SAM's light, {light:.3f} of ours": replace(heater, curves=curves * [light, 1, 1, 1, 1]),
            "stratifying": replace(heater, system=system.model_copy(update={"inlet": "stratifying"})),
        }
        years = simulate_year(list(trials.values()), site, SETTINGS.simulation).sum(axis=1)
        for name, year in zip(trials, years, strict=True):
            difference = 1 - year[AUXILIARY] / year[LOAD] - model.Outputs.solar_fraction
            print(f"{site.weather.site_id}, 9 m², b0 = {b0}, {name}: {difference:+.3f}")


def main() -> None:
    heaters = [replace(SAM_CHECK, system=SAM_CHECK.system.model_copy(update=change)) for change in VARIANTS.values()]
    rows = []
    for weather in read(find_files(weather_files())).weathers.values():
        site = Site(weather, SETTINGS.load, SETTINGS.site_wind)
        if weather.site_id.startswith("fargo"):
            large_system(site)
        years = simulate_year(heaters, site, SETTINGS.simulation).sum(axis=1)
        for name, heater, year in zip(VARIANTS, heaters, years, strict=True):
            model = sam_model(heater, site)
            model.execute()
            sam = model.Outputs
            rows.append(
                {
                    "system": name,
                    "irradiation %": 100 * (site.irradiation(30, 180).sum() * 1000 / np.sum(sam.I_incident) - 1),
                    "load %": 100 * (year[LOAD] / KWH / sam.annual_Q_auxonly - 1),
                    "solar fraction": 1 - year[AUXILIARY] / year[LOAD] - sam.solar_fraction,
                }
            )
    print(f"Ours minus SAM's, over {len(rows) // len(VARIANTS)} sites")
    print(pd.DataFrame(rows).groupby("system", sort=False).agg(["min", "max"]).round(3).to_string())


if __name__ == "__main__":
    main()
