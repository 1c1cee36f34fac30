"""The two physical models behind one parameter vector, compiled.

Parameters are fitted on scales with no bounds, so none can stick to one:

    theta[…]                        unglazed              glazed
    WIND_FACTOR                     ln wind factor        ln wind factor
    ABSORPTIVITY                    ln absorptivity       ln absorptivity
    WALL_RESISTANCE, INSULATION     ln wall resistance    ln insulation conductivity
    BACK_LOSS, PLATE_EMISSIVITY     ln back loss          logit of the plate's emissivity
"""

import math

import numpy as np

from calib.constants import KELVIN, TEST_AIR_C, TEST_IRRADIANCE, Array
from calib.physics.build import Build
from calib.physics.curve import A2, CURVE_POINTS, through_three
from calib.physics.flat_plate import LOOSE, ROUGH, TIGHT, glazed_balance, unglazed_balance
from calib.support.compiled import compiled
from calib.support.lanes import LANES, rows, spread

PARAMETERS = {
    False: ("wind_factor", "absorptivity", "wall_resistance_m2_k_w", "back_loss_w_m2_k"),
    True: ("wind_factor", "absorptivity", "insulation_conductivity_w_m_k", "plate_emissivity"),
}
COUNT = 4
WIND_FACTOR, ABSORPTIVITY, WALL_RESISTANCE, BACK_LOSS = range(COUNT)
INSULATION, PLATE_EMISSIVITY = WALL_RESISTANCE, BACK_LOSS
TEST_AIR = TEST_AIR_C + KELVIN
# The columns of `points`.
FILM, SUN, DELTA_T, T_AIR, LONGWAVE, HEAT, SIGMA = range(7)
_DIFFERENCE = 1e-5
_NODES = (0.0, 0.25, 0.75, 1.0)  # Chebyshev's, across a range of films
_SKY_FILM = 5.0  # W/m²K, about that of the radiation from a cover


def in_order(glazed: bool, **figures: float) -> tuple[float, ...]:
    """Return the figures, which are given by their names in PARAMETERS[glazed], in the order of theta."""
    names = PARAMETERS[glazed]
    if set(figures) != set(names):
        raise TypeError(f"expected {', '.join(names)}; got {', '.join(figures)}")
    return tuple(figures[name] for name in names)


def nominal(glazed: bool, build: Build) -> Array:
    """Return the parameters that describe `build` as it stands, with a wind factor of 1."""
    theta = np.zeros(COUNT)
    theta[ABSORPTIVITY] = math.log(build.plate_absorptivity)
    if glazed:
        theta[INSULATION] = math.log(build.insulation_conductivity_w_m_k)
        theta[PLATE_EMISSIVITY] = -math.log(1 / build.plate_emissivity - 1)
    else:
        theta[WALL_RESISTANCE] = math.log(build.wall_resistance_m2_k_w)
        theta[BACK_LOSS] = math.log(build.back_loss_w_m2_k)
    return theta


@compiled
def physical(glazed: bool, theta: Array) -> tuple[float, float, float, float]:
    """Return the values of PARAMETERS[glazed], in their own units."""
    wind_factor, absorptivity = math.exp(theta[WIND_FACTOR]), math.exp(theta[ABSORPTIVITY])
    if glazed:
        emissivity = 1.0 / (1.0 + math.exp(-theta[PLATE_EMISSIVITY]))
        return wind_factor, absorptivity, math.exp(theta[INSULATION]), emissivity
    return wind_factor, absorptivity, math.exp(theta[WALL_RESISTANCE]), math.exp(theta[BACK_LOSS])


@compiled
def tuned(glazed: bool, build: Build, theta: Array) -> Build:
    """Return `build` with the calibrated figures in it. numba has no `_replace`, so every field is named."""
    values = physical(glazed, theta)
    if glazed:
        emissivity, insulation = values[PLATE_EMISSIVITY], values[INSULATION]
        wall, back = build.wall_resistance_m2_k_w, build.back_loss_w_m2_k
    else:
        emissivity, insulation = build.plate_emissivity, build.insulation_conductivity_w_m_k
        wall, back = values[WALL_RESISTANCE], values[BACK_LOSS]
    return Build(
        plate_absorptivity=values[ABSORPTIVITY], plate_emissivity=emissivity, insulation_conductivity_w_m_k=insulation,
        wall_resistance_m2_k_w=wall, back_loss_w_m2_k=back,
        covers=build.covers, length_m=build.length_m, width_m=build.width_m, depth_m=build.depth_m, gap_m=build.gap_m,
        cover_transmittance=build.cover_transmittance, cover_emissivity=build.cover_emissivity,
        plate_thickness_m=build.plate_thickness_m, plate_conductivity_w_m_k=build.plate_conductivity_w_m_k,
        tube_spacing_m=build.tube_spacing_m, tube_diameter_m=build.tube_diameter_m,
        tube_film_w_m2_k=build.tube_film_w_m2_k, bond_resistance_m_k_w=build.bond_resistance_m_k_w,
        back_insulation_m=build.back_insulation_m, edge_insulation_m=build.edge_insulation_m,
        casing_films=build.casing_films, test_tilt_deg=build.test_tilt_deg, aperture_share=build.aperture_share,
        capacity=build.capacity, sky_ratio=build.sky_ratio, gap_factor=build.gap_factor,
        gap_exponent=build.gap_exponent,
    )  # fmt: skip


@compiled
def _heat(
    glazed: bool, build: Build, film: float, sun: float, delta_t: float, t_air: float, longwave: float, tolerance: float
) -> float:
    if glazed:
        return glazed_balance(build, film, sun, t_air + delta_t, t_air, longwave, tolerance).heat
    return unglazed_balance(build, film, sun, t_air + delta_t, t_air, longwave).heat


@compiled
def _heat_by_theta(glazed: bool, build: Build, thetas: Array, points: Array) -> Array:
    """Return the heat in W/m², as (row of `thetas`, row of `points`). LANES of those pairs are solved at a time."""
    pairs = len(thetas) * len(points)
    heat = np.empty(pairs + LANES)
    lane_thetas, lane_points = np.empty((COUNT, LANES)), np.empty((points.shape[1], LANES))
    for first in range(0, pairs, LANES):
        for lane in range(LANES):
            row, place = divmod(min(first + lane, pairs - 1), len(points))
            for j in range(COUNT):
                lane_thetas[j, lane] = thetas[row, j]
            for column in range(points.shape[1]):
                lane_points[column, lane] = points[place, column]
        theta, p = rows(lane_thetas), rows(lane_points)
        fitted, film = tuned(glazed, build, theta), math.exp(theta[WIND_FACTOR]) * p[FILM]
        rows(heat)[first // LANES] = _heat(glazed, fitted, film, p[SUN], p[DELTA_T], p[T_AIR], p[LONGWAVE], TIGHT)
    return heat[:pairs].reshape(len(thetas), len(points))


@compiled
def model_heat(glazed: bool, build: Build, theta: Array, points: Array) -> Array:
    """Return the model's heat at each row of `points`, in W/m²."""
    return _heat_by_theta(glazed, build, theta.copy().reshape(1, COUNT), points)[0]


@compiled
def residuals(glazed: bool, build: Build, theta: Array, points: Array, mean: Array, precision: Array) -> Array:
    """Return the misfits in standard deviations: each point's, then each parameter's prior."""
    heat = model_heat(glazed, build, theta, points)
    out = np.empty(len(points) + len(theta))
    for i in range(len(points)):
        out[i] = (heat[i] - points[i, HEAT]) / points[i, SIGMA]
    for j in range(len(theta)):
        out[len(points) + j] = 0.0
        for k in range(len(theta)):
            out[len(points) + j] += precision[j, k] * (theta[k] - mean[k])
    return out


@compiled
def jacobian(
    glazed: bool, build: Build, theta: Array, points: Array, precision: Array, free: Array, misfit: Array
) -> Array:
    """Return the derivative of `residuals` by each parameter in `free`. `misfit` is their value at `theta`."""
    out = np.zeros((len(points) + len(theta), len(free)))
    moved = np.empty((len(free), COUNT))
    for column in range(len(free)):
        for j in range(COUNT):
            moved[column, j] = theta[j] + _DIFFERENCE * (j == free[column])
    heat = _heat_by_theta(glazed, build, moved, points)
    for column in range(len(free)):
        j = free[column]
        for i in range(len(points)):
            out[i, column] = ((heat[column, i] - points[i, HEAT]) / points[i, SIGMA] - misfit[i]) / _DIFFERENCE
        for k in range(len(theta)):
            out[len(points) + k, column] = precision[k, j]
    return out


@compiled
def _curve_points(glazed: bool, build: Build, thetas: Array, films: Array, skies: Array, tolerance: float) -> Array:
    """Return the heat as (each of CURVE_POINTS, row, column of `films`). LANES of those pairs are solved at a time."""
    count, columns = films.shape
    pairs = count * columns
    heat = np.empty((len(CURVE_POINTS), pairs))
    given, solved = np.empty((COUNT + 2, LANES)), np.empty((len(CURVE_POINTS), LANES))
    sun, t_air = spread(TEST_IRRADIANCE), spread(TEST_AIR)
    for first in range(0, pairs, LANES):
        for lane in range(LANES):
            row, column = divmod(min(first + lane, pairs - 1), columns)
            for j in range(COUNT):
                given[j, lane] = thetas[row, j]
            given[COUNT, lane], given[COUNT + 1, lane] = films[row, column], skies[row]
        theta = rows(given)
        fitted = tuned(glazed, build, theta)
        film, longwave = math.exp(theta[WIND_FACTOR]) * theta[COUNT], theta[COUNT + 1] * TEST_IRRADIANCE
        for i, delta_t in enumerate(CURVE_POINTS):
            rows(solved)[i] = _heat(glazed, fitted, film, sun, spread(delta_t), t_air, longwave, tolerance)
            for lane in range(min(LANES, pairs - first)):
                heat[i, first + lane] = solved[i, lane]
    return heat.reshape(len(CURVE_POINTS), count, columns)


@compiled
def _between_nodes(glazed: bool, build: Build, thetas: Array, films: Array, skies: Array, tolerance: float) -> Array:
    """Return `_curve_points` from a cubic in the outer film's resistance, in which the heat is nearly straight."""
    count, size = len(films), len(_NODES)
    places, at_nodes = np.empty(films.shape), np.empty((count, size))
    for k in range(count):
        radiation = _SKY_FILM / math.exp(thetas[k, WIND_FACTOR])
        least, greatest = 1.0 / (films[k].max() + radiation), 1.0 / (films[k].min() + radiation)
        span = max(greatest - least, 1e-6 * least)
        for n in range(size):
            at_nodes[k, n] = 1.0 / (least + span * _NODES[n]) - radiation
        for w in range(films.shape[1]):
            places[k, w] = (1.0 / (films[k, w] + radiation) - least) / span
    known = _curve_points(glazed, build, thetas, at_nodes, skies, tolerance)
    heat = np.zeros((len(known), count, films.shape[1]))
    for k in range(count):
        for w in range(films.shape[1]):
            for n in range(size):
                weight = 1.0
                for other in range(size):
                    if other != n:
                        weight *= (places[k, w] - _NODES[other]) / (_NODES[n] - _NODES[other])
                for i in range(len(known)):
                    heat[i, k, w] += weight * known[i, k, n]
    return heat


def model_curves(
    glazed: bool, build: Build, thetas: Array, films: Array, sky: Array | float = 0.0, rough: bool = False
) -> Array:
    """Return (eta0, a1, a2) for each row of `thetas`, at each film coefficient in that row of `films`.

    Their intercepts hold `sky`, which is L/G: one for all, or one for each row. `rough` is good enough for a band.
    """
    skies, tolerance = np.zeros(len(thetas)) + sky, ROUGH if rough else LOOSE
    points = _between_nodes if rough and glazed and films.shape[1] > len(_NODES) else _curve_points
    curves = through_three(*points(glazed, build, thetas, np.ascontiguousarray(films), skies, tolerance))
    curves[..., A2] *= glazed  # the unglazed model is straight, but for rounding
    return curves
