"""From the wind at a weather station to the wind over a collector (Burch and Casey, section 5)."""

from collections.abc import Callable, Mapping
from typing import Protocol, TypeVar

T = TypeVar("T")

STATION_HEIGHT = 10.0  # m
# (α, γ) and the shielding coefficient, from the paper's Table A2.
SG_TERRAIN = {"I": (1.3, 0.1), "II": (1.0, 0.15), "III": (0.85, 0.2), "IV": (0.67, 0.25), "V": (0.47, 0.35)}
SG_SHIELDING = {"I": 1.0, "II": 0.88, "III": 0.741, "IV": 0.571, "V": 0.315}
# (exponent, boundary layer in m). The paper's Table A1 repeats its Table A2 in place of these.
ASHRAE_TERRAIN = {"city": (0.33, 460.0), "rural": (0.22, 370.0), "airport": (0.14, 270.0)}


class Surroundings(Protocol):
    @property
    def factor(self) -> float: ...
    @property
    def height_m(self) -> float: ...
    @property
    def terrain(self) -> str | None: ...
    @property
    def shielding(self) -> str | None: ...


def _choose(table: Mapping[str, T], key: str | None, name: str) -> T:
    if key is None or key not in table:
        raise ValueError(f"this model needs {name} to be one of {', '.join(table)}")
    return table[key]


def sherman_grimsrud(site: Surroundings) -> float:
    """Return the site's wind divided by the wind at 10 m, by Sherman and Grimsrud (Burch and Casey, Eq. A.3).

        F = α·(h/10)^γ·SC

    h is the site's `height_m`. Its `terrain` gives α and γ, and its `shielding` SC: each is a class from I to V.
    """
    alpha, gamma = _choose(SG_TERRAIN, site.terrain, "terrain")
    shielding = _choose(SG_SHIELDING, site.shielding, "shielding")
    return float(alpha * (site.height_m / STATION_HEIGHT) ** gamma * shielding)


def ashrae(site: Surroundings) -> float:
    """Return the site's wind divided by the wind at 10 m, by ASHRAE's boundary layers (Burch and Casey, Eq. A.2).

        F = (270/10)^0.14·(h/δ)^a

    h is the site's `height_m`. Its `terrain` gives a, and δ in m. The paper prints the last ratio upside down.
    """
    exponent, layer = _choose(ASHRAE_TERRAIN, site.terrain, "terrain")
    station_exponent, station_layer = ASHRAE_TERRAIN["airport"]
    return float((station_layer / STATION_HEIGHT) ** station_exponent * (site.height_m / layer) ** exponent)


def to_station_height(height_m: float) -> float:
    """Return the factor (10/h)^0.14, which brings a wind measured at `height_m` in open country to 10 m (ASHRAE)."""
    return float((STATION_HEIGHT / height_m) ** ASHRAE_TERRAIN["airport"][0])


SITE_WIND_MODELS: dict[str, Callable[[Surroundings], float]] = {
    "fixed": lambda site: site.factor,
    "sherman_grimsrud": sherman_grimsrud,
    "ashrae": ashrae,
}
