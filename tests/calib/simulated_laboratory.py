"""A laboratory that tests collectors of random make outdoors, with instruments that are a little wrong.

Its heat balances share no code with windrate's models, so each collector's true rating is known independently.
Temperatures are in K, except in the rows that the laboratory reports.
"""

from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
import pandas as pd

from tests.calib.bare_absorbers import AIR_K, SEGMENTS, STEFAN_BOLTZMANN, WATER_CP, BareAbsorber

ZERO_C, MPH, AREA = 273.15, 0.44704, 2.0
INLET_OVER_AIR = {"B": 5.0, "C": 20.0}
GLASS_EMISSIVITY, TILT, PASSES = 0.88, np.radians(45.0), 15

# The standard errors of the instruments, which hold for a whole test, and the scatter from one reading to the next.
# Those of the sun and the flow are shares of the reading. The others are in K, m/s and W/m².
SYSTEMATIC = {"sun": 0.015, "flow": 0.005, "rise": 0.03, "air": 0.25, "wind": 0.15, "sky": 5.0}
SCATTER = {"sun": 0.003, "flow": 0.002, "rise": 0.01, "air": 0.1, "wind": 0.05, "sky": 2.0}

LOG_DAYS, LOG_HOURS, LOG_STEP_S, SUBSTEPS = 5, 8, 120, 6
ANEMOMETER_ERROR, ANEMOMETER_DRIFT_S = 0.1, 1200.0


@dataclass(frozen=True)
class GlazedPlate:
    """A flat plate under one glass. The plate and the glass are balanced in each segment along the flow."""

    wind_coefficient: float  # W/m²K for each m/s
    calm_film: float  # W/m²K
    transmittance: float
    glass_absorptivity: float
    absorptivity: float
    emissivity: float
    gap: float  # m
    plate_to_fluid: float  # W/m²K
    back_loss: float  # W/m²K, with the edges
    active_share: float  # of the gross area
    flow: float  # kg/s·m²
    b0: float

    @classmethod
    def drawn(cls, random: np.random.Generator) -> "GlazedPlate":
        """Return one of which half are selective, and half are black."""
        return cls(
            wind_coefficient=random.uniform(2.0, 4.5),
            calm_film=random.uniform(2.5, 8.0),
            transmittance=random.uniform(0.85, 0.92),
            glass_absorptivity=random.uniform(0.01, 0.05),
            absorptivity=random.uniform(0.92, 0.97),
            emissivity=random.uniform(0.04, 0.18) if random.random() < 0.5 else random.uniform(0.85, 0.95),
            gap=random.uniform(0.018, 0.04),
            plate_to_fluid=random.uniform(40.0, 120.0),
            back_loss=random.uniform(0.7, 1.8),
            active_share=random.uniform(0.88, 0.95),
            flow=random.uniform(0.015, 0.025),
            b0=random.uniform(0.05, 0.2),
        )

    def across_gap(self, plate, glass):
        """Return the W/m²K from the plate to the glass, by radiation and by Buchberg's correlation for convection."""
        mean = (plate + glass) / 2
        conductivity = 0.0263 * (mean / 300) ** 0.85
        viscosity = 1.59e-5 * (mean / 300) ** 1.75
        rayleigh = 9.81 * np.abs(plate - glass) / mean * self.gap**3 * 0.71 / viscosity**2
        tilted = np.maximum(rayleigh * np.cos(TILT), 1708.0)
        cellular = 1 + 1.446 * (1 - 1708 / tilted)
        nusselt = np.where(tilted < 5900, cellular, np.maximum(0.229 * tilted**0.252, 0.157 * tilted**0.285))
        exchange = 1 / (1 / self.emissivity + 1 / GLASS_EMISSIVITY - 1)
        radiation = exchange * STEFAN_BOLTZMANN * (plate**2 + glass**2) * (plate + glass)
        return nusselt * conductivity / self.gap + radiation

    def steady_heat(self, inlet, sun, sky, air, wind):
        """Return W/m² of gross area in a steady state. `sky` is the long-wave irradiance."""
        film = self.calm_film + self.wind_coefficient * wind
        absorbed = self.transmittance * self.absorptivity * sun
        rise_per_watt = self.active_share / SEGMENTS / (self.flow * WATER_CP)
        fluid = np.tile(inlet, (SEGMENTS, 1))
        plate = fluid + absorbed / self.plate_to_fluid
        glass = (plate + 3 * air) / 4
        for _ in range(PASSES):
            gap = self.across_gap(plate, glass)
            radiated = GLASS_EMISSIVITY * (STEFAN_BOLTZMANN * glass**4 - sky)
            surplus = self.glass_absorptivity * sun + gap * (plate - glass) - radiated - film * (glass - air)
            glass = glass + surplus / (gap + film + 4 * GLASS_EMISSIVITY * STEFAN_BOLTZMANN * glass**3)
            drawn_to = gap * glass + self.back_loss * air + self.plate_to_fluid * fluid
            plate = (absorbed + drawn_to) / (gap + self.back_loss + self.plate_to_fluid)
            unloaded = (absorbed + gap * glass + self.back_loss * air) / (gap + self.back_loss)
            conductance = 1 / (1 / self.plate_to_fluid + 1 / (gap + self.back_loss))
            rises = rise_per_watt * conductance * (unloaded - fluid)
            fluid = inlet + np.cumsum(rises, axis=0) - rises / 2
        return self.flow * WATER_CP * rises.sum(axis=0)


Made = GlazedPlate | BareAbsorber


def b0_of(collector: Made) -> float:
    """Return the coefficient of the incidence angle modifier, which a bare absorber is taken not to need."""
    return collector.b0 if isinstance(collector, GlazedPlate) else 0.0


def true_rating(collector: Made, days, category: str, wind: float) -> float:
    """Return kWh per panel on the clear day. The modifier has the shape that the manual gives to a stated b0."""
    b0 = b0_of(collector)
    up_to_60 = 1 - b0 * (1 / np.cos(np.radians(np.minimum(days.incidence, 60.0))) - 1)
    beam_modifier = up_to_60 * np.minimum((90 - days.incidence) / 30, 1.0)
    sun = beam_modifier * (days.irradiance - days.diffuse) + (1 - b0) * days.diffuse
    sky = STEFAN_BOLTZMANN * AIR_K**4 - 0.1 * days.irradiance
    inlet = np.full_like(sun, AIR_K + INLET_OVER_AIR[category])
    heat = collector.steady_heat(inlet, sun, sky, AIR_K, wind)
    return float(AREA * np.maximum(heat, 0.0) @ days.hours[:, 0] / 1000)


def description(collector: Made, standard: str) -> dict[str, Any]:
    """Return what a report says of the collector, apart from the results of its test."""
    return {
        "kind": "glazed" if isinstance(collector, GlazedPlate) else "unglazed",
        "standard": standard,
        "temperature_basis": "inlet" if standard.startswith("ashrae") else "mean",
        "gross_area_m2": AREA,
        "iam_b0": b0_of(collector),
        "test_flow_kg_s_m2": collector.flow,
        "coating": "selective" if collector.emissivity < 0.5 else "nonselective",
    }


def readings(random, offsets, flow, *, inlet, rise, sun, sky, air, wind) -> pd.DataFrame:
    """Return the rows that the instruments give for these true values. `offsets` are their systematic errors."""
    error = {name: offsets.get(name, 0.0) + random.normal(0.0, spread, len(sun)) for name, spread in SCATTER.items()}
    return pd.DataFrame(
        {
            "irradiance_w_m2": sun * (1 + error["sun"]),
            "longwave_w_m2": sky + error["sky"],
            "wind_m_s": np.maximum(wind + error["wind"], 0.0),
            "t_amb_c": air + error["air"] - ZERO_C,
            "t_in_c": inlet - ZERO_C,
            "t_out_c": inlet + rise + error["rise"] - ZERO_C,
            "flow_kg_s": AREA * flow * (1 + error["flow"]),
        }
    )


def steady_points(collector: Made, random, winds, inlets_over_air, repeats: int) -> pd.DataFrame:
    """Return the points of one test in clear weather, with `repeats` at each wind and inlet temperature."""
    set_wind, over_air = (grid.ravel() for grid in np.meshgrid(winds, np.repeat(inlets_over_air, repeats)))
    count = len(set_wind)
    wind = set_wind * random.normal(1.0, 0.05, count)
    sun = random.uniform(870.0, 980.0) + random.uniform(-50.0, 50.0, count)
    air = ZERO_C + random.uniform(15.0, 28.0) + random.uniform(-2.0, 2.0, count)
    sky = STEFAN_BOLTZMANN * air**4 - random.uniform(55.0, 115.0) + random.uniform(-10.0, 10.0, count)
    inlet = air + over_air + random.uniform(-1.0, 1.0, count)
    rise = collector.steady_heat(inlet, sun, sky, air, wind) / (collector.flow * WATER_CP)
    offsets = {name: random.normal(0.0, spread) for name, spread in SYSTEMATIC.items()}
    return readings(random, offsets, collector.flow, inlet=inlet, rise=rise, sun=sun, sky=sky, air=air, wind=wind)


def glazed_points(plate: GlazedPlate, random) -> pd.DataFrame:
    """Return sixteen points at one wind near 3 m/s."""
    return steady_points(plate, random, [random.uniform(2.5, 3.5)], [0.0, 20.0, 40.0, 60.0], 4)


def calm_points(absorber: BareAbsorber, random) -> pd.DataFrame:
    """Return sixteen points at one wind under 3 mph, as ASHRAE 96 asks."""
    return steady_points(absorber, random, [random.uniform(0.3, 1.3)], [0.0, 7.0, 14.0, 21.0], 4)


def three_wind_points(absorber: BareAbsorber, random) -> pd.DataFrame:
    """Return twenty-seven points at three winds, as ISO 9806:2013 asks."""
    winds = [random.uniform(0.4, 0.9), random.uniform(1.2, 1.8), random.uniform(2.6, 3.4)]
    return steady_points(absorber, random, winds, [0.0, 10.0, 20.0], 3)


def fitted(points: pd.DataFrame, light: pd.Series, terms: dict[str, Any], optional: str = "") -> dict[str, float]:
    """Return the terms' coefficients by least squares in efficiency. The `optional` one is dropped if negative."""
    heat = points.flow_kg_s * WATER_CP * (points.t_out_c - points.t_in_c) / AREA
    design = np.column_stack([term / light for term in terms.values()])
    figures = dict(zip(terms, np.linalg.lstsq(design, heat / light)[0], strict=True))
    if figures.get(optional, 0.0) < 0:
        return fitted(points, light, {name: term for name, term in terms.items() if name != optional})
    return figures


def quadratic_curve(points: pd.DataFrame) -> dict[str, float]:
    """Return ASHRAE 93's curve on inlet temperature, and the measured wind."""
    sun = points.irradiance_w_m2
    over_air = points.t_in_c - points.t_amb_c
    figures = fitted(points, sun, {"eta0": sun, "a1": -over_air, "a2": -(over_air**2)}, optional="a2")
    return figures | {"test_wind_m_s": points.wind_m_s.mean()}


def straight_curve(points: pd.DataFrame) -> dict[str, float]:
    """Return ASHRAE 96's line on inlet temperature, and the measured wind."""
    sun = points.irradiance_w_m2
    figures = fitted(points, sun, {"eta0": sun, "a1": points.t_amb_c - points.t_in_c})
    return figures | {"test_wind_m_s": points.wind_m_s.mean()}


def wind_curve(points: pd.DataFrame, sky_ratio: float) -> dict[str, float]:
    """Return ISO 9806:2013's curve on net irradiance and mean temperature, and the ε/α that it was fitted with."""
    net_longwave = points.longwave_w_m2 - STEFAN_BOLTZMANN * (points.t_amb_c + ZERO_C) ** 4
    light = points.irradiance_w_m2 + sky_ratio * net_longwave
    over_air = (points.t_in_c + points.t_out_c) / 2 - points.t_amb_c
    wind = points.wind_m_s
    terms = {"eta0": light, "a1": -over_air, "a3": -wind * over_air, "a6": -wind * light}
    return fitted(points, light, terms, optional="a6") | {"sky_ratio": sky_ratio}


@dataclass(frozen=True)
class Report:
    """A collector, the row that describes it to windrate, and its test data if those are handed over."""

    collector: Made
    row: dict[str, Any]
    points: pd.DataFrame | None = None


def glazed_as_points(random) -> Report:
    plate = GlazedPlate.drawn(random)
    return Report(plate, description(plate, "iso9806:2013"), glazed_points(plate, random))


def glazed_as_curve(random) -> Report:
    plate = GlazedPlate.drawn(random)
    return Report(plate, description(plate, "ashrae93") | quadratic_curve(glazed_points(plate, random)))


def unglazed_as_points(random) -> Report:
    absorber = BareAbsorber.drawn(random)
    return Report(absorber, description(absorber, "iso9806:2013"), three_wind_points(absorber, random))


def unglazed_as_line(random) -> Report:
    absorber = BareAbsorber.drawn(random)
    return Report(absorber, description(absorber, "ashrae96") | straight_curve(calm_points(absorber, random)))


def unglazed_as_wind_curve(random) -> Report:
    absorber = BareAbsorber.drawn(random)
    curve = wind_curve(three_wind_points(absorber, random), absorber.emissivity / absorber.absorptivity)
    return Report(absorber, description(absorber, "iso9806:2013") | curve)


def drift(random, shape, time_scale_s: float):
    """Return noise with a standard deviation of one, which forgets its past along the first axis."""
    kept = np.exp(-LOG_STEP_S / SUBSTEPS / time_scale_s)
    noise = random.normal(size=shape)
    for step in range(1, len(noise)):
        noise[step] = kept * noise[step - 1] + np.sqrt(1 - kept**2) * noise[step]
    return noise


def log_conditions(random, count: int) -> dict[str, Any]:
    """Return the true conditions on a rack that follows the sun, each by substep, day and log."""
    shape = (LOG_HOURS * 3600 // LOG_STEP_S * SUBSTEPS, LOG_DAYS, count)
    from_noon = np.linspace(-LOG_HOURS / 2, LOG_HOURS / 2, shape[0])[:, None, None]

    def daily(low, high):
        return random.uniform(low, high, shape[1:])

    def one_day_each(low, high):
        return random.permuted(np.tile(np.linspace(low, high, LOG_DAYS), (count, 1)), axis=1).T

    cloud = 1 / (1 + np.exp(-3 * (drift(random, shape, 900.0) - daily(0.3, 2.5))))
    air = ZERO_C + daily(15.0, 25.0) + 3 * np.sin(np.pi * from_noon / 12) + 0.3 * drift(random, shape, 1800.0)
    gusts = 0.35 * drift(random, shape, 3600.0) + 0.15 * drift(random, shape, 120.0)
    return {
        "inlet": air.mean(axis=0) + one_day_each(1.0, 21.0) + 2 * np.sin(from_noon + daily(0.0, 2 * np.pi)),
        "sun": daily(900.0, 1000.0) * np.cos(np.pi * from_noon / 14) * (1 - 0.7 * cloud),
        "sky": STEFAN_BOLTZMANN * air**4 - daily(65.0, 115.0) * (1 - 0.6 * cloud),
        "air": air,
        "wind": one_day_each(0.8, 2.4) * np.exp(gusts),
    }


def rise_with_mass(absorbers: list[BareAbsorber], capacity, *, inlet, sun, sky, air, wind):
    """Return the outlet minus the inlet at each substep. `capacity` is in J/m²K, and is shared by the segments."""
    together = BareAbsorber(*np.array([astuple(absorber) for absorber in absorbers]).T)
    carried = together.flow * WATER_CP
    stored = capacity / SEGMENTS / (LOG_STEP_S / SUBSTEPS)
    segments = np.tile(inlet[0], (SEGMENTS, 1, 1))
    rise = np.empty_like(inlet)
    for step in range(len(inlet)):
        fluid = inlet[step]
        for segment in segments:
            gain = together.segment_gain(fluid, sun[step], sky[step], air[step], wind[step])
            fluid = (stored * segment + carried * fluid + gain) / (stored + carried)
            segment[...] = fluid
        rise[step] = fluid - inlet[step]
    return rise


def outdoor_logs(random, count: int) -> list[Report]:
    """Return five-day logs of bare absorbers, whose anemometers drift about the wind that the absorbers feel.

    Each row is a mean over two minutes. The other instruments scatter, but have no systematic error.
    """
    absorbers = [BareAbsorber.drawn(random) for _ in range(count)]
    values = log_conditions(random, count)
    values["rise"] = rise_with_mass(absorbers, random.uniform(6e3, 18e3, count), **values)
    values["wind"] = values["wind"] * (1 + ANEMOMETER_ERROR * drift(random, values["wind"].shape, ANEMOMETER_DRIFT_S))

    # The first quarter of an hour of each day is not logged, since the absorber is still warming up.
    seconds = np.arange(0, LOG_HOURS * 3600, LOG_STEP_S)
    logged = seconds >= 900
    since_start = (86400 * np.arange(LOG_DAYS)[:, None] + seconds[logged]).ravel()
    times = pd.Timestamp("2025-06-02 08:00", tz="UTC") + pd.to_timedelta(since_start, unit="s")
    means = {name: value.reshape(-1, SUBSTEPS, LOG_DAYS, count).mean(axis=1)[logged] for name, value in values.items()}

    reports = []
    for index, absorber in enumerate(absorbers):
        series = {name: mean[..., index].T.ravel() for name, mean in means.items()}
        rows = readings(random, {}, absorber.flow, **series).assign(time=times)
        reports.append(Report(absorber, description(absorber, "iso9806:2013"), rows))
    return reports
