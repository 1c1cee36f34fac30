"""Physical constants, the calendar, and the SI size of the units that the sources use."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

SIGMA = 5.670374e-8  # W/m²K⁴
GRAVITY = 9.80665  # m/s²
KELVIN = 273.15

# Water at 36 °C, midway between the mains and the set point of the one-day rating.
WATER_CP = 4180.0  # J/kg·K
WATER_KG_PER_L = 0.994

MPH = 0.44704  # m/s
KWH = 3.6e6  # J
MJ_PER_KWH = 3.6
KBTU_PER_KWH = 3.412142
FOOT = 0.3048  # m
FT2 = 0.09290304  # m²
GALLON_L = 3.785412
BTU_H_FT2 = 3.154591  # W/m²
BTU_H_FT2_F = 5.678263  # W/m²K

# A typical year, which has no leap day.
HOURS = 8760
MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTH_STARTS = np.concatenate([[0], np.cumsum(MONTH_DAYS * 24)])  # in hours, and the year's end

Z90 = 1.6448536  # standard deviations on each side of a 90% interval

# The conditions at which a curve is taken to have been measured, when only the curve is known.
TEST_IRRADIANCE = 800.0  # W/m²
TEST_AIR_C = 20.0

# A sky is given as L/G: its net long-wave irradiance, L = E_L − σ·Ta⁴, as a share of the sunlight.
OUTDOOR_SKY = -0.10  # Burch and Casey, Eq. 4; ISO 9806:2013 reports at −100 W/m² under 1,000
OUTDOOR_SKY_RANGE = (-0.13, -0.05)


def celsius(fahrenheit: float) -> float:
    """Return a Fahrenheit temperature in °C."""
    return (fahrenheit - 32.0) / 1.8
