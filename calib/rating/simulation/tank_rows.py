"""Where the kernel keeps each quantity: the rows of one array of (row, lane).

Water is counted in nodes and heat in kelvins of a node, a node being the one at the tank's bottom. Rates are per step.
"""

from itertools import count, islice

from calib.records.system import MOST_TANKS_IN_SERIES

NODES = 8
HEATED_NODES = 3 * NODES // 8  # above the element of a one-tank system, whose height sets their size
BOILING = 100.0  # °C, which no water passes

_unused = count()


def _take(number: int) -> list[int]:
    return list(islice(_unused, number))


# The state. First come the nodes' temperatures, from the top down; or integral tubes', from the outlet back.
TEMPERATURES = max(NODES, MOST_TANKS_IN_SERIES)
TOP, BOTTOM = _take(TEMPERATURES)[0], NODES - 1
T_BACKUP, LAST_RISE = _take(2)  # the rise through the loop in the step before; 0 if it stood still

# Totals:
COLLECTED, PUMP_STEPS, DELIVERED, TANK_LOSS, ELEMENT, BACKUP_HEAT, BACKUP_LOSS = _take(7)
FIRST_TOTAL, CHANGING_ROWS = COLLECTED, BACKUP_LOSS + 1

# Constant for a heater:
[PLANE] = _take(1)  # the index of its orientation, among those of its block
SIZE = _take(NODES)[0]  # of each node
PER_SPAN = _take(NODES * NODES)[0]  # one over the size of nodes i to j together, at i·NODES + j, for i ≤ j
TURNOVER, PER_KG, KD = _take(3)  # the pump's flow, or the most that a thermosiphon can have; nodes in a kg
[PIPES] = _take(1)  # their part of LOSS
LEAK, FLUE_LEAK, OUTDOORS = _take(3)  # shares of the excess over the surroundings; 1 if those are the air
HAS_BACKUP, BACKUP_SIZE, BACKUP_LEAK = _take(3)
# Conduction, as the factors of a tridiagonal solution: see `store_kernel.conduct`.
KEPT, FROM_ABOVE, FROM_BELOW = _take(NODES)[0], _take(NODES)[0], _take(NODES)[0]
# For a thermosiphon, as in `calib.physics.thermosiphon`. EXPANSION and FLUIDITY are quadratics, highest power first.
COLLECTOR_CLIMB, UPPER_PIPE_CLIMB, LOWER_PIPE_CLIMB = _take(3)  # each times g
HEIGHT = _take(NODES)[0]  # of each node between the loop's two ports, times g; 0 for the others
VISCOUS, INERTIAL, EFFECTIVENESS, REVERSIBLE = _take(4)  # the last is 1 if it can run backwards
EXPANSION, FLUIDITY = _take(3)[0], _take(3)[0]

# Constant for a period. The collector gives GAIN − x·(LOSS + CURVATURE·x), x being the tank's bottom less the air:
# as the rise through a pumped loop, and otherwise as heat.
SKY, GAIN, LOSS, CURVATURE, SURROUNDINGS = _take(5)

ROWS = next(_unused)
