"""The compiled water heater: its weather period by period, and its parts step by step.

LANES heaters of one kind advance together, as vectors; `tank_rows.py` says where their figures lie. The model is
windrate's own. `calib.validation` holds it to NREL's SAM, to EnergyPlus and to its energy balance.
"""

from typing import Any

import numpy as np

from calib.constants import Array
from calib.rating.simulation import tank_rows as at
from calib.rating.simulation.loop_kernel import bask, flush, may_collect, pump, siphon
from calib.rating.simulation.store_kernel import (
    INLET_NODES,
    NO_ELEMENT,
    circulate,
    circulate_backwards,
    conduct,
    deliver,
    refill,
    reheat,
    stand,
)
from calib.rating.simulation.tank_rows import BOTTOM, TOP
from calib.support.compiled import compiled, inlined
from calib.support.lanes import LANES, Lanes, Rows, anywhere, most, rows, spread, where

# How the collector's heat reaches the water. IDLE is a heater with no collector.
IDLE, PUMPED, THERMOSIPHON, INTEGRAL = range(4)
# Columns of `periods`.
T_AIR, T_MAINS, DRAW_KG, WIND_INDEX = range(4)
# Columns of `light`, all in the collector's plane. The angles are `Modifier.beam`'s; LONGWAVE is E_L − σ·Ta⁴.
LIGHT_COLUMNS = 5
BEAM, DIFFUSE, LONGWAVE, ANGLE, LONGITUDINAL = range(LIGHT_COLUMNS)
CURVE_TERMS = 4
MODIFIER_DEGREES = 92  # from 0° to 91°, so that 90° has a neighbour to interpolate with


@inlined
def _modifier(modifiers: Rows, axis: int, angle: float) -> Lanes:
    """Return each lane's Kb on one axis, interpolated between whole degrees."""
    degree = int(angle)
    row = axis * MODIFIER_DEGREES + degree
    return modifiers[row] + (angle - degree) * (modifiers[row + 1] - modifiers[row])


@inlined
def _take_light(w: Rows, light: Array, period: int, planes: tuple[int, int], modifiers: Rows) -> None:
    """Set Kb·Gb + Kd·Gd and the long-wave irradiance. `planes` has the first lane's plane and the last's."""
    taken, sky = spread(0.0), spread(0.0)
    for plane in range(planes[0], planes[1] + 1):
        direct = spread(light[plane, period, BEAM])
        if light[plane, period, BEAM] > 0:
            direct *= _modifier(modifiers, 0, light[plane, period, ANGLE])
            if light[plane, period, LONGITUDINAL] > 0:
                direct *= _modifier(modifiers, 1, light[plane, period, LONGITUDINAL])
        from_here_on = w[at.PLANE] > plane - 0.5
        taken = where(from_here_on, direct + w[at.KD] * light[plane, period, DIFFUSE], taken)
        sky = where(from_here_on, light[plane, period, LONGWAVE], sky)
    w[at.GAIN], w[at.SKY] = taken, sky


@inlined
def _take_wind(w: Rows, curves: Rows, wind_index: float) -> None:
    """Set each lane's curve at this wind, under the light that it has taken."""
    part = wind_index - int(wind_index)
    below = CURVE_TERMS * int(wind_index)
    above = below + CURVE_TERMS
    eta0 = curves[below] + part * (curves[above] - curves[below])
    w[at.LOSS] = curves[below + 1] + part * (curves[above + 1] - curves[below + 1])
    w[at.CURVATURE] = curves[below + 2] + part * (curves[above + 2] - curves[below + 2])
    a4 = curves[below + 3] + part * (curves[above + 3] - curves[below + 3])
    w[at.GAIN] = eta0 * w[at.GAIN] + a4 * w[at.SKY]


@inlined
def _siphon_either_way(w: Rows, t_air: float, inlet: int) -> tuple[Lanes, Lanes]:
    """Return a thermosiphon's forward flow and its rise. A loop that has none may run backwards instead."""
    moved, rise = siphon(w, t_air, BOTTOM, 1.0, w[at.TURNOVER] > 0.0)
    w[at.LAST_RISE] = rise
    backwards, fall = siphon(w, t_air, inlet, -1.0, where(moved > 0.0, 0.0, w[at.REVERSIBLE]) > 0.0)
    if anywhere(backwards > 0.0):
        circulate_backwards(w, backwards, fall, inlet)
    return moved, rise


@inlined
def _run_period(
    w: Rows, t_air: float, t_mains: float, period_draw_kg: float, kind: tuple[Any, ...], controls: tuple[float, ...]
) -> None:
    """Take all the steps of one period, under the light and the curves that have been set for it."""
    loop, stratifying, element, tubes, draws, passes, stands = kind
    t_set, t_room, on_k, off_k, high_limit = controls
    draw_kg = period_draw_kg / draws
    w[at.SURROUNDINGS] = t_room + w[at.OUTDOORS] * (t_air - t_room)
    if loop == INTEGRAL:
        for _ in range(draws):
            bask(w, t_air, tubes)
            flush(w, deliver(w, w[TOP], draw_kg, t_mains, t_set, t_room, False), t_mains, tubes)
    else:
        may_run = loop == THERMOSIPHON or (loop == PUMPED and may_collect(w, t_air, t_mains))
        stand_due = 0
        for _ in range(draws):
            for _ in range(passes if may_run else 0):
                if loop == PUMPED:
                    moved, rise = pump(w, t_air, on_k, off_k, high_limit)
                else:
                    moved, rise = _siphon_either_way(w, t_air, INLET_NODES[element])
                if anywhere(moved > 0.0):
                    circulate(w, moved, rise, stratifying, element)
            outlet = most(w[TOP], t_mains) if stratifying else w[TOP]
            drawn = deliver(w, outlet, draw_kg, t_mains, t_set, t_room, element != NO_ELEMENT)
            refill(w, drawn, t_mains, stratifying)
            stand_due += stands
            if stand_due >= draws:
                stand_due -= draws
                stand(w)
                conduct(w)
            if element != NO_ELEMENT:
                reheat(w, t_set, element)


@compiled
def advance(
    figures: Array,
    periods: Array,
    bounds: Array,
    light: Array,
    kind: tuple[Any, ...],
    controls: tuple[float, float, float, float, float],
    running: Array,
) -> Array:
    """Run heaters through the `periods` between `bounds`, and return the rows that change, at the end of each span.

    `figures` is (group of LANES heaters, row, lane): the rows of `tank_rows`, then the modifiers' and the curves'.
    `light` is (plane, period, column), and `kind` is a `tank.Kind`. A group is skipped unless it is `running`.
    The result is (span, row, heater). Its totals start from zero in each span.
    """
    ends = np.zeros((len(bounds) - 1, at.CHANGING_ROWS, len(figures) * LANES), figures.dtype)
    for group in range(len(figures)):
        if not running[group]:
            continue
        mine = figures[group]
        w, modifiers, curves = rows(mine), rows(mine[at.ROWS :]), rows(mine[at.ROWS + 2 * MODIFIER_DEGREES :])
        planes = (int(mine[at.PLANE, 0]), int(mine[at.PLANE, -1]))
        for span in range(len(ends)):
            for total in range(at.FIRST_TOTAL, at.CHANGING_ROWS):
                w[total] = 0.0
            for p in range(bounds[span], bounds[span + 1]):
                if kind[0] != IDLE:
                    _take_light(w, light, p, planes, modifiers)
                    _take_wind(w, curves, periods[p, WIND_INDEX])
                _run_period(w, periods[p, T_AIR], periods[p, T_MAINS], periods[p, DRAW_KG], kind, controls)
            for row in range(at.CHANGING_ROWS):
                for lane in range(LANES):
                    ends[span, row, group * LANES + lane] = mine[row, lane]
    return ends
