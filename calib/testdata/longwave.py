"""Which readings of long-wave irradiance can be true, under the sky or under a solar simulator."""

import pandas as pd

from calib.records.collector import Collector

WARM_SURROUNDINGS = 30.0  # W/m² above σ·Ta⁴: sunlit ground and walls, or a warm hall, can add about this much
# A simulator's lamps add long-wave with their light. This share of the light is believed, by the stated `test_sky`.
LAMP_SHARES = {"outdoor": 0.0, None: 0.10, "indoor": 0.25}
MOST_SIMULATOR_ANGLES = 15  # in whole degrees; a rig is set to a few angles, but the sun passes through them all
LEAST_SKY_EMISSIVITY = 0.4  # the driest clear sky has over 0.5


def _lamp_share(rows: pd.DataFrame, collector: Collector) -> float:
    sun_moves = rows.incidence_deg.abs().round().nunique() > MOST_SIMULATOR_ANGLES
    if collector.test_sky is None and sun_moves:
        return LAMP_SHARES["outdoor"]
    return LAMP_SHARES[collector.test_sky]


def too_warm(rows: pd.DataFrame, collector: Collector) -> pd.Series:
    """Return whether each row reads more than the air, its surroundings and any lamps could emit."""
    from_lamps = _lamp_share(rows, collector) * rows.irradiance_w_m2.clip(lower=0)
    return rows.net_longwave > WARM_SURROUNDINGS + from_lamps


def too_cold(rows: pd.DataFrame) -> pd.Series:
    """Return whether each row reads less than any sky emits, as a dead sensor or a net reading does."""
    from_air = rows.longwave_w_m2 - rows.net_longwave
    return rows.longwave_w_m2 < LEAST_SKY_EMISSIVITY * from_air
