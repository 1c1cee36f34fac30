"""Runs water heaters through the compiled kernel, a block at a time, and keeps their energy accounts."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from calib.constants import WATER_CP, WATER_KG_PER_L, Array
from calib.physics.modifier import Modifier
from calib.rating import tank_kernel as kernel
from calib.rating.correction import WINDS
from calib.rating.heater import BACKUP_KG, Heater, array_curves
from calib.rating.tank_kernel import LANES, NODES
from calib.records.settings import Simulation

# Joules. `auxiliary` is fuel; `heated` is what that puts into the water.
ACCOUNTS = ("load", "collected", "heated", "lost", "stored", "auxiliary", "pump")
LOAD, COLLECTED, HEATED, LOST, STORED, AUXILIARY, PUMP = range(len(ACCOUNTS))

BASE_STEP = 300.0  # s
# A loop that moves a node's water faster than this has mixed the tank; more flow changes nothing in it.
FASTEST_NODE = 100.0  # s


def balance_error(accounts: Array) -> Array:
    """Heat in, less heat out and stored, as a share of the load."""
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

    def table(self) -> Array:
        index = np.interp(self.wind, WINDS, np.arange(len(WINDS)))
        columns = [self.t_air, self.t_mains, self.draw_kg, np.minimum(index, len(WINDS) - 1 - 1e-12)]
        return np.column_stack(columns)


def _node_kg(heater: Heater) -> float:
    return heater.system.tank_l * WATER_KG_PER_L / NODES


def _circulation(heater: Heater) -> float:
    """The capacity rate through the tank, W/K."""
    return min(heater.loop_capacity, _node_kg(heater) * WATER_CP / FASTEST_NODE)


def _steps(heater: Heater, period_s: float, peak_draw_kg: float, simulation: Simulation) -> int:
    """Steps in a period, such that neither the loop nor a draw moves more than one node in a step."""
    node = _node_kg(heater)
    nodes_per_s = max(_circulation(heater) / (node * WATER_CP), peak_draw_kg / period_s / min(node, BACKUP_KG))
    # Rounded up to halves, so that heaters share a few step lengths and fill their blocks.
    splits = max(1.0, math.ceil(2 * nodes_per_s * BASE_STEP - 1e-9) / 2)
    return math.ceil(splits * period_s / simulation.step_s - 1e-9)


@lru_cache(maxsize=4096)
def modifier_table(modifier: Modifier) -> tuple[Array, float]:
    """Kb as (axis, whole degree), with the other axis at 0°; and Kd."""
    degrees = np.arange(92.0)
    return np.stack([modifier.beam(degrees), modifier.beam(np.zeros_like(degrees), degrees)]), modifier.diffuse


def _aligned_zeros(size: int) -> Array:
    """Starting on a cache line, so that no vector of the kernel straddles two."""
    room = np.zeros(size + 8)
    start = -room.ctypes.data % 64 // 8
    return room[start : start + size]


class Block:
    """Up to LANES heaters that share a step, and their state."""

    def __init__(self, heaters: Sequence[Heater], schedule: Schedule, steps: int, simulation: Simulation) -> None:
        self.count = len(heaters)
        self.heaters = lanes = [*heaters, *[heaters[-1]] * (LANES - len(heaters))]
        self.orientations = list(dict.fromkeys(h.orientation for h in lanes))
        self._plane = np.array([self.orientations.index(h.orientation) for h in lanes])
        self._schedule, self._steps, self._step_s = schedule, steps, schedule.period_s / steps
        self._controls = (
            schedule.t_set,
            schedule.t_room,
            simulation.pump_on_k,
            simulation.pump_off_k,
            simulation.high_limit_c,
        )
        self._node = np.array([_node_kg(h) for h in lanes]) * WATER_CP  # J/K
        circulation = np.array([_circulation(h) for h in lanes])
        curves = array_curves(lanes, len(WINDS))
        # Even where the circulation is capped, the return must not pass the stagnation temperature.
        curves /= np.maximum(circulation[:, None], curves[..., 1])[..., None]
        self._curves = np.ascontiguousarray(curves.transpose(1, 2, 0)).reshape(len(WINDS), -1)
        tables = [modifier_table(h.modifier) for h in lanes]
        self._modifiers = np.stack([table for table, _ in tables], axis=-1)
        self._efficiency = np.array([h.auxiliary.efficiency for h in lanes])
        self._pump_w = np.array([h.system.pump_w for h in lanes])
        self._work = _aligned_zeros(kernel.ROWS * LANES)
        self._row(kernel.KD)[:] = [kd for _, kd in tables]
        self._row(kernel.TURNOVER)[:] = circulation * self._step_s / self._node
        self._fill_tanks()

    def _row(self, offset: int) -> Array:
        return self._work[offset : offset + LANES]

    def _fill_tanks(self) -> None:
        lanes, t_set, backup = self.heaters, self._schedule.t_set, BACKUP_KG * WATER_CP
        tank_ua = np.array([h.system.tank_ua_w_k for h in lanes])
        constants = {
            kernel.PER_KG: WATER_CP / self._node,
            kernel.LEAK: -np.expm1(-tank_ua * self._step_s / (self._node * NODES)),
            kernel.ELEMENT_FLOOR: [t_set if h.heats_solar_tank else -1e3 for h in lanes],
            kernel.HAS_BACKUP: [h.has_backup_tank for h in lanes],
            kernel.BACKUP_SIZE: self._node / backup,
            kernel.BACKUP_LEAK: [h.has_backup_tank * h.auxiliary.standby_ua * self._step_s / backup for h in lanes],
            kernel.T_BACKUP: t_set,
        }
        for offset, values in constants.items():
            self._row(offset)[:] = values
        self._work[: NODES * LANES] = self._schedule.t_mains[0]

    @property
    def temperatures(self) -> Array:
        """(heater, node), from the top down."""
        return self._work[: NODES * LANES].reshape(NODES, LANES).T[: self.count].copy()

    def _content(self) -> Array:
        nodes = self._work[: NODES * LANES].reshape(NODES, LANES).sum(axis=0)
        return nodes * self._node + self._row(kernel.T_BACKUP) * BACKUP_KG * WATER_CP

    def advance(self, periods: Array, light: Array) -> Array:
        """Run through rows of `Schedule.table()`, with `light` as (period, orientation, the kernel's column).

        Returns (heater, account).
        """
        before, node, backup = self._content(), self._node, BACKUP_KG * WATER_CP
        rise, pump_steps, delivered, tank_loss, element, backup_heat, backup_loss = kernel.advance(
            self._work, periods, light, self._plane, self._modifiers, self._curves, self._steps, self._controls
        )
        t_set = self._schedule.t_set
        load = np.full(LANES, WATER_CP * np.sum(periods[:, kernel.DRAW_KG] * (t_set - periods[:, kernel.T_MAINS])))
        # What the tanks leave short of the set point is made up in line.
        heated = element * node + backup_heat * backup + np.maximum(load - delivered * node, 0.0)
        accounts = [
            load,
            rise * self._row(kernel.TURNOVER) * node,
            heated,
            tank_loss * node + backup_loss * backup,
            self._content() - before,
            heated / self._efficiency,
            pump_steps * self._step_s * self._pump_w,
        ]
        return np.column_stack(accounts)[: self.count]


def blocks(heaters: Sequence[Heater], schedule: Schedule, simulation: Simulation) -> Iterator[tuple[list[int], Block]]:
    """The heaters in blocks, each with its indices. A heater's step is its own, whatever it is run with."""
    peak = float(schedule.draw_kg.max())
    by_steps = defaultdict(list)
    for index, heater in enumerate(heaters):
        by_steps[_steps(heater, schedule.period_s, peak, simulation)].append(index)
    for steps, indices in by_steps.items():
        indices.sort(key=lambda i: (*heaters[i].orientation[:2], heaters[i].orientation.tube_axis or ""))
        for start in range(0, len(indices), LANES):
            chosen = indices[start : start + LANES]
            yield chosen, Block([heaters[i] for i in chosen], schedule, steps, simulation)
