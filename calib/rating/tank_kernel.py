"""The compiled water heater: a stratified tank, its collector loop, tempering valve and backup heater.

LANES heaters advance together. All their figures lie in one array, a row for each quantity at a fixed
offset, and every decision is a minimum, a maximum or a select. That lets the compiler run the loop over
lanes as vectors. Heat is counted in kelvins of one tank node; `tank.py` turns it into joules.

Water that enters settles at its own level: it passes by the nodes that are warmer than the return (or
colder than the mains) and pushes the rest along. So the tank never inverts, and no node leaves the range
of what flows in, as long as at most one node's worth moves in a step. `tank.py` picks the step for that.

In a step, a node at T meets a stream at T_s, which is m nodes' worth of water. Temperatures are in °C:

    loop, from the top down      T += m·max(T_s − T, 0),  and the stream goes on at min(T_s, T)
    draw, from the bottom up     T += m·min(T_s − T, 0),  and the stream goes on at max(T_s, T)
    standing                     T += (T_room − T)·(1 − e^(−UA·Δt/(M·cp))),  M being the whole tank's mass

The model is windrate's own. `calib.validation.systems` holds it to NREL's SAM and to its energy balance.
"""

import numpy as np

from calib.compiled import compiled, inlined
from calib.constants import Array

LANES = 32
NODES = 8
HEATED_NODES = 3  # above the element of a one-tank system
BOILING = 100.0  # °C, which the return cannot pass


def _rows(first: int, count: int) -> range:
    return range(first * LANES, (first + count) * LANES, LANES)


# The tank's nodes come first, from the top down.
BOTTOM = (NODES - 1) * LANES
T_BACKUP, PUMP_ON = _rows(NODES, 2)
# Constant for a heater:
TURNOVER, PER_KG, LEAK, ELEMENT_FLOOR, HAS_BACKUP, BACKUP_SIZE, BACKUP_LEAK, KD = _rows(NODES + 2, 8)
# Constant for a period: the loop's temperature rise is GAIN − x·(LOSS + CURVATURE·x), x being bottom minus air.
SKY, GAIN, LOSS, CURVATURE = _rows(NODES + 10, 4)
# Totals:
FIRST_TOTAL, TOTAL_COUNT = NODES + 14, 7
RISE, PUMP_STEPS, DELIVERED, TANK_LOSS, ELEMENT, BACKUP_HEAT, BACKUP_LOSS = _rows(FIRST_TOTAL, TOTAL_COUNT)
ROWS = FIRST_TOTAL + TOTAL_COUNT

# Columns of `periods`.
T_AIR, T_MAINS, DRAW_KG, WIND_INDEX = range(4)
# Columns of `light`, all in the collector's plane. The angles are `Modifier.beam`'s; LONGWAVE is E_L − σ·Ta⁴.
LIGHT_COLUMNS = 5
BEAM, DIFFUSE, LONGWAVE, ANGLE, LONGITUDINAL = range(LIGHT_COLUMNS)


@inlined
def _modifier(modifiers: Array, axis: int, angle: float, lane: int) -> float:
    degree = int(angle)
    k = modifiers[axis, degree, lane]
    return k + (angle - degree) * (modifiers[axis, degree + 1, lane] - k)


@inlined
def _start_period(w: Array, period: Array, light: Array, plane: Array, modifiers: Array, curves: Array) -> None:
    """Each lane's curve at this period's wind, and its gain from sun and sky."""
    last_plane = -1
    beam = diffuse = longwave = angle = longitudinal = 0.0
    for lane in range(LANES):
        if plane[lane] != last_plane:
            last_plane = plane[lane]
            beam, diffuse, longwave = light[last_plane, BEAM], light[last_plane, DIFFUSE], light[last_plane, LONGWAVE]
            angle, longitudinal = light[last_plane, ANGLE], light[last_plane, LONGITUDINAL]
        direct = beam
        if beam > 0:
            direct *= _modifier(modifiers, 0, angle, lane)
            if longitudinal > 0:
                direct *= _modifier(modifiers, 1, longitudinal, lane)
        w[GAIN + lane], w[SKY + lane] = direct + w[KD + lane] * diffuse, longwave
    index = int(period[WIND_INDEX])
    part = period[WIND_INDEX] - index
    below, above = curves[index], curves[index + 1]
    for lane in range(LANES):
        eta0 = below[lane] + part * (above[lane] - below[lane])
        a4 = below[3 * LANES + lane] + part * (above[3 * LANES + lane] - below[3 * LANES + lane])
        w[GAIN + lane] = eta0 * w[GAIN + lane] + a4 * w[SKY + lane]
    for lane in range(2 * LANES):
        w[LOSS + lane] = below[LANES + lane] + part * (above[LANES + lane] - below[LANES + lane])


@inlined
def _may_collect(w: Array, t_air: float, coldest: float) -> bool:
    """Whether any pump could run in this period, in which no tank falls below `coldest` or its own bottom."""
    count = 0
    for lane in range(LANES):
        x = min(w[BOTTOM + lane], coldest) - t_air
        count += (w[GAIN + lane] - x * (w[LOSS + lane] + w[CURVATURE + lane] * x) > 0) | (w[PUMP_ON + lane] > 0)
    return count > 0


@inlined
def _collect(w: Array, t_air: float, on_k: float, off_k: float, high_limit: float) -> None:
    for lane in range(LANES):
        bottom = w[BOTTOM + lane]
        x = bottom - t_air
        rise = w[GAIN + lane] - x * (w[LOSS + lane] + w[CURVATURE + lane] * x)
        # rise/LOSS is how far the absorber would stand above the tank's bottom with no flow. The
        # controller acts on that, so that a high flow, with its small rise, does not stop the pump.
        needed = w[LOSS + lane] * (on_k + w[PUMP_ON + lane] * (off_k - on_k))
        on = 1.0 if (rise > needed) & (w[lane] < high_limit) else 0.0
        room = BOILING - bottom
        rise = on * (rise if rise < room else room)
        w[PUMP_ON + lane] = on
        w[PUMP_STEPS + lane] += on
        w[RISE + lane] += rise
        stream, turnover = bottom + rise, w[TURNOVER + lane]
        for node in range(NODES):
            t = w[node * LANES + lane]
            leaving = t if t < stream else stream
            w[node * LANES + lane] = t + turnover * (stream - leaving)
            stream = leaving


@inlined
def _draw_and_stand(w: Array, draw_kg: float, t_mains: float, t_set: float, t_room: float) -> None:
    lift = t_set - t_mains
    for lane in range(LANES):
        t_backup, has_backup, top = w[T_BACKUP + lane], w[HAS_BACKUP + lane], w[lane]
        supply = (t_backup if has_backup > 0 else top if top > t_mains else t_mains) - t_mains
        # The tempering valve takes less from a supply that is above the set point.
        moved = draw_kg * w[PER_KG + lane] * lift / (supply if supply > lift else lift)
        w[DELIVERED + lane] += moved * supply
        stream, leak, floor = t_mains, w[LEAK + lane], w[ELEMENT_FLOOR + lane]
        # Written as multiply-adds: the adders are this loop's bottleneck, and the multipliers are idle.
        kept, from_room = 1.0 - leak, leak * t_room
        lost, heated = w[TANK_LOSS + lane] - NODES * from_room, w[ELEMENT + lane]
        for node in range(NODES - 1, -1, -1):
            t = w[node * LANES + lane]
            leaving = t if t > stream else stream
            t += moved * (stream - leaving)
            stream = leaving
            lost += leak * t
            t = kept * t + from_room
            if node < HEATED_NODES:
                held = t if t > floor else floor
                heated += held - t
                t = held
            w[node * LANES + lane] = t
        w[TANK_LOSS + lane], w[ELEMENT + lane] = lost, heated
        lost = w[BACKUP_LEAK + lane] * (t_backup - t_room)
        t_backup += has_backup * moved * w[BACKUP_SIZE + lane] * (stream - t_backup) - lost
        held = t_backup if t_backup > t_set else t_set
        w[BACKUP_LOSS + lane] += lost
        w[BACKUP_HEAT + lane] += held - t_backup
        w[T_BACKUP + lane] = held


@compiled
def advance(
    w: Array,
    periods: Array,
    light: Array,
    plane: Array,
    modifiers: Array,
    curves: Array,
    steps: int,
    controls: tuple[float, float, float, float, float],
) -> Array:
    """Run every lane through `periods`, in `steps` each, and return the totals as (quantity, lane).

    `light` is (period, plane, column); `plane` is each lane's; `modifiers` is (axis, degree, lane);
    `curves` is (wind, [eta0, a1, a2, a4] × lane), over the loop's capacity rate.
    """
    t_set, t_room, on_k, off_k, high_limit = controls
    w[FIRST_TOTAL * LANES :] = 0.0
    for p in range(len(periods)):
        t_air, t_mains = periods[p, T_AIR], periods[p, T_MAINS]
        _start_period(w, periods[p], light[p], plane, modifiers, curves)
        collecting = _may_collect(w, t_air, min(t_mains, t_room))
        draw_kg = periods[p, DRAW_KG] / steps
        for _ in range(steps):
            if collecting:
                _collect(w, t_air, on_k, off_k, high_limit)
            _draw_and_stand(w, draw_kg, t_mains, t_set, t_room)
    return np.copy(w[FIRST_TOTAL * LANES :]).reshape(TOTAL_COUNT, LANES)
