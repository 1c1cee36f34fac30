"""One step of the collector, compiled: pumped, as a thermosiphon, or as integral storage."""

from calib.physics.thermosiphon import FITTED_C
from calib.rating.simulation import tank_rows as at
from calib.rating.simulation.tank_rows import BOILING, BOTTOM, NODES, TOP
from calib.support.compiled import inlined
from calib.support.lanes import Lanes, Mask, Rows, anywhere, least, most, spread, where

HALVINGS = 10  # which find a thermosiphon's usual flow to 0.5%
COLDEST, HOTTEST = FITTED_C


@inlined
def _output(w: Rows, over_air: Lanes) -> Lanes:
    """Pipes only lose: what they would take from warmer air is not solar."""
    return w[at.GAIN] - over_air * (w[at.LOSS] + w[at.CURVATURE] * over_air) + w[at.PIPES] * least(over_air, 0.0)


@inlined
def may_collect(w: Rows, t_air: float, t_mains: float) -> bool:
    """Return whether any loop could run in this period.

    No tank falls below the mains, its surroundings or its bottom.
    """
    coldest = least(least(w[BOTTOM], w[at.SURROUNDINGS]), t_mains)
    return anywhere(most(_output(w, coldest - t_air), w[at.LAST_RISE]) > 0.0)


@inlined
def pump(w: Rows, t_air: float, on_k: float, off_k: float, high_limit: float) -> tuple[Lanes, Lanes]:
    """Return the water that a pump under a differential controller moves, and its rise in temperature."""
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
def _through_collector(w: Rows, flow: Lanes, loss: Lanes, stagnation: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Return the water's temperature at the collector's two ends, and its mean and mean square between them.

    Temperatures are counted from that of the tank where the loop leaves it. The water keeps e^−x of its distance from
    `stagnation`, x being `loss` over `flow`. With (e^x − 1)/x to its cubic term, that is within 0.008 for any x.
    """
    x = loss / flow
    series = 1.0 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24)))
    kept = 1.0 / (1.0 + x * series)
    # What an exchanger does not pass on to the tank goes round again.
    left_over = 1.0 - w[at.EFFECTIVENESS]
    leaving = stagnation * (1.0 - kept) / (1.0 - left_over * kept)
    entering = left_over * leaving
    distance = entering - stagnation
    mean_distance = distance * kept * series
    mean_square = stagnation * stagnation + mean_distance * (2.0 * stagnation + 0.5 * distance * (1.0 + kept))
    return entering, leaving, stagnation + mean_distance, mean_square


@inlined
def siphon(w: Rows, t_air: float, outlet: int, direction: float, allowed: Mask) -> tuple[Lanes, Lanes]:
    """Return the water that buoyancy moves, and its rise in temperature; see `calib.physics.thermosiphon`.

    `direction` is 1 for flow up the collector, from the tank's bottom. It is −1 for flow down it, from the node where
    the loop usually returns. `outlet` is that node of the tank. The flow is found by halving its square root, since a
    trickle matters too.
    """
    source = w[outlet]
    heat = _output(w, source - t_air)
    allowed = allowed & (direction * heat > 0.0)
    if not anywhere(allowed):
        return spread(0.0), spread(0.0)
    # The curve is taken as a straight line: to the loop's last rise above the source, or back to the air.
    warmer = most(source - t_air, 0.0)
    above_source = w[at.LAST_RISE] * (1.0 / w[at.EFFECTIVENESS] - 0.5) if direction > 0 else -0.5 * warmer
    loss = most(w[at.LOSS] + 2.0 * w[at.CURVATURE] * (warmer + 0.5 * above_source), 0.5 * w[at.LOSS])
    stagnation = heat / loss
    t_loop = least(most(source + above_source, COLDEST), HOTTEST)
    viscous = w[at.VISCOUS] / _quadratic(w, at.FLUIDITY, t_loop)
    # Water that is t warmer than the source is lighter by t·(expansion + bend·t).
    bend = w[at.EXPANSION] * t_loop + 0.5 * w[at.EXPANSION + 1]
    expansion = _quadratic(w, at.EXPANSION, t_loop) - 2.0 * bend * (t_loop - source)
    in_tank = spread(0.0)
    for node in range(NODES):
        t = w[node] - source
        in_tank += w[at.HEIGHT + node] * t * (expansion + bend * t)
    # Heights are counted upwards along the forward flow. The water is `leaving` in the pipe after the collector, and
    # `entering` in the rest of the loop, where the tank's own warmth is added to it.
    second_climb = w[at.UPPER_PIPE_CLIMB if direction > 0 else at.LOWER_PIPE_CLIMB]
    first_climb = 0.0 - w[at.COLLECTOR_CLIMB] - second_climb
    root, flow, rise, stride = spread(0.0), spread(0.0), spread(0.0), 1.0
    for _ in range(HALVINGS):
        stride *= 0.5
        trial = (root + stride) * (root + stride) * w[at.TURNOVER]
        entering, leaving, mean, mean_square = _through_collector(w, trial, loss, stagnation)
        head = w[at.COLLECTOR_CLIMB] * (expansion * mean + bend * mean_square) - in_tank
        head += first_climb * entering * (expansion + bend * entering)
        head += second_climb * leaving * (expansion + bend * leaving)
        runs = allowed & (direction * head > trial * (viscous + w[at.INERTIAL] * trial))
        root = where(runs, root + stride, root)
        flow = where(runs, trial, flow)
        rise = where(runs, leaving, rise)
    return flow, least(w[at.EFFECTIVENESS] * rise, BOILING - source)


@inlined
def bask(w: Rows, t_air: float, tubes: int) -> None:
    """Integral storage gains or loses by its curve, by night as by day: M·cp·dT/dt = A·q(T − T_air).

    The step is implicit, so that no volume is too small for it. What would boil the water is vented.
    """
    for tube in range(tubes):
        over_air = w[tube] - t_air
        slope = most(w[at.LOSS] + 2.0 * w[at.CURVATURE] * over_air, w[at.LOSS])
        change = least(_output(w, over_air) / (1.0 + slope), BOILING - w[tube])
        w[tube] += change
        w[at.COLLECTED] += most(change, 0.0)
        w[at.TANK_LOSS] -= least(change, 0.0)


@inlined
def flush(w: Rows, moved: Lanes, t_mains: float, tubes: int) -> None:
    """Move the water of each integral tube on to the next, as a draw does."""
    stream = spread(t_mains)
    for tube in range(tubes - 1, -1, -1):
        t = w[tube]
        w[tube] = t + moved * (stream - t)
        stream = t
