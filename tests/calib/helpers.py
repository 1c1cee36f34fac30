"""The collectors, test data and heaters that the tests of the science share."""

from dataclasses import replace

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from calib.fitting.calibrate import calibrate
from calib.physics import fluids
from calib.rating import og100
from calib.rating.correction import WINDS, Correction
from calib.rating.og300_annual import simulate_year, without_solar
from calib.rating.og300_daily import rate_one_day
from calib.rating.simulation.tank import AUXILIARY, COLLECTED, PUMP, Schedule, blocks
from calib.rating.simulation.tank_kernel import BEAM, LIGHT_COLUMNS
from calib.records.measured import MeasuredPoint
from calib.records.settings import Simulation
from calib.results.systems import Versions, rate_days, rate_years
from calib.testdata.reduction import reduce_test
from calib.validation.systems import SAM_CHECK
from tests.support import CASES, GLAZED, SETTINGS, UNGLAZED, collector, panel

RATINGS = CASES / "ratings"
TUBULAR = GLAZED | {"kind": "tubular", "eta0": 0.5, "a1": 1.2}
WIND = SETTINGS.rating_wind_m_s
WIND_TESTED = {**UNGLAZED, "standard": "iso9806:1995", "a1": 11, "a3": 4.5, "a6": 0.03}
RIG = {"kind": "unglazed", "standard": "iso9806:2013", "temperature_basis": "mean", "gross_area_m2": 1.66}
POOL_PANEL = np.array([0.9, 11, 0, 0.9, 0]) + np.outer(WINDS, [-0.03, 4.5, 0, -0.03, 0])
STEP = 300.0  # s

# The figures of any ordinary collector: glazed, unglazed at one wind, or unglazed with wind terms.
curves = st.one_of(
    st.fixed_dictionaries({"eta0": st.floats(0.4, 0.8), "a1": st.floats(2, 8), "a2": st.floats(0, 0.03)}).map(
        GLAZED.__or__
    ),
    st.fixed_dictionaries({"eta0": st.floats(0.07, 0.95), "a1": st.floats(2, 28)}).map(UNGLAZED.__or__),
    st.fixed_dictionaries({"a3": st.floats(0.5, 6), "a6": st.floats(0, 0.05)}).map(WIND_TESTED.__or__),
)


def corrected(figures, family, **changes):
    """Return the wind correction of a collector with these figures."""
    specimen = panel(figures, **changes).specimen
    return Correction(specimen, calibrate(specimen, SETTINGS.correlations, family))


def og100_table(figures, family, days, **changes):
    """Return the OG-100 table of a collector with these figures."""
    tested = panel(figures, **changes)
    return og100.rate(corrected(figures, family, **changes), tested.modifier, days, WIND)


def clear_day_ratings(result, category="C"):
    """Return the clear-day ratings in one category, by collector."""
    return result.table.query("day == 'clear' and category == @category").set_index("collector_id")


def reduced(rows, base=RIG, **changes):
    """Return the reduction of a frame of test points. Its empty cells are left out."""
    records = ({name: value for name, value in row.items() if pd.notna(value)} for row in rows.to_dict("records"))
    points = [MeasuredPoint(**{**row, "collector_id": "x"}) for row in records]
    return reduce_test(collector(base, **changes), points, SETTINGS)


def with_temperatures(rows, heat, mean, fluid="water"):
    """Return the rows with the flow, inlet and outlet that give `heat` in W/m² at the `mean` temperature in °C."""
    rise = heat * 1.66 / (0.06 * np.array([fluids.specific_heat(fluid, t) for t in mean]))
    return rows.assign(t_in_c=mean - rise / 2, t_out_c=mean + rise / 2, flow_kg_s=0.06)


def steady(seed=0, winds=(0.5, 1.5, 3.0), fluid="water", noise=6.0):
    """Return noisy steady points of a collector with eta0 = 0.82, a1 = 10, a3 = 3.5 and a6 = 0.03."""
    random = np.random.default_rng(seed)
    u, dt = (grid.ravel() for grid in np.meshgrid(winds, np.repeat([0.0, 6, 12, 18], 3)))
    sun = random.uniform(750, 950, len(u))
    heat = (0.82 - 0.03 * u) * sun - (10 + 3.5 * u) * dt + random.normal(0, noise, len(u))
    return with_temperatures(
        pd.DataFrame({"irradiance_w_m2": sun, "wind_m_s": u, "t_amb_c": 20.0}), heat, 20 + dt, fluid
    )


def heater(curves=SAM_CHECK.curves, **changes):
    """Return the heater that is checked against SAM, with these curves and these changes to its system."""
    return replace(SAM_CHECK, curves=curves, system=SAM_CHECK.system.model_copy(update=changes))


heaters = st.builds(
    heater,
    curves=st.sampled_from([SAM_CHECK.curves, POOL_PANEL]),
    collector_count=st.integers(1, 10),
    layout=st.sampled_from(["one_tank", "two_tank"]),
    auxiliary=st.sampled_from(["electric", "gas", "propane", "ideal"]),
    tank_l=st.floats(10, 2000),
    tank_ua_w_k=st.floats(0, 10),
    flow_kg_s=st.floats(-6, 3).map(lambda power: 10**power),
    hx_effectiveness=st.floats(0.1, 1),
    pipe_ua_w_k=st.floats(0, 20),
    tilt_deg=st.sampled_from([0.0, 30.0, 90.0]),
    circulation=st.sampled_from(["pumped", "drainback", "thermosiphon", "integral"]),
    inlet=st.sampled_from(["fixed", "stratifying"]),
    tank_outdoors=st.booleans(),
    heated_share=st.floats(0.2, 0.8) | st.just(1.0),
    check_valve=st.booleans(),
    tanks_in_series=st.integers(1, 8),
    backup_l=st.sampled_from([None, 0, 100]),
    pump_w=st.floats(0, 100),
    loop_fluid=st.sampled_from(["water", "propylene_glycol"]),
    tank_rise_m=st.floats(-1, 5),
    pipe_diameter_m=st.floats(0.004, 0.1),
)


def annual_accounts(heaters, site, **simulation):
    """Return each heater's energy accounts for the whole year, in J."""
    return simulate_year(heaters, site, Simulation(**simulation)).sum(axis=1)


def savings(heaters, site, **simulation):
    """Return the energy in J that each heater's collectors save in a year, less that of the pump."""
    accounts = annual_accounts(heaters, site, **simulation)
    baseline = without_solar(heaters, site, Simulation(**simulation)).sum(axis=1)
    return baseline - accounts[:, AUXILIARY] - accounts[:, PUMP]


def stepper(one, t_air=20.0, t_mains=20.0):
    """Return the heater's block, and a function that runs it for one step."""
    schedule = Schedule(STEP, np.array([t_air]), np.array([t_mains]), np.zeros(1), np.zeros(1), 50.0, 20.0)
    [(_, block)] = blocks([one], schedule, SETTINGS.simulation)

    def step(sun, draw_kg=0.0, t_mains=t_mains):
        light = np.zeros((1, 1, LIGHT_COLUMNS))
        light[..., BEAM] = sun
        return block.advance(np.array([[t_air, t_mains, draw_kg, 0.0]]), light)[0]

    return block, step


def rated(heaters, weather):
    """Return the heaters' one-day ratings and their annual ratings."""
    systems = [Versions((one,) * 4, "glazed") for one in heaters]
    return rate_days(systems, SETTINGS), rate_years(systems, weather, SETTINGS)


def collected_in_one_day(*heaters, day=SETTINGS.one_day):
    """Return the heat in J that each heater collects on the rating day."""
    return [rating.accounts[COLLECTED] for rating in rate_one_day(heaters, day, SETTINGS.simulation)]
