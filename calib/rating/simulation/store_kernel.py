"""One step of the stored water, compiled: what the loop returns, the draw, the losses and the backup.

A stream of m nodes' worth of water at T_s meets a node at T. Temperatures are in °C:

    fixed inlet          T += m·(T_s − T),  and the stream goes on at T; an inversion is then mixed away
    stratifying, loop    T += m·max(T_s − T, 0),  and the stream goes on, downwards, at min(T_s, T)
    stratifying, draw    T += m·min(T_s − T, 0),  and the stream goes on, upwards, at max(T_s, T)
    standing             T += (T_around − T)·(1 − e^(−UA·Δt/(M·cp))),  M being the whole tank's mass
    conduction           M_i·cp·dT_i/dt = G_above·(T_above − T_i) + G_below·(T_below − T_i)

No node leaves the range of what flows in, as long as at most one node's worth moves in a step. `tank.py` picks the
step for that. Work is skipped only where it would change no lane, so a heater's figures never depend on its block.
"""

from calib.rating.simulation import tank_rows as at
from calib.rating.simulation.tank_rows import BOTTOM, HEATED_NODES, NODES, TOP
from calib.support.compiled import inlined
from calib.support.lanes import Lanes, Mask, Rows, anywhere, least, most, spread, where

# Where a tank's own heater is. The loop returns at the top, just under the element, or at the bottom.
NO_ELEMENT, PART_WAY, AT_BOTTOM = range(3)
INLET_NODES = (TOP, HEATED_NODES, BOTTOM)


@inlined
def _mix_down(w: Rows, first: int, inverted: Mask) -> None:
    """Node `first` sinks into the stable nodes under it. They end at the greatest mean that it has with any of them."""
    if anywhere(inverted):
        mixed, heat = w[first], w[first] * w[at.SIZE + first]
        for node in range(first + 1, NODES):
            heat += w[node] * w[at.SIZE + node]
            mixed = most(mixed, heat * w[at.PER_SPAN + first * NODES + node])
        w[first] = where(inverted, mixed, w[first])
        for node in range(first + 1, NODES):
            w[node] = where(inverted, least(w[node], mixed), w[node])


@inlined
def _mix_up(w: Rows, last: int, inverted: Mask) -> None:
    """Node `last` rises into the stable nodes over it, as in `_mix_down`."""
    if anywhere(inverted):
        mixed, heat = w[last], w[last] * w[at.SIZE + last]
        for node in range(last - 1, -1, -1):
            heat += w[node] * w[at.SIZE + node]
            mixed = least(mixed, heat * w[at.PER_SPAN + node * NODES + last])
        w[last] = where(inverted, mixed, w[last])
        for node in range(last):
            w[node] = where(inverted, most(w[node], mixed), w[node])


@inlined
def _push_down(w: Rows, inlet: int, moved: Lanes, stream: Lanes) -> None:
    for node in range(inlet, NODES):
        t = w[node]
        w[node] = t + moved * (stream - t)
        stream = t
    _mix_down(w, inlet, (moved > 0.0) & (w[inlet] < w[inlet + 1]))


@inlined
def circulate(w: Rows, moved: Lanes, rise: Lanes, stratifying: bool, element: int) -> None:
    """Take `moved` from the bottom through the loop, and bring it back warmer by `rise`.

    A fixed inlet is at the top, or just under an element: above it, the loop would carry the element's heat away.
    """
    stream = w[BOTTOM] + rise
    w[at.COLLECTED] += moved * rise
    if stratifying:
        moved_above = moved * w[at.PER_SPAN]
        for node in range(NODES):
            leaving = least(w[node], stream)
            w[node] += (moved_above if node < HEATED_NODES else moved) * (stream - leaving)
            stream = leaving
    elif element == AT_BOTTOM:
        w[BOTTOM] += moved * rise
        _mix_up(w, BOTTOM, (moved > 0.0) & (w[BOTTOM] > w[BOTTOM - 1]))
    elif element == PART_WAY:
        _push_down(w, HEATED_NODES, moved, stream)
        _mix_up(w, HEATED_NODES, (moved > 0.0) & (w[HEATED_NODES] > w[HEATED_NODES - 1]))
    else:
        _push_down(w, TOP, moved, stream)


@inlined
def circulate_backwards(w: Rows, moved: Lanes, rise: Lanes, inlet: int) -> None:
    """Take `moved` from the loop's inlet node, and bring it back to the bottom. `rise` is negative."""
    stream = w[inlet] + rise
    w[at.TANK_LOSS] -= moved * rise
    for node in range(BOTTOM, inlet - 1, -1):
        t = w[node]
        w[node] = t + moved * (stream - t)
        stream = t
    _mix_up(w, BOTTOM, (moved > 0.0) & (w[BOTTOM] > w[BOTTOM - 1]))


@inlined
def deliver(
    w: Rows, outlet: Lanes, draw_kg: float, t_mains: float, t_set: float, t_room: float, element: bool
) -> Lanes:
    """Serve a draw from solar water at `outlet`, through any backup tank. Returns how much water that takes."""
    t_backup, has_backup, lift = w[at.T_BACKUP], w[at.HAS_BACKUP], t_set - t_mains
    supply = (outlet if element else where(has_backup > 0.0, t_backup, outlet)) - t_mains
    moved = w[at.PER_KG] * draw_kg
    tempered = supply > lift  # the valve takes less from a supply that is above the set point
    if anywhere(tempered):
        moved = where(tempered, moved * lift / supply, moved)
    w[at.DELIVERED] += moved * supply
    if not element:
        lost = w[at.BACKUP_LEAK] * (t_backup - t_room)
        t_backup = t_backup - lost + moved * w[at.BACKUP_SIZE] * (outlet - t_backup)
        held = most(t_backup, t_set)
        w[at.BACKUP_LOSS] += lost
        w[at.BACKUP_HEAT] += held - t_backup
        w[at.T_BACKUP] = held
    return moved


@inlined
def refill(w: Rows, moved: Lanes, t_mains: float, stratifying: bool) -> None:
    """Mains water takes the place of what was drawn from the top."""
    stream, moved_above = spread(t_mains), moved * w[at.PER_SPAN]
    if stratifying:
        for node in range(BOTTOM, -1, -1):
            leaving = most(w[node], stream)
            w[node] += (moved_above if node < HEATED_NODES else moved) * (stream - leaving)
            stream = leaving
    else:
        warmer = stream > w[BOTTOM]
        for node in range(BOTTOM, -1, -1):
            t = w[node]
            w[node] = t + (moved_above if node < HEATED_NODES else moved) * (stream - t)
            stream = t
        _mix_up(w, BOTTOM, warmer & (w[BOTTOM] > w[BOTTOM - 1]))


@inlined
def stand(w: Rows) -> None:
    """Let the tank lose heat to its surroundings."""
    leak, around = w[at.LEAK], w[at.SURROUNDINGS]
    above, below = w[TOP], w[BOTTOM]
    for node in range(1, HEATED_NODES):
        above += w[node]
    for node in range(HEATED_NODES, BOTTOM):
        below += w[node]
    excess = (above - HEATED_NODES * around) * w[at.SIZE] + below - (NODES - HEATED_NODES) * around
    w[at.TANK_LOSS] += leak * excess
    kept, gained = 1.0 - leak, leak * around
    for node in range(NODES):
        w[node] = kept * w[node] + gained


@inlined
def conduct(w: Rows) -> None:
    """Heat passes down from node to node. The step is implicit, so no node is too thin for it (Thomas's algorithm)."""
    t = w[at.KEPT] * w[TOP]
    w[TOP] = t
    for node in range(1, NODES):
        t = w[at.KEPT + node] * w[node] + w[at.FROM_ABOVE + node] * t
        w[node] = t
    for node in range(BOTTOM - 1, -1, -1):
        t = w[node] + w[at.FROM_BELOW + node] * t
        w[node] = t


@inlined
def reheat(w: Rows, t_set: float, element: int) -> None:
    """Hold the nodes above a one-tank system's element or burner at the set point, and let its flue cool the top."""
    up_the_flue = w[at.FLUE_LEAK] * (w[TOP] - w[at.SURROUNDINGS])
    w[TOP] -= up_the_flue
    w[at.TANK_LOSS] += up_the_flue * w[at.SIZE]
    heated = spread(0.0)
    for node in range(HEATED_NODES):
        held = most(w[node], t_set)
        heated += held - w[node]
        w[node] = held
    if element == AT_BOTTOM:  # then all nodes are of one size
        for node in range(HEATED_NODES, NODES):
            held = most(w[node], t_set)
            heated += held - w[node]
            w[node] = held
    w[at.ELEMENT] += heated * w[at.SIZE]
    _mix_down(w, TOP, w[TOP] < w[TOP + 1])
