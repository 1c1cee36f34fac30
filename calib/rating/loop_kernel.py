"""One step of the collector, compiled: pumped, as a thermosiphon, or as integral storage."""

from calib.compiled import inlined
from calib.physics.heat_removal import TYPICAL_DELTA_T
from calib.physics.thermosiphon import FITTED_C
from calib.rating import tank_rows as at
from calib.rating.lanes import Lanes, Rows, anywhere, least, most, spread, where
from calib.rating.tank_rows import BOILING, BOTTOM, HEATED_NODES, NODES, TOP

HALVINGS = 12  # which find a thermosiphon's flow to 1/4096 of the most that it can have
COLDEST, HOTTEST = FITTED_C


@inlined
def _output(w: Rows, over_air: Lanes) -> Lanes:
    """Pipes only lose: what they would take from warmer air is not solar."""
    return w[at.GAIN] - over_air * (w[at.LOSS] + w[at.CURVATURE] * over_air) + w[at.PIPES] * least(over_air, 0.0)


@inlined
def may_collect(w: Rows, t_air: float, t_mains: float) -> bool:
    """Whether any loop could run in this period. No tank falls below the mains, its surroundings and its own bottom."""
    coldest = least(least(w[BOTTOM], w[at.SURROUNDINGS]), t_mains)
    return anywhere(most(_output(w, coldest - t_air), w[at.LAST_RISE]) > 0.0)


@inlined
def pump(w: Rows, t_air: float, on_k: float, off_k: float, high_limit: float) -> tuple[Lanes, Lanes]:
    """The water that a pump under a differential controller moves, and its rise in temperature."""
    rise = _output(w, w[BOTTOM] - t_air)
    # rise/LOSS is how far the absorber would stand above the tank's bottom with no flow. The
    # controller acts on that, so that a high flow, with its small rise, does not stop the pump.
    needed = w[at.LOSS] * where(w[at.LAST_RISE] > 0.0, spread(off_k), on_k)
    on = (rise > needed) & (w[TOP] < high_limit)
    rise = where(on, least(rise, BOILING - w[BOTTOM]), 0.0)
    w[at.LAST_RISE] = rise
    w[at.PUMP_STEPS] += where(on, spread(1.0), 0.0)
    return where(on, w[at.TURNOVER], 0.0), rise


@inlined
def _quadratic(w: Rows, first: int, t: Lanes) -> Lanes:
    return (w[first] * t + w[first + 1]) * t + w[first + 2]


@inlined
def _rise_per_heat(flow: Lanes, loss: Lanes, per_effectiveness: Lanes) -> tuple[Lanes, Lanes]:
    """ΔT/q = 1/[U·(1/(e^(U/C) − 1) + 1/ε)] as a fraction, with the exponential to its cubic term.

    That is within 0.1% where U/C is under 0.3, as it is in sunshine, and exact again at no flow.
    """
    series = flow * (flow + 0.5 * loss) + loss * loss * (1 / 6)
    return series, flow * flow * flow + loss * per_effectiveness * series


@inlined
def siphon(w: Rows, t_air: float, element: bool) -> tuple[Lanes, Lanes]:
    """The water that buoyancy moves, and its rise in temperature; see `calib.physics.thermosiphon`.

    More flow means less head and more friction, so there is one balance, and halving always finds it.
    """
    bottom, per_effectiveness = w[BOTTOM], w[at.PER_EFFECTIVENESS]
    heat, loss = most(_output(w, bottom - t_air), 0.0), w[at.LOSS] + w[at.CURVATURE] * TYPICAL_DELTA_T
    t_loop = least(most(bottom + w[at.LAST_RISE] * (per_effectiveness - 0.5), COLDEST), HOTTEST)
    expansion, viscous = _quadratic(w, at.EXPANSION, t_loop), w[at.VISCOUS] / _quadratic(w, at.FLUIDITY, t_loop)
    inlet, warmth = HEATED_NODES if element else TOP, spread(0.0)
    for node in range(BOTTOM):
        if node >= inlet:
            warmth += w[node] - bottom
    opposed = expansion * w[at.TANK_LEG] * most(warmth, 0.0) * (1 / (NODES - inlet))
    driven = expansion * w[at.LIFT] * heat
    flow, stride = spread(0.0), w[at.TURNOVER]
    for _ in range(HALVINGS if anywhere(heat > 0.0) else 0):
        stride = 0.5 * stride
        trial = flow + stride
        over, under = _rise_per_heat(trial, loss, per_effectiveness)
        flow = where(driven * over > under * (opposed + trial * (viscous + w[at.INERTIAL] * trial)), trial, flow)
    over, under = _rise_per_heat(flow, loss, per_effectiveness)
    rise = where(flow > 0.0, least(heat * over / under, BOILING - bottom), 0.0)
    w[at.LAST_RISE] = rise
    return flow, rise


@inlined
def bask(w: Rows, t_air: float) -> None:
    """Integral storage gains or loses by its curve, by night as by day: M·cp·dT/dt = A·q(T − T_air).

    The step is implicit, so that no volume is too small for it. What would boil the water is vented.
    """
    over_air = w[TOP] - t_air
    slope = most(w[at.LOSS] + 2.0 * w[at.CURVATURE] * over_air, w[at.LOSS])
    change = least(_output(w, over_air) / (1.0 + slope), BOILING - w[TOP])
    w[TOP] += change
    w[at.COLLECTED] += most(change, 0.0)
    w[at.TANK_LOSS] -= least(change, 0.0)
