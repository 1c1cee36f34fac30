"""The two side tests of ASHRAE 93: the time constant, and the incidence angle modifier.

Both add the curve's heat loss back to the measured gain, so neither needs the inlet at air temperature.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.constants import Array
from calib.physics.curve import ETA0, useful_heat
from calib.physics.modifier import POLYNOMIAL_LIMIT, obliquity
from calib.records.findings import InputError
from calib.testdata.rows import stretches

DARK, SHADED = 30.0, 250.0  # W/m²; a shade may leave the diffuse light
LONGEST_STEP = 60.0  # s between the rows of a shading test


@dataclass(frozen=True)
class Estimate:
    value: float
    stderr: float | None


def _find_jumps(rows: pd.DataFrame) -> list[int]:
    """Return the positions of the rows at which the collector has just been shaded or uncovered."""
    shaded = rows.irradiance_w_m2.to_numpy() < SHADED
    return (np.flatnonzero(np.diff(shaded)) + 1).tolist()


def _looks_like_step(rows: pd.DataFrame) -> bool:
    """Return whether the inlet is steady, the irradiance is steady but for one or two jumps, and the heat responds."""
    jumps, light = _find_jumps(rows), rows.irradiance_w_m2.to_numpy()
    if len(rows) < 6 or len(jumps) > 2 or not 0 < rows.time_s.diff().median() <= LONGEST_STEP:
        return False
    steady = np.ptp(rows.t_in_c) < 2 and all(np.ptp(part) < 100 for part in np.split(light, jumps))
    return bool(steady and light.min() < SHADED and np.ptp(rows.heat_w_m2) > 100)


def shading_steps(rows: pd.DataFrame) -> list[pd.Index]:
    """Return the index of each time-constant test: rows that are labelled as one, or unlabelled but look like one."""
    steps = []
    for labelled, chosen in ((True, rows.test == "time_constant"), (False, rows.test.isna())):
        timed = rows[chosen & rows.time_s.notna() & rows.heat_w_m2.notna()]
        stretch = stretches(timed.time_s)
        if not labelled:  # a field log has thousands of stretches, and hardly any with a steady inlet
            inlet = timed.t_in_c.groupby(stretch)
            timed = timed[(inlet.transform("size") >= 6) & (inlet.transform("max") - inlet.transform("min") < 2)]
        parts = (part for _, part in timed.groupby(stretch))
        steps += [part.index for part in parts if labelled or _looks_like_step(part)]
    return steps


def _gross_gain(rows: pd.DataFrame, coefficients: Array) -> Array:
    """Return the measured heat with the curve's heat loss added back, in W/m²."""
    return rows.heat_w_m2.to_numpy() - useful_heat(coefficients, 0.0, rows.t_in_c - rows.t_amb_c)


def time_constant(rows: pd.DataFrame, coefficients: Array) -> Estimate:
    """Return the seconds from the step until the gain has made 63.2% of its change, by a fitted exponential.

    The step is a shading, as in ASHRAE 93, or an uncovering, as in ISO 9806. If the log shows none, its first row is
    taken as the step. Raise InputError if the rows give no time constant.
    """
    import lmfit  # slow to load, and few tests have a step

    first, end, *_ = [*(_find_jumps(rows) or [0]), len(rows)]
    time = rows.time_s.to_numpy() - rows.time_s.iloc[first]
    gain = _gross_gain(rows, coefficients)
    t = time[first:end]
    light = rows.irradiance_w_m2.iloc[first:end].mean()
    if len(t) < 5:
        message = f"the log needs 5 or more rows after the irradiance crosses {SHADED:g} W/m²"
        raise InputError(message, "irradiance_w_m2", code="no_time_constant")
    start = gain[:first].mean() if first else gain[0]
    final = coefficients[ETA0] * light * (light >= DARK)
    if abs(start - final) < 50:
        message = "the heat gain changes by under 50 W/m²; shade or uncover the collector in full sun"
        raise InputError(message, "t_out_c", code="no_time_constant")
    y = (gain[first:end] - final) / (start - final)
    if y.min() > np.exp(-1):
        message = "the log ends before the outlet temperature has made 63% of its change; log for longer"
        raise InputError(message, "t_out_c", code="no_time_constant")
    guess = max(t[np.argmax(y <= np.exp(-1))], t[1])
    near = (t <= 6 * guess) | (np.arange(len(t)) < 5)
    # In the dark the gain ends at zero. In light, a long log shows the final gain better than the curve does.
    rest = {"value": 0.0, "vary": bool(light >= DARK and t[-1] > 4 * guess), "min": -0.3, "max": 0.3}
    fit = lmfit.minimize(
        lambda p: p["rest"] + (1 - p["rest"]) * p["height"] * np.exp(-t[near] / p["tau"]) - y[near],
        lmfit.create_params(height=1.0, tau={"value": guess, "min": 1e-3}, rest=rest),
    )
    tau, height = fit.params["tau"], fit.params["height"].value
    if not fit.success or height <= np.exp(-1):
        message = "the outlet temperature does not settle exponentially after the step; check the log"
        raise InputError(message, "t_out_c", code="no_time_constant")
    if not first:
        return Estimate(tau.value, tau.stderr)
    # The step came between two rows; any delay beyond that is the collector's own.
    delay = tau.value * np.log(height)
    return Estimate(float(tau.value + delay - np.clip(delay, time[first - 1], 0.0)), tau.stderr)


def modifier_b0(rows: pd.DataFrame, coefficients: Array) -> Estimate | None:
    """Return b0 from steady points at 25° to 60° of incidence and a known curve, or None without such points."""
    rows = rows[rows.angle <= POLYNOMIAL_LIMIT + 1]
    if not (rows.angle >= 25).any():
        return None
    share = (rows.diffuse_w_m2.fillna(0) / rows.irradiance_w_m2).clip(0, 1).to_numpy()
    s = obliquity(rows.angle.to_numpy()) * (1 - share) + share
    deficit = 1 - _gross_gain(rows, coefficients) / (coefficients[ETA0] * rows.irradiance_w_m2.to_numpy())
    b0 = float(s @ deficit / (s @ s))
    scatter = np.sum((deficit - b0 * s) ** 2)
    return Estimate(b0, float(np.sqrt(scatter / (len(s) - 1) / (s @ s))) if len(s) > 1 else None)
