"""Settings that can change a rating."""

from collections.abc import Iterable
from typing import Any, Literal, Self, get_args

from pydantic import Field, ValidationInfo, field_validator, model_validator

from calib.constants import MPH, OUTDOOR_SKY, celsius
from calib.physics.convection import CORRELATIONS
from calib.physics.site_wind import ASHRAE_TERRAIN, SG_SHIELDING, SG_TERRAIN, SITE_WIND_MODELS
from calib.records.base import Frozen

# SAM's shape of the daily draw, by hour from midnight.
DRAW_SHAPE = (
    *(5.12, 2.36, 1.11, 0.83, 0.97, 2.02, 6.77, 15.57, 17.41, 15.83, 13.47, 11.20),
    *(9.36, 7.96, 7.04, 6.35, 6.58, 7.73, 10.15, 11.98, 12.07, 10.93, 9.62, 7.57),
)


def _match_case(given: Any, words: Iterable[str]) -> Any:
    """Return the one of `words` that differs from `given` only in letter case, or else `given` itself."""
    return next((word for word in words if isinstance(given, str) and word.lower() == given.strip().lower()), given)


class SiteWind(Frozen):
    """How the weather station's wind is scaled to the wind over the collector."""

    model: str = "fixed"
    factor: float = Field(default=0.3, ge=0, le=2)
    height_m: float = Field(default=6.0, ge=0.5, le=200)
    terrain: str | None = None
    shielding: str | None = None

    @field_validator("model", "terrain", "shielding", mode="before")
    @classmethod
    def _in_any_case(cls, given: Any) -> Any:
        return _match_case(given, [*SITE_WIND_MODELS, *SG_TERRAIN, *SG_SHIELDING, *ASHRAE_TERRAIN])

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.model not in SITE_WIND_MODELS:
            raise ValueError(f"model {self.model!r} is not one of {', '.join(SITE_WIND_MODELS)}")
        self.site_factor()
        return self

    def site_factor(self) -> float:
        """Return the wind over the collector as a share of the station's wind at 10 m."""
        return SITE_WIND_MODELS[self.model](self)


class Load(Frozen):
    """The household of the annual rating."""

    draw_l_day: float = Field(default=243.4, ge=1, le=100_000)
    draw_shape: tuple[float, ...] = Field(default=DRAW_SHAPE, min_length=24, max_length=24)
    set_point_c: float = Field(default=51.7, ge=30, le=90)
    mains_c: float | None = Field(default=None, ge=0, le=45)  # None: from the site's air temperature
    room_c: float = Field(default=20.0, ge=-10, le=45)

    @field_validator("draw_shape")
    @classmethod
    def _draws_something(cls, shape: tuple[float, ...]) -> tuple[float, ...]:
        if min(shape) < 0 or sum(shape) <= 0:
            raise ValueError("no hour's share of the draw may be negative, and at least one must be above zero")
        return shape

    @model_validator(mode="after")
    def _needs_heat(self) -> Self:
        if max(self.room_c, self.mains_c or 0) >= self.set_point_c:
            raise ValueError("set_point_c must be above mains_c and room_c")
        return self


class Simulation(Frozen):
    """The time step and the pump controller, for both OG-300 ratings."""

    step_s: float = Field(default=300.0, ge=10, le=300)
    pump_on_k: float = Field(default=5.0, ge=0, le=30)
    pump_off_k: float = Field(default=2.0, ge=0, le=30)
    high_limit_c: float = Field(default=95.0, ge=40, le=99)

    @model_validator(mode="after")
    def _has_hysteresis(self) -> Self:
        if self.pump_off_k > self.pump_on_k:
            raise ValueError("pump_off_k must not be above pump_on_k")
        return self


class OneDay(Frozen):
    """The conditions of the one-day OG-300 rating whose defaults could not be checked against SRCC's documents."""

    first_draw_h: float = Field(default=9.5, ge=0, le=18)
    air_c: float = Field(default=celsius(58), ge=-30, le=50)
    sky: float = Field(default=OUTDOOR_SKY, ge=-0.3, le=0.1)  # net long-wave in the plane, over the sunlight
    first_sun_h: int = Field(default=8, ge=0, le=23)
    irradiance_w_m2: tuple[float, ...] = (315.0, 470.0, 570.0, 660.0, 700.0, 660.0, 570.0, 470.0, 315.0)
    incidence_deg: tuple[float, ...] = (60.0, 45.0, 30.0, 15.0, 0.0, 15.0, 30.0, 45.0, 60.0)

    @model_validator(mode="after")
    def _fits_a_day(self) -> Self:
        hours = len(self.irradiance_w_m2)
        if hours != len(self.incidence_deg) or self.first_sun_h + hours > 24:
            raise ValueError("irradiance_w_m2 and incidence_deg must list the same hours, which end by midnight")
        if not all(0 <= irradiance <= 1400 for irradiance in self.irradiance_w_m2):
            raise ValueError("each value of irradiance_w_m2 must be from 0 to 1400 W/m²")
        if not all(0 <= angle <= 90 for angle in self.incidence_deg):
            raise ValueError("each value of incidence_deg must be from 0 to 90°")
        return self


class Pool(Frozen):
    """The swimming pool for which annual yields are calculated."""

    inlet_c: float = Field(default=27.0, ge=10, le=45)
    months: int = Field(default=5, ge=1, le=12)  # the warmest of the site's year
    flow_kg_s_m2: float = Field(default=0.07, ge=0.001, le=1)  # of water, whatever the flow of the test


class Instruments(Frozen):
    """The standard errors of a laboratory's instruments. Each is taken to be the same throughout one test."""

    irradiance: float = Field(default=0.015, ge=0, le=0.2)  # a share of the reading
    flow: float = Field(default=0.005, ge=0, le=0.2)  # a share of the reading
    temperature_rise_k: float = Field(default=0.03, ge=0, le=1)
    air_k: float = Field(default=0.25, ge=0, le=5)
    wind_m_s: float = Field(default=0.15, ge=0, le=2)
    longwave_w_m2: float = Field(default=5.0, ge=0, le=100)


class Settings(Frozen):
    rating_wind_m_s: float = Field(default=3 * MPH, ge=0, le=15)
    rating_flow: float | None = Field(default=None, ge=0.001, le=1)  # kg/s·m² of water; None: each test's own
    correlations: tuple[str, ...] = Field(default=tuple(CORRELATIONS), min_length=1)
    iso_test_wind_m_s: float = Field(default=3.0, ge=2, le=4)
    wind_term_uncertainty: float = Field(default=0.1, ge=0, le=0.5)
    energy_unit: Literal["kWh", "MJ", "kBtu"] = "kWh"
    sky_model: Literal["perez", "haydavies"] = "perez"
    test_uncertainty: Instruments = Instruments()
    pool: Pool = Pool()
    site_wind: SiteWind = SiteWind()
    load: Load = Load()
    simulation: Simulation = Simulation()
    one_day: OneDay = OneDay()

    @field_validator("energy_unit", "sky_model", mode="before")
    @classmethod
    def _in_any_case(cls, given: Any, about: ValidationInfo) -> Any:
        return _match_case(given, get_args(cls.model_fields[str(about.field_name)].annotation))

    @field_validator("correlations")
    @classmethod
    def _are_known(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        names = tuple(_match_case(name, CORRELATIONS) for name in names)
        if unknown := [name for name in names if name not in CORRELATIONS]:
            raise ValueError(f"{unknown[0]!r} is not one of {', '.join(CORRELATIONS)}")
        return tuple(name for name in CORRELATIONS if name in names)
