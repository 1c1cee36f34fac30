"""A collector as its certificate describes it: in SI, but on the certificate's own basis."""

from collections.abc import Collection
from datetime import date
from typing import Any, Literal

from pydantic import ValidationInfo, ValidatorFunctionWrapHandler, field_validator
from pydantic_core import PydanticKnownError

from calib.records.base import REQUIRED, Record, column
from calib.records.standards import Kind, StandardName

Fluid = Literal["water", "propylene_glycol", "ethylene_glycol"]
MODIFIER_ANGLES = tuple(range(10, 90, 10))
# A fit may leave a6 or a7 slightly negative where wind hardly changes the gain. Below this, in s/m, it is a sign error.
LEAST_WIND_TERM_OF_GAIN = -0.01


def _modifier_at(angle: int) -> float | None:
    modifier: float | None = column(f"Incidence angle modifier at {angle}°; for a tube, the transverse one", ge=0, le=3)
    return modifier


def _longitudinal_at(angle: int) -> float | None:
    modifier: float | None = column(f"A tube's longitudinal incidence angle modifier at {angle}°", ge=0, le=3)
    return modifier


class Collector(Record):
    collector_id: str = column("Name or certificate number, unique in a run", default=REQUIRED, min_length=1)
    revision: str | None = column("Version of the record: a number, a letter or a date. The latest is rated.")
    manufacturer: str | None = column("Manufacturer or supplier")
    model: str | None = column("Model name")
    tested_as: str | None = column(
        "The id of the collector whose test it shares, as another size or brand does. It then needs only its area."
    )
    # These two are empty only under `tested_as`, until the figures of that test are filled in.
    kind: Kind = column("`unglazed`, `glazed` or `tubular`", validate_default=True)
    standard: StandardName = column(
        "`ashrae93`, `ashrae96`, `iso9806:1995`, `iso9806:2013`, `iso9806:2017`, `iso9806:2025` or `en12975-2`; "
        "`iso9806` or `en12975` if the edition is not known",
        validate_default=True,
    )
    tested: bool = column("False for a curve computed from construction data", default=True)
    temperature_basis: Literal["inlet", "mean"] | None = column("Fluid temperature in ΔT: `inlet` or `mean`")
    gross_area_m2: float = column("Gross area", "m²", REQUIRED, ge=0.01, le=1e6)
    aperture_area_m2: float | None = column("Aperture area", "m²", ge=0.01, le=1e6)
    area_basis: Literal["gross", "aperture"] | None = column("Area that the curve is based on: `gross` or `aperture`")

    eta0: float | None = column("Efficiency at ΔT = 0; the intercept", ge=0.01, le=1.2)
    eta0hem: float | None = column(
        "In place of `eta0`: the intercept under 85% beam and 15% diffuse light", ge=0.01, le=1.2
    )
    a1: float | None = column("Linear heat loss coefficient; the slope, as a positive number", "W/m²K", ge=0.1, le=100)
    a2: float | None = column("Quadratic heat loss coefficient", "W/m²K²", ge=-1, le=1)
    a3: float | None = column("Wind dependence of the heat loss", "J/m³K", ge=0, le=30)
    a4: float | None = column("Sky term: the coefficient of net long-wave irradiance", ge=0, le=2)
    a5: float | None = column("Effective heat capacity", "J/m²K", ge=0, le=1e6)
    a6: float | None = column(
        "Wind dependence of the intercept; may be slightly negative", "s/m", ge=LEAST_WIND_TERM_OF_GAIN, le=0.2
    )
    a7: float | None = column("Wind dependence of the sky term", "s/m", ge=LEAST_WIND_TERM_OF_GAIN, le=0.5)
    a8: float | None = column("Radiation loss coefficient", "W/m²K⁴", ge=0, le=1e-5)
    a2_reduced: float | None = column(
        "In place of `a2`, for a curve that is quadratic in ΔT/G", "W²/m⁴K²", ge=-500, le=500
    )
    a2_dropped: bool | None = column("True if eta0 and a1 are from a quadratic curve whose a2 is not given")
    kd: float | None = column("Incidence angle modifier for diffuse irradiance", gt=0, le=2)
    iam_b0: float | None = column("b0 in the modifier K = 1 − b0·S − b1·S², with S = 1/cos θ − 1", ge=-10, le=3)
    iam_b1: float | None = column("b1 in the same equation as `iam_b0`", ge=-5, le=5)
    iam_10: float | None = _modifier_at(10)
    iam_20: float | None = _modifier_at(20)
    iam_30: float | None = _modifier_at(30)
    iam_40: float | None = _modifier_at(40)
    iam_50: float | None = _modifier_at(50)
    iam_60: float | None = _modifier_at(60)
    iam_70: float | None = _modifier_at(70)
    iam_80: float | None = _modifier_at(80)
    iam_long_10: float | None = _longitudinal_at(10)
    iam_long_20: float | None = _longitudinal_at(20)
    iam_long_30: float | None = _longitudinal_at(30)
    iam_long_40: float | None = _longitudinal_at(40)
    iam_long_50: float | None = _longitudinal_at(50)
    iam_long_60: float | None = _longitudinal_at(60)
    iam_long_70: float | None = _longitudinal_at(70)
    iam_long_80: float | None = _longitudinal_at(80)

    test_wind_m_s: float | None = column("Mean wind over the collector in its test", "m/s", ge=0, le=15)
    test_sky: Literal["outdoor", "indoor"] | None = column(
        "Where the test was run: `outdoor` (the default), or `indoor` under a solar simulator"
    )
    test_flow_kg_s_m2: float | None = column("Test flow per gross area", "kg/s/m²", ge=1e-4, le=1)
    test_fluid: Fluid | None = column("`water`, `propylene_glycol` or `ethylene_glycol`")
    glycol_fraction: float | None = column("Share of glycol in the test fluid, by mass", ge=0, le=0.6)
    test_tilt_deg: float | None = column("Tilt in the test", "deg", ge=0, le=90)
    test_azimuth_deg: float | None = column("Direction faced in the test, clockwise from north", "deg", ge=0, le=360)
    test_latitude_deg: float | None = column(
        "Latitude of the test, north positive; used to calculate a log's angles of incidence", "deg", ge=-90, le=90
    )
    test_longitude_deg: float | None = column("Longitude of the test, east positive", "deg", ge=-180, le=180)

    coating: Literal["selective", "nonselective"] | None = column("Absorber coating: `selective` or `nonselective`")
    covers: int | None = column("Number of covers", ge=0, le=2)
    length_m: float | None = column("Length of the casing", "m", ge=0.1, le=50)
    width_m: float | None = column("Width of the casing", "m", ge=0.1, le=50)
    depth_m: float | None = column("Depth of the casing", "m", ge=0.005, le=1)
    gap_m: float | None = column("Air gap under each cover", "m", ge=0.002, le=0.3)
    cover_transmittance: float | None = column("Solar transmittance of one cover", ge=0.3, le=1)
    cover_emissivity: float | None = column("Long-wave emissivity of the covers", ge=0.05, le=1)
    plate_absorptivity: float | None = column("Solar absorptivity of the absorber", ge=0.2, le=1)
    plate_emissivity: float | None = column("Long-wave emissivity of the absorber", ge=0.02, le=0.99)
    plate_thickness_m: float | None = column("Thickness of the fin", "m", ge=2e-5, le=0.02)
    plate_conductivity_w_m_k: float | None = column("Conductivity of the fin", "W/m/K", ge=0.1, le=500)
    tube_spacing_m: float | None = column("Distance between tube centres", "m", ge=0.003, le=1)
    tube_diameter_m: float | None = column("Inner diameter of the tubes", "m", ge=0.001, le=0.1)
    tube_film_w_m2_k: float | None = column("Film coefficient inside the tubes", "W/m²K", ge=10, le=2e4)
    bond_resistance_m_k_w: float | None = column("Fin-to-tube resistance per length", "m·K/W", ge=0, le=1)
    back_insulation_m: float | None = column("Thickness of the back insulation", "m", ge=0, le=0.5)
    edge_insulation_m: float | None = column("Thickness of the edge insulation", "m", ge=0, le=0.5)
    insulation_conductivity_w_m_k: float | None = column("Conductivity of the insulation", "W/m/K", ge=0.003, le=2)
    casing_films: bool | None = column("False leaves the air films out of the back and edge losses")
    wall_resistance_m2_k_w: float | None = column("Unglazed: resistance from surface to fluid", "m²K/W", ge=1e-4, le=1)
    back_loss_w_m2_k: float | None = column("Unglazed: heat loss coefficient of the back", "W/m²K", ge=0.01, le=30)
    sky_ratio: float | None = column(
        "Unglazed: ε/α, emissivity over absorptivity. If empty, it follows from `plate_emissivity` or `coating`.",
        ge=0.02,
        le=1.5,
    )

    test_date: date | None = column("The day on which the test ended")
    expires: date | None = column("The last day on which the certificate is valid")

    # The sheet's own OG-100 table, as (category, day, kWh per panel, half its last digit). Not a column.
    published: tuple[tuple[str, str, float, float], ...] = ()

    @field_validator("kind", "standard", mode="wrap")
    @classmethod
    def _stated_or_shared(cls, given: Any, check: ValidatorFunctionWrapHandler, about: ValidationInfo) -> Any:
        if given is not None:
            return check(given)
        if about.data.get("tested_as") is None:
            raise PydanticKnownError("missing")
        return None

    @classmethod
    def columns(cls) -> list[str]:
        """Return the columns. `tested_as` must be validated early, but comes last so that no column changes place."""
        return sorted(super().columns(), key=lambda name: name == "tested_as")

    @classmethod
    def required(cls, present: Collection[str] = ()) -> list[str]:
        of_test = () if "tested_as" in present else ("kind", "standard")
        return [name for name in cls.columns() if name in of_test or cls.model_fields[name].is_required()]

    @property
    def uses_collector_id(self) -> str | None:
        return self.tested_as

    @property
    def has_curve(self) -> bool:
        return self.eta0 is not None or self.eta0hem is not None

    @property
    def modifier_table(self) -> list[tuple[int, float]]:
        """Return the stated (angle, modifier) pairs."""
        return self._by_angle("iam")

    @property
    def longitudinal_table(self) -> list[tuple[int, float]]:
        return self._by_angle("iam_long")

    def _by_angle(self, prefix: str) -> list[tuple[int, float]]:
        pairs = ((angle, getattr(self, f"{prefix}_{angle}")) for angle in MODIFIER_ANGLES)
        return [(angle, value) for angle, value in pairs if value is not None]
