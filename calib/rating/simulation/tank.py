"""Runs water heaters through the compiled kernel, a block at a time, and keeps their energy accounts."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from calib.constants import GRAVITY, WATER_CP, WATER_KG_PER_L, Array
from calib.physics.curve import A1, ETA0
from calib.physics.modifier import Modifier
from calib.physics.tank_shape import TankShape
from calib.physics.thermosiphon import fluid_fits
from calib.rating.correction import WINDS
from calib.rating.simulation import tank_kernel as kernel
from calib.rating.simulation import tank_rows as at
from calib.rating.simulation.heater import Heater, Orientation, array_curves, stated_curves
from calib.rating.simulation.store_kernel import AT_BOTTOM, INLET_NODES, NO_ELEMENT, PART_WAY
from calib.rating.simulation.tank_rows import HEATED_NODES, NODES
from calib.records.settings import Simulation
from calib.support.lanes import LANES, REAL

# Joules. `auxiliary` is fuel; `heated` is what that puts into the water.
ACCOUNTS = ("load", "collected", "heated", "lost", "stored", "auxiliary", "pump")
LOAD, COLLECTED, HEATED, LOST, STORED, AUXILIARY, PUMP = range(len(ACCOUNTS))

# In a block. It bounds the memory that its light takes, should each heater face its own way.
MOST_HEATERS = 16 * LANES
BASE_STEP = 300.0  # s
# A loop that moves a node's water faster than this has mixed the tank; more flow changes nothing in it.
FASTEST_NODE = 100.0  # s
# Standing loss and conduction are taken only at every sixth draw, if the tank takes longer than the first of these to
# cool by 1/e, and each node longer than the second to follow its neighbours.
SLOW_TANK, SLOW_NODE, DRAWS_PER_STAND = 2 * 86400.0, 3 * 3600.0, 6
LOOPS = {
    "pumped": kernel.PUMPED,
    "drainback": kernel.PUMPED,
    "thermosiphon": kernel.THERMOSIPHON,
    "integral": kernel.INTEGRAL,
}
_IS_SPAN = np.triu(np.ones((NODES, NODES), dtype=bool))  # whether a first node is at or above a last one


def balance_error(accounts: Array) -> Array:
    """Return heat in, less heat out and stored, as a share of the load."""
    gained = accounts[..., COLLECTED] + accounts[..., HEATED]
    return (gained - accounts[..., [LOAD, LOST, STORED]].sum(axis=-1)) / accounts[..., LOAD]


@dataclass(frozen=True, eq=False)
class Schedule:
    """Weather and load, in periods of equal length."""

    period_s: float
    t_air: Array
    t_mains: Array
    draw_kg: Array
    wind: Array
    t_set: float
    t_room: float

    @cached_property
    def wind_index(self) -> Array:
        """Return each period's place among WINDS. 2.5 is half way from the third of them to the fourth."""
        return np.interp(self.wind, WINDS, np.arange(len(WINDS)))

    def table(self) -> Array:
        columns = [self.t_air, self.t_mains, self.draw_kg, np.minimum(self.wind_index, len(WINDS) - 1 - 1e-12)]
        return np.column_stack(columns)


class Kind(NamedTuple):
    """What the heaters of a block share, so that the kernel does only the work that they need."""

    loop: int
    stratifying: bool
    element: int
    tubes: int  # of integral storage, in series
    draws: int  # steps in a period, in each of which water is drawn
    passes: int  # of the loop, in each of those steps
    stands: int  # times in a period that standing loss and conduction are taken


class Layers(NamedTuple):
    """A tank's nodes, from the top down; or integral storage's tubes."""

    element: int
    capacities: Array  # J/K
    heights: Array  # m
    conductances: Array  # W/K, between each node and the next
    smallest: float  # J/K
    is_slow: bool  # as for SLOW_NODE


@lru_cache(maxsize=4096)
def _tank_layers(shape: TankShape, heated_share: float) -> Layers:
    """Return the nodes of a tank. An element lies between two of them, whatever its height."""
    element = NO_ELEMENT if heated_share == 0 else AT_BOTTOM if heated_share == 1 else PART_WAY
    shares = [1 / NODES] * NODES
    if element == PART_WAY:
        below = NODES - HEATED_NODES
        shares = [heated_share / HEATED_NODES] * HEATED_NODES + [(1 - heated_share) / below] * below
    heights, conductances = shape.layers(shares, HEATED_NODES if element == PART_WAY else 0)
    capacities = np.array(shares) * shape.volume_m3 * 1000 * WATER_KG_PER_L * WATER_CP
    is_slow = bool((conductances * SLOW_NODE < np.minimum(capacities[:-1], capacities[1:])).all())
    return Layers(element, capacities, heights, conductances, float(capacities.min()), is_slow)


def _layers(heater: Heater) -> Layers:
    system = heater.system
    if system.circulation != "integral":
        return _tank_layers(system.tank_shape, heater.heated_share)
    tube = system.tank_l * WATER_KG_PER_L * WATER_CP / system.tanks_in_series
    return Layers(NO_ELEMENT, np.full(system.tanks_in_series, tube), np.zeros(0), np.zeros(0), tube, True)


def _circulation(heater: Heater) -> float:
    """Return the loop's flow through the tank, times its specific heat, in W/K."""
    return min(heater.loop_capacity, heater.system.tank_l * WATER_KG_PER_L / NODES * WATER_CP / FASTEST_NODE)


def _kind(heater: Heater, layers: Layers, period_s: float, peak_draw_kg: float, simulation: Simulation) -> Kind:
    """Return the heater's kind, with a step so short that neither the loop nor a draw moves more than a node in it."""
    system = heater.system
    node = layers.smallest / WATER_CP
    drawn = peak_draw_kg * BASE_STEP / period_s / min(node, heater.backup.tank_kg or node)
    # Rounded up to halves, so that heaters share a few step lengths and fill their blocks.
    splits = max(1.0, math.ceil(2 * drawn - 1e-9) / 2)
    draws = math.ceil(splits * period_s / simulation.step_s - 1e-9)
    slow = layers.is_slow and system.tank_ua_w_k * SLOW_TANK < system.tank_l * WATER_KG_PER_L * WATER_CP
    return Kind(
        loop=LOOPS[system.circulation] if heater.area else kernel.IDLE,
        stratifying=system.inlet == "stratifying",
        element=layers.element,
        tubes=len(layers.capacities) if system.circulation == "integral" else 0,
        draws=draws,
        passes=max(1, math.ceil(_circulation(heater) * BASE_STEP / splits / (node * WATER_CP) - 1e-9)),
        stands=math.ceil(draws / DRAWS_PER_STAND) if slow else draws,
    )


@lru_cache(maxsize=4096)
def modifier_table(modifier: Modifier) -> tuple[Array, float]:
    """Return Kb as (axis, whole degree), with the other axis at 0°; and Kd."""
    degrees = np.arange(kernel.MODIFIER_DEGREES, dtype=float)
    return np.stack([modifier.beam(degrees), modifier.beam(np.zeros_like(degrees), degrees)]), modifier.diffuse


def _in_groups(parts: Sequence[Array]) -> Array:
    """Return arrays of (row, lane), one under the other, as (group, row, LANES).

    The result starts on a cache line, so that no vector of the kernel straddles two.
    """
    groups, height = parts[0].shape[1] // LANES, sum(map(len, parts))
    room = np.empty(groups * height * LANES + 64, REAL)
    start = -room.ctypes.data % 64 // room.itemsize
    grouped = room[start : start + groups * height * LANES].reshape(groups, height, LANES)
    np.concatenate([part.reshape(len(part), groups, LANES).swapaxes(0, 1) for part in parts], axis=1, out=grouped)
    return grouped


class Block:
    """Heaters of one kind, sorted by orientation, and their state. The kernel takes them in groups of LANES."""

    def __init__(
        self, heaters: list[Heater], layers: list[Layers], kind: Kind, schedule: Schedule, simulation: Simulation
    ) -> None:
        self.count = len(heaters)
        spare = -self.count % LANES  # these lanes repeat the last heater
        self.heaters = lanes = heaters + heaters[-1:] * spare
        self._layers = layers + layers[-1:] * spare
        planes: dict[Orientation, int] = {}
        work = np.zeros((at.ROWS, len(lanes)))
        work[at.PLANE] = [planes.setdefault(h.orientation, len(planes)) for h in lanes]
        self.orientations = list(planes)
        self._schedule, self._kind, self._step_s = schedule, kind, schedule.period_s / (kind.draws * kind.passes)
        self._controls = (
            schedule.t_set,
            schedule.t_room,
            simulation.pump_on_k,
            simulation.pump_off_k,
            simulation.high_limit_c,
        )
        self._capacities = np.array([each.capacities for each in self._layers]).T  # J/K, as (node, lane)
        self._node = self._capacities[-1]
        self._backup = np.array([h.backup.tank_kg for h in lanes]) * WATER_CP  # J/K
        self._efficiency = np.array([h.backup.efficiency for h in lanes])
        self._pump_w = np.array([h.system.pump_w for h in lanes])
        self._fill_tanks(work)
        if kind.loop != kernel.INTEGRAL:
            self._stack_nodes(work)
        if kind.loop == kernel.THERMOSIPHON:
            self._lay_pipes(work)
        parts = [work] if kind.loop == kernel.IDLE else [work, self._modifiers(work), self._fit_collectors(work)]
        self._figures = _in_groups(parts)

    def _fill_tanks(self, work: Array) -> None:
        """Fill the tanks with mains water, and set their losses and those of the backup heaters."""
        lanes = self.heaters
        draw_s, stand_s = (self._schedule.period_s / times for times in (self._kind.draws, self._kind.stands))
        tank_ua, flue_ua = np.array([(h.system.tank_ua_w_k, h.flue_ua) for h in lanes]).T
        work[: at.TEMPERATURES], work[at.T_BACKUP] = self._schedule.t_mains[0], self._schedule.t_set
        work[at.PER_KG] = WATER_CP / self._node
        work[at.LEAK] = -np.expm1(-tank_ua * stand_s / self._capacities.sum(axis=0))
        work[at.FLUE_LEAK] = -np.expm1(-flue_ua * draw_s / self._capacities[at.TOP])
        work[at.OUTDOORS] = [h.system.tank_outdoors for h in lanes]
        work[at.HAS_BACKUP] = self._backup > 0
        per_backup = np.divide(1.0, self._backup, out=np.zeros(len(lanes)), where=self._backup > 0)
        work[at.BACKUP_SIZE] = self._node * per_backup
        work[at.BACKUP_LEAK] = np.array([h.backup.standby_ua for h in lanes]) * draw_s * per_backup

    def _stack_nodes(self, work: Array) -> None:
        """Set the nodes' sizes, and the factors by which heat is conducted between them."""
        work[at.SIZE : at.SIZE + NODES] = sizes = self._capacities / self._node
        spans = np.cumsum(sizes * _IS_SPAN[..., None], axis=1)  # (first node, last node, lane)
        work[at.PER_SPAN + np.flatnonzero(_IS_SPAN)] = 1 / spans[_IS_SPAN]
        # J/K in one step, through the top of each node and then through the bottom of the last.
        passed = np.zeros((NODES + 1, len(self.heaters)))
        passed[1:-1] = np.array([layers.conductances for layers in self._layers]).T
        passed *= self._schedule.period_s / self._kind.stands
        from_below = np.zeros(len(self.heaters))
        for node, capacity in enumerate(self._capacities):
            pivot = capacity + passed[node] * (1 - from_below) + passed[node + 1]
            work[at.KEPT + node] = capacity / pivot
            work[at.FROM_ABOVE + node] = passed[node] / pivot
            work[at.FROM_BELOW + node] = from_below = passed[node + 1] / pivot

    def _modifiers(self, work: Array) -> Array:
        """Set Kd, and return Kb as (axis and degree, lane)."""
        tables = [modifier_table(h.modifier) for h in self.heaters]
        work[at.KD] = [kd for _, kd in tables]
        return np.array([table for table, _ in tables]).reshape(len(tables), -1).T

    def _fit_collectors(self, work: Array) -> Array:
        """Set the loop's flow and its pipes' loss, and return the arrays' curves as (wind and term, lane)."""
        curves = array_curves(self.heaters, len(WINDS)).transpose(1, 2, 0)
        circulation = np.array([_circulation(h) for h in self.heaters])
        work[at.TURNOVER] = circulation * self._step_s / self._node
        if self._kind.loop == kernel.PUMPED:
            # Even where the circulation is capped, the return must not pass the stagnation temperature.
            curves = curves / np.maximum(circulation, curves[:, 1:2])
        else:
            curves = curves * self._step_s / (self._node * (self._kind.tubes or 1))
        # The collector's own part of the loss stands to the gain as in its curve.
        stated = stated_curves(self.heaters, len(WINDS)).T
        own_loss = curves[:, 0] * stated[A1] / np.maximum(stated[ETA0], 1e-9)
        pipe_loss = np.maximum((curves[:, 1] - own_loss).min(axis=0), 0.0)
        work[at.PIPES] = np.where([h.system.pipe_ua_w_k > 0 for h in self.heaters], pipe_loss, 0.0)
        return curves.reshape(-1, len(self.heaters))

    def _lay_pipes(self, work: Array) -> None:
        """Set the heights and the friction of each thermosiphon's loop."""
        for lane, heater in enumerate(self.heaters):
            mine, loop = work[:, lane], heater.loop
            kg_s = self._node[lane] / self._step_s / heater.loop_cp  # of a node in each step
            mine[at.COLLECTOR_CLIMB] = GRAVITY * loop.collector_climb
            mine[at.UPPER_PIPE_CLIMB] = GRAVITY * loop.upper_pipe_climb
            mine[at.LOWER_PIPE_CLIMB] = GRAVITY * loop.lower_pipe_climb
            if self._kind.element != AT_BOTTOM:
                inlet = INLET_NODES[self._kind.element]
                mine[at.HEIGHT + inlet : at.HEIGHT + NODES] = GRAVITY * self._layers[lane].heights[inlet:]
            mine[at.VISCOUS], mine[at.INERTIAL] = loop.viscous * kg_s, loop.inertial * kg_s**2
            mine[at.EFFECTIVENESS] = heater.system.hx_effectiveness
            # Backwards, the coldest water would have to climb to a tank that is above the collector.
            mine[at.REVERSIBLE] = not heater.system.check_valve and loop.tank_rise < 0
            mine[at.EXPANSION : at.EXPANSION + 3], mine[at.FLUIDITY : at.FLUIDITY + 3] = fluid_fits(loop.fluid)

    @property
    def _state(self) -> Array:
        """Return the kernel's rows that change, as (row, lane)."""
        return self._figures[:, : at.CHANGING_ROWS].swapaxes(0, 1).reshape(at.CHANGING_ROWS, -1)

    @property
    def temperatures(self) -> Array:
        """Return the water's temperatures in °C, as (heater, node), from the top down."""
        return self._state[: len(self._capacities)].T[: self.count].copy()

    @property
    def loop_rise(self) -> Array:
        """Return each heater's rise in temperature through its loop in the last step, in K."""
        return self._state[at.LAST_RISE, : self.count].copy()

    def _content(self, state: Array) -> Array:
        """Return the heat in each lane's tanks, in joules above 0 °C."""
        in_tank = (state[..., : len(self._capacities), :] * self._capacities).sum(axis=-2)
        return in_tank + state[..., at.T_BACKUP, :] * self._backup

    def advance(self, periods: Array, light: Array) -> Array:
        """Run through rows of `Schedule.table()`, and return the accounts as (heater, account).

        `light` is (orientation, period, the kernel's column).
        """
        return self.advance_by(periods, light, np.array([0, len(periods)]))[:, 0]

    def run_through(self, periods: Array, light: Array, bounds: Array, wanted: Array | None = None) -> Array:
        """Run from the first of `bounds` to the last, and return the kernel's rows at the end of each span.

        If `wanted` says for each heater whether it is needed, the others may be skipped.
        """
        running = np.ones(len(self._figures), dtype=bool)
        if wanted is not None:
            running = np.logical_or.reduceat(wanted, np.arange(0, self.count, LANES))
        light = np.ascontiguousarray(light)
        return kernel.advance(self._figures, periods, bounds, light, tuple(self._kind), self._controls, running)

    def advance_by(self, periods: Array, light: Array, bounds: Array, wanted: Array | None = None) -> Array:
        """Run as `run_through` does, and return the accounts as (heater, span between two bounds, account)."""
        before, node, backup = self._content(self._state), self._node, self._backup
        ends = self.run_through(periods, light, bounds, wanted)
        total, run = ends.transpose(1, 0, 2), periods[bounds[0] : bounds[-1]]
        needed = WATER_CP * run[:, kernel.DRAW_KG] * (self._schedule.t_set - run[:, kernel.T_MAINS])
        accounts = np.empty((len(ACCOUNTS), len(ends), len(self.heaters)))
        accounts[LOAD] = np.add.reduceat(needed, bounds[:-1] - bounds[0])[:, None]
        accounts[COLLECTED] = total[at.COLLECTED] * node
        # What the tanks leave short of the set point is made up in line.
        in_line = np.maximum(accounts[LOAD] - total[at.DELIVERED] * node, 0.0)
        accounts[HEATED] = total[at.ELEMENT] * node + total[at.BACKUP_HEAT] * backup + in_line
        accounts[LOST] = total[at.TANK_LOSS] * node + total[at.BACKUP_LOSS] * backup
        content = self._content(ends)
        accounts[STORED, 0] = content[0] - before
        accounts[STORED, 1:] = content[1:] - content[:-1]
        accounts[AUXILIARY] = accounts[HEATED] / self._efficiency
        accounts[PUMP] = total[at.PUMP_STEPS] * self._step_s * self._pump_w
        return accounts.T[: self.count]


def blocks(heaters: Sequence[Heater], schedule: Schedule, simulation: Simulation) -> Iterator[tuple[list[int], Block]]:
    """Yield the heaters in blocks, each with its heaters' indices. A heater's step never depends on its block."""
    peak = float(schedule.draw_kg.max())
    by_kind: dict[Kind, list[int]] = defaultdict(list)
    layers: list[Layers] = []
    # Neighbours that differ only in their curves share their kind and their layers.
    for _, neighbours in groupby(heaters, lambda heater: (id(heater.system), heater.panel_area)):
        versions = list(neighbours)
        shared = _layers(versions[0])
        kind = _kind(versions[0], shared, schedule.period_s, peak, simulation)
        by_kind[kind] += range(len(layers), len(layers) + len(versions))
        layers += [shared] * len(versions)
    for kind, indices in by_kind.items():
        indices.sort(key=lambda i: (*heaters[i].orientation[:2], heaters[i].orientation.tube_axis or ""))
        for start in range(0, len(indices), MOST_HEATERS):
            chosen = indices[start : start + MOST_HEATERS]
            yield chosen, Block([heaters[i] for i in chosen], [layers[i] for i in chosen], kind, schedule, simulation)
