"""Heat balances of the unglazed and the glazed flat plate (Burch and Casey 2009, section 2).

film        the wind's film coefficient, with the wind factor applied, W/m²K
sun         G, the irradiance in the plane after the modifier, W/m²
longwave    L = E_L − σ·Ta⁴, the sky's net irradiance, W/m²; zero for a sky at air temperature
t_…         temperatures, K

These, and a build's figures, may be lanes (see `calib.support.lanes`). Many cases are then solved at once.
"""

import math
from typing import NamedTuple

from calib.constants import SIGMA
from calib.physics.build import Build
from calib.physics.gap import hollands_film, tilt_terms
from calib.physics.heat_removal import fin_efficiency, heat_removal_factor
from calib.support.compiled import compiled
from calib.support.lanes import everywhere, where

# Radiation from an unglazed absorber is linearised in the middle of its test range.
UNGLAZED_EXCESS = 10.0  # K above the air
CASING_EMISSIVITY = 0.9
# Air at rest between the absorber and its insulation; radiation crosses that space too.
INNER_CONVECTION = 2.0  # W/m²K
# Light that the absorber reflects, and the cover returns, adds about 1% to τ·α.
REFLECTION_GAIN = 1.01
# In kelvin. A fit differentiates the balance, and needs it tighter than a curve does; a band's members need least.
TIGHT, LOOSE, ROUGH = 1e-8, 1e-3, 1e-2
_MAX_SWEEPS = 200


class Balance(NamedTuple):
    """A solved collector. `heat` is per m² of gross area; the coefficients are per m² of absorber."""

    heat: float
    u_top: float
    u_back: float
    u_edge: float
    fin: float
    f_prime: float
    f_removal: float
    t_plate: float


@compiled
def radiation_film(t1: float, t2: float, emissivity: float) -> float:
    """Return h_rad = ε·σ·(T1² + T2²)·(T1 + T2) in W/m²K, between surfaces at `t1` and `t2` in K."""
    return emissivity * SIGMA * (t1 * t1 + t2 * t2) * (t1 + t2)


@compiled
def unglazed_balance(
    build: Build, film: float, sun: float, t_in: float, t_air: float, longwave: float = 0.0
) -> Balance:
    """Solve the heat balance of a fully wetted absorber (Burch and Casey, Eq. 1, 2 and 4).

        q = F_R·[α·(G + ε/α·L) − U_L·(T_in − T_air)]
        U_L = U_top + U_back,  U_top = film + h_rad,  F′ = 1/(1 + U_top·R)

    `film` is in W/m²K, `sun` and `longwave` in W/m², `t_in` and `t_air` in K. R is the build's wall resistance.
    """
    u_top = film + radiation_film(t_air + UNGLAZED_EXCESS, t_air, build.plate_emissivity)
    # The back loss crosses a wall too. That is 1% of it for a pool panel, but without it wind would
    # lower the loss of an absorber with a large resistance, such as a roof.
    u_back = build.back_loss_w_m2_k / (1.0 + build.back_loss_w_m2_k * build.wall_resistance_m2_k_w)
    u_loss = u_top + u_back
    f_prime = 1.0 / (1.0 + u_top * build.wall_resistance_m2_k_w)
    f_removal = heat_removal_factor(f_prime, u_loss, build.capacity)
    absorbed = build.plate_absorptivity * (sun + build.sky_ratio * longwave)
    heat = f_removal * (absorbed - u_loss * (t_in - t_air))
    t_plate = t_air + (absorbed - heat) / u_loss
    return Balance(heat, u_top, u_back, 0.0, 1.0, f_prime, f_removal, t_plate)


@compiled
def _across_gap(build: Build, tilt: tuple[float, float], below: float, above: float, emissivity: float) -> float:
    """Resistance of one gap, whose lower surface has `emissivity`."""
    if build.gap_exponent > 0:
        convection = abs(below - above) ** build.gap_exponent
    else:
        convection = hollands_film(below - above, 0.5 * (below + above), build.gap_m, tilt)
    exchange = 1.0 / (1.0 / emissivity + 1.0 / build.cover_emissivity - 1.0)
    return 1.0 / (build.gap_factor * convection + radiation_film(below, above, exchange))


@compiled
def _cover_sweep(
    build: Build,
    tilt: tuple[float, float],
    film: float,
    t_plate: float,
    t_inner: float,
    t_outer: float,
    t_air: float,
    t_sky: float,
) -> tuple[float, float, float, float]:
    """Pass once over the covers. Return U_top, the temperature that it loses to, and both covers' temperatures."""
    first = _across_gap(build, tilt, t_plate, t_inner, build.plate_emissivity)
    second = _across_gap(build, tilt, t_inner, t_outer, build.cover_emissivity) if build.covers > 1 else 0.0
    to_sky = radiation_film(t_outer, t_sky, build.cover_emissivity)
    t_sink = (film * t_air + to_sky * t_sky) / (film + to_sky)
    u_top = 1.0 / (first + second + 1.0 / (film + to_sky))
    flux = u_top * (t_plate - t_sink)
    return u_top, t_sink, t_plate - flux * first, t_plate - flux * (first + second)


@compiled
def _casing(build: Build, film: float, t_plate: float, t_air: float) -> tuple[float, float]:
    """U_back and U_edge in W/m²K of absorber (Burch and Casey, Eq. 3).

    1/U = 1/(h_inner + h_rad) + thickness/k + 1/(film + h_rad)
    """
    inner = INNER_CONVECTION + radiation_film(t_plate, t_plate, 0.8)
    films = build.casing_films * (1.0 / inner + 1.0 / (film + radiation_film(t_air, t_air, CASING_EMISSIVITY)))
    edge_share = 2.0 * (build.length_m + build.width_m) * build.depth_m / (build.length_m * build.width_m)
    u_back = 1.0 / (films + build.back_insulation_m / build.insulation_conductivity_w_m_k)
    return u_back, edge_share / (films + build.edge_insulation_m / build.insulation_conductivity_w_m_k)


@compiled
def transmittance_absorptance(build: Build) -> float:
    """Return (τα) = 1.01·τᴺ·α at normal incidence, under N covers."""
    transmittance = build.cover_transmittance * (build.cover_transmittance if build.covers > 1 else 1.0)
    return REFLECTION_GAIN * transmittance * build.plate_absorptivity


@compiled
def efficiency_factor(build: Build, u_loss: float) -> tuple[float, float]:
    """Return the fin efficiency F, and F′, of a tube-and-sheet absorber (Hottel–Whillier–Bliss).

        1/F′ = W·[1/(D + (W − D)·F) + U_L·(R_bond + 1/(π·D·h_tube))]

    `u_loss` is U_L in W/m²K. W and D are the build's tube spacing and diameter.
    """
    free_width = max(build.tube_spacing_m - build.tube_diameter_m, 0.0)
    fin = fin_efficiency(u_loss, build.plate_conductivity_w_m_k * build.plate_thickness_m, 0.5 * free_width)
    to_fluid = build.bond_resistance_m_k_w + 1.0 / (math.pi * build.tube_diameter_m * build.tube_film_w_m2_k)
    collecting_width = build.tube_spacing_m - free_width * (1.0 - fin)
    return fin, 1.0 / (build.tube_spacing_m * (1.0 / collecting_width + u_loss * to_fluid))


@compiled
def glazed_losses(build: Build, film: float, t_plate: float, t_air: float, t_sky: float) -> tuple[float, float, float]:
    """Heat lost through the top, the back and the edge, in W/m² of an absorber held at `t_plate`.

        q_top = U_top·(T_plate − T_sink),  q_back = U_back·(T_plate − T_air),  q_edge likewise

    U_top and T_sink are those of `glazed_balance`. `film` is in W/m²K, and temperatures are in K.
    """
    tilt = tilt_terms(build.test_tilt_deg)
    t_inner = t_outer = 0.5 * (t_plate + t_air)
    u_top = t_sink = 0.0
    for _ in range(_MAX_SWEEPS):
        before = t_inner
        u_top, t_sink, t_inner, t_outer = _cover_sweep(build, tilt, film, t_plate, t_inner, t_outer, t_air, t_sky)
        if abs(t_inner - before) < TIGHT:
            break
    u_back, u_edge = _casing(build, film, t_plate, t_air)
    return u_top * (t_plate - t_sink), u_back * (t_plate - t_air), u_edge * (t_plate - t_air)


@compiled
def glazed_balance(
    build: Build, film: float, sun: float, t_in: float, t_air: float, longwave: float = 0.0, tolerance: float = TIGHT
) -> Balance:
    """Solve the heat balance under one or two covers, by iteration (Burch and Casey, Eq. 1 to 3).

        q = F_R·[(τα)·G − U_top·(T_air − T_sink) − U_L·(T_in − T_air)] × aperture share
        U_L = U_top + U_back + U_edge,  1/U_top = Σ 1/(h_gap + h_rad) + 1/(film + h_sky)

    T_sink is the mean of air and sky, weighted by `film` and h_sky. `film` is in W/m²K, `sun` and `longwave` in W/m²,
    and `t_in`, `t_air` and `tolerance` in K. The heat is NaN if the iteration does not settle.
    """
    tilt = tilt_terms(build.test_tilt_deg)
    sunlight = transmittance_absorptance(build) * sun
    t_sky = math.sqrt(math.sqrt(t_air * t_air * t_air * t_air + longwave / SIGMA))
    capacity = build.capacity / build.aperture_share
    t_plate = t_in + 0.0125 * sunlight
    t_inner = t_air + (t_plate - t_air) * (0.6 if build.covers > 1 else 0.25)
    t_outer = t_air + (t_plate - t_air) * 0.25
    for _ in range(_MAX_SWEEPS):
        u_top, t_sink, next_inner, next_outer = _cover_sweep(build, tilt, film, t_plate, t_inner, t_outer, t_air, t_sky)
        # The top loses to a sink below the air. That much is lost at any plate temperature, as if it were not absorbed.
        absorbed = sunlight - u_top * (t_air - t_sink)
        u_back, u_edge = _casing(build, film, t_plate, t_air)
        u_loss = u_top + u_back + u_edge
        fin, f_prime = efficiency_factor(build, u_loss)
        f_removal = heat_removal_factor(f_prime, u_loss, capacity)
        heat = f_removal * (absorbed - u_loss * (t_in - t_air))
        next_plate = t_air + (absorbed - heat) / u_loss
        settled = abs(next_plate - t_plate) + abs(next_inner - t_inner) < tolerance
        if everywhere(settled):
            break
        # A lane that has settled repeats its last sweep, so that its result never depends on the other lanes.
        t_plate = where(settled, t_plate, next_plate)
        t_inner = where(settled, t_inner, next_inner)
        t_outer = where(settled, t_outer, next_outer)
    heat = where(settled, heat * build.aperture_share, math.nan)
    return Balance(heat, u_top, u_back, u_edge, fin, f_prime, f_removal, next_plate)
