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
from calib.support.lanes import LANES, Lanes, Rows, anywhere, most, rows, where

# How the collector's heat reaches the water. IDLE is a heater with no collector.
IDLE, PUMPED, THERMOSIPHON, INTEGRAL = range(4)
# Columns of `periods`.
T_AIR, T_MAINS, DRAW_KG, WIND_INDEX = range(4)
# Columns of `light`, all in the collector's plane. The angles are `Modifier.beam`'s; LONGWAVE is E_L − σ·Ta⁴.
LIGHT_COLUMNS = 5
BEAM, DIFFUSE, LONGWAVE, ANGLE, LONGITUDINAL = range(LIGHT_COLUMNS)
CURVE_TERMS = 4


@inlined
def _modifier(modifiers: Array, axis: int, angle: float, lane: int) -> float:
    degree = np.uint64(angle)
    k = modifiers[axis, degree, lane]
    return k + (angle - degree) * (modifiers[axis, degree + np.uint64(1), lane] - k)


@inlined
def _take_light(work: Array, light: Array, period: int, plane: Array, modifiers: Array) -> None:
    """Kb·Gb + Kd·Gd and the long-wave irradiance on each lane's collector."""
    for lane in range(LANES):
        mine = plane[lane]
        direct = light[mine, period, BEAM]
        if direct > 0:
            direct *= _modifier(modifiers, 0, light[mine, period, ANGLE], lane)
            if light[mine, period, LONGITUDINAL] > 0:
                direct *= _modifier(modifiers, 1, light[mine, period, LONGITUDINAL], lane)
        work[at.GAIN, lane] = direct + work[at.KD, lane] * light[mine, period, DIFFUSE]
        work[at.SKY, lane] = light[mine, period, LONGWAVE]


@inlined
def _take_wind(w: Rows, curves: Rows, wind_index: float) -> None:
    """Each lane's curve at this wind, under the light that it has taken."""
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


@compiled
def advance(
    work: Array,
    periods: Array,
    bounds: Array,
    light: Array,
    plane: Array,
    modifiers: Array,
    curves: Array,
    kind: tuple[Any, ...],
    controls: tuple[float, float, float, float, float],
) -> Array:
    """Run every lane through the `periods` between `bounds`. Returns a copy of `work` at the end of each such span.

    `light` is (plane, period, column); `plane` is each lane's; `modifiers` is (axis, degree, lane); `curves` is
    (wind, [eta0, a1, a2, a4], lane). `kind` is a `tank.Kind`. The totals start from zero in each span.
    """
    loop, stratifying, element, tubes, draws, passes, stands = kind
    t_set, t_room, on_k, off_k, high_limit = controls
    ends = np.empty((len(bounds) - 1, at.ROWS, LANES), work.dtype)
    w = rows(work)
    for span in range(len(ends)):
        for total in range(at.FIRST_TOTAL, at.ROWS):
            w[total] = 0.0
        for p in range(bounds[span], bounds[span + 1]):
            t_air, t_mains, draw_kg = periods[p, T_AIR], periods[p, T_MAINS], periods[p, DRAW_KG] / draws
            w[at.SURROUNDINGS] = t_room + w[at.OUTDOORS] * (t_air - t_room)
            if loop != IDLE:
                _take_light(work, light, p, plane, modifiers)
                _take_wind(w, rows(curves), periods[p, WIND_INDEX])
            if loop == INTEGRAL:
                for _ in range(draws):
                    bask(w, t_air, tubes)
                    flush(w, deliver(w, w[TOP], draw_kg, t_mains, t_set, t_room, False), t_mains, tubes)
                continue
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
                refill(
                    w, deliver(w, outlet, draw_kg, t_mains, t_set, t_room, element != NO_ELEMENT), t_mains, stratifying
                )
                stand_due += stands
                if stand_due >= draws:
                    stand_due -= draws
                    stand(w)
                    conduct(w)
                if element != NO_ELEMENT:
                    reheat(w, t_set, element)
        for row in range(at.ROWS):
            rows(ends)[span * at.ROWS + row] = w[row]
    return ends
