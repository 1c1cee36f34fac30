"""OG-300 against NREL's SAM, f-chart, the paper's site factors and the energy factors."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from calib.companions import fchart
from calib.constants import KWH, WATER_CP
from calib.physics.modifier import Modifier
from calib.rating.og300_annual import Site, simulate_year
from calib.rating.og300_daily import rate_one_day
from calib.rating.simulation.heater import Heater
from calib.rating.simulation.tank import AUXILIARY, LOAD, balance_error
from calib.records.settings import Settings, Simulation, SiteWind
from calib.records.system import STANDARD_ENERGY_FACTORS, System
from calib.records.weather import Weather
from calib.validation.check import Check

SETTINGS = Settings()
SAM_CHECK = Heater(
    System(
        system_id="sam-check",
        collector_id="plain-glazed",
        tank_l=300,
        tank_ua_w_k=2.61,
        flow_kg_s=0.08,
        auxiliary="ideal",
    ),
    panel_area=4.0,
    test_capacity=0.02 * WATER_CP,
    modifier=Modifier(0.1),
    curves=np.array([[0.72, 4.5, 0.0, 0.0, 0.0]]),
)
# SAM 7.1 on that system: site, in-plane kWh/m², load in kWh, solar fraction; by the weather file's stem.
SAM = {
    "chicago_il_725300_TMY3": ("Chicago", 1594, 3961, 0.617),
    "denver_co_725650_TMY3": ("Denver", 1964, 3869, 0.772),
    "fargo_nd_mts1_60_tmy": ("Fargo", 1679, 4426, 0.607),
    "phoenix_az_23183": ("Phoenix TMY2", 2398, 2667, 0.928),
    "phoenix_az_psmv3_60_tmy": ("Phoenix NSRDB", 2429, 2727, 0.946),
    "723170TYA": ("Greensboro", 1778, 3503, 0.732),
    "12839": ("Miami", 1915, 2482, 0.908),
    "703165TY": ("Sand Point", 1016, 4535, 0.377),
}
TABLE_4 = {
    ("sherman_grimsrud", "IV", "V"): (0.16, 0.19, 0.21),
    ("sherman_grimsrud", "IV", "IV"): (0.28, 0.34, 0.38),
    ("sherman_grimsrud", "III", "IV"): (0.38, 0.44, 0.49),
    ("ashrae", "city", None): (0.30, 0.38, 0.45),
    ("ashrae", "rural", None): (0.55, 0.64, 0.72),
    ("ashrae", "airport", None): (0.84, 0.93, 1.00),
}


def site_factors() -> Iterator[Check]:
    """Yield the checks of both site-wind models against the paper's Table 4."""
    for (model, terrain, shielding), factors in TABLE_4.items():
        for height, published in zip((3, 6, 10), factors, strict=True):
            ours = SiteWind(model=model, terrain=terrain, shielding=shielding, height_m=height).site_factor()
            name = f"{model} {'/'.join(filter(None, (terrain, shielding)))}, {height} m"
            yield Check("Burch and Casey, Table 4", name, "published", published, ours, 0.01)


def one_day() -> Iterator[Check]:
    """Yield the checks of the one-day rating in its limits: with no sun, and with next to no collector."""
    group = "OG-300 one day"
    dark = SETTINGS.one_day.model_copy(update={"irradiance_w_m2": (), "incidence_deg": ()})
    for name in ("electric", "gas"):
        # With no loss the solar tank takes nothing from the room, which leaves the reference heater alone.
        heater = replace(SAM_CHECK, system=SAM_CHECK.system.model_copy(update={"auxiliary": name, "tank_ua_w_k": 0.0}))
        [rating] = rate_one_day([heater], dark, SETTINGS.simulation)
        yield Check(
            group, f"{name} heater with no sun, SEF", "law", STANDARD_ENERGY_FACTORS[name], rating.sef or 0.0, 0.001
        )
    yield Check(group, "delivered, kWh", "published", 12.03, rating.accounts[LOAD] / KWH, 0.005, relative=True)
    for circulation in System.choices_of("circulation"):
        changes = {"circulation": circulation, "layout": "one_tank", "auxiliary": "gas", "flow_kg_s": 2e-5}
        heater = replace(SAM_CHECK, panel_area=0.001, system=SAM_CHECK.system.model_copy(update=changes))
        [rating] = rate_one_day([heater], SETTINGS.one_day, SETTINGS.simulation)
        yield Check(group, f"{circulation}, no collector, sun's share", "law", 0, rating.sun_share, 0.01)


def annual(weathers: Sequence[Weather]) -> Iterator[Check]:
    """Yield the checks of one system's year against SAM and f-chart, at each site for which SAM's result is known."""
    for weather in weathers:
        if weather.site_id not in SAM:
            continue
        name, irradiation, load, fraction = SAM[weather.site_id]
        site, group = Site(weather, SETTINGS.load, SETTINGS.site_wind), "OG-300 annual, sam-check"
        year, fine = (simulate_year([SAM_CHECK], site, Simulation(step_s=step))[0].sum(axis=0) for step in (300, 150))
        ours = 1 - year[AUXILIARY] / year[LOAD]
        in_plane = site.irradiation(30, 180).sum()
        yield Check(group, f"{name}, in-plane kWh/m²", "tool", irradiation, in_plane, 0.02, relative=True)
        yield Check(group, f"{name}, load in kWh", "tool", load, year[LOAD] / KWH, 0.02, relative=True)
        yield Check(group, f"{name}, solar fraction", "tool", fraction, ours, 0.03)
        yield Check(group, f"{name}, energy balance in %", "law", 0, 100 * float(balance_error(year)), 0.1)
        at_half_step = 1 - fine[AUXILIARY] / fine[LOAD]
        yield Check(group, f"{name}, fraction at half the step", "law", ours, at_half_step, 0.005, relative=True)
        chart = fchart.for_heater(SAM_CHECK, site, glazed=True)
        note = None if chart.in_range.all() else f"{np.sum(~chart.in_range)} months are outside f-chart's range"
        by_chart = np.average(chart.fraction, weights=site.load)
        yield Check("f-chart, sam-check", f"{name}, solar fraction", "tool", by_chart, ours, note=note)
