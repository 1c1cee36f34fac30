"""The OG-300 one-day rating: the solar energy factor and the solar fraction."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from calib.constants import Array
from calib.rating.og300_annual import taken_in
from calib.rating.simulation.backup import TEST_DRAW_KG, TEST_MAINS_C, TEST_ROOM_C, TEST_SET_C, standard_heater
from calib.rating.simulation.heater import Heater, Orientation, without_collectors
from calib.rating.simulation.tank import ACCOUNTS, AUXILIARY, LOAD, PUMP, STORED, Block, Schedule, blocks
from calib.records.settings import OneDay, Simulation

PER_HOUR = 12
DRAWS = 6
FINER = 10  # each draw empties a node within minutes, which needs shorter steps than the annual rating
SETTLED = 1e-5  # heat stored over a day, as a share of the load
# A pump that switches on a threshold can repeat over several days, not one; then the last week counts.
MOST_DAYS, LAST_DAYS = 200, 7
DAYS_AT_A_TIME = 4  # in one call of the kernel


@dataclass(frozen=True, eq=False)
class DailyRating:
    accounts: Array
    standard_energy_factor: float
    own_energy_factor: float  # of the same heater with no collector
    settled: bool

    @property
    def _bought(self) -> float:
        return float((self.accounts[AUXILIARY] + self.accounts[PUMP]) / self.accounts[LOAD])

    @property
    def sef(self) -> float | None:
        """Return the energy delivered over the auxiliary and pump energy, or None if the system buys none."""
        return 1.0 / self._bought if self._bought > 1e-9 else None

    @property
    def solar_fraction(self) -> float:
        """Return 1 − EF/SEF, with the EF of the standard heater."""
        return 1.0 - self.standard_energy_factor * self._bought

    @property
    def sun_share(self) -> float:
        """Return 1 − EF/SEF, with the EF of this heater with no collector."""
        return 1.0 - self.own_energy_factor * self._bought


def _schedule(day: OneDay) -> Schedule:
    draw, steady = np.zeros(24 * PER_HOUR), np.ones(24 * PER_HOUR)
    draw[round(day.first_draw_h * PER_HOUR) + PER_HOUR * np.arange(DRAWS)] = TEST_DRAW_KG / DRAWS
    return Schedule(
        3600 / PER_HOUR, day.air_c * steady, TEST_MAINS_C * steady, draw, 0 * steady, TEST_SET_C, TEST_ROOM_C
    )


def _light(day: OneDay, orientation: Orientation) -> Array:
    """Return the day's light as (period, column). All of it is beam, from a sun that passes from side to side."""
    beam, incidence, none = np.zeros((3, 24))
    sunny = slice(day.first_sun_h, day.first_sun_h + len(day.irradiance_w_m2))
    beam[sunny], incidence[sunny] = day.irradiance_w_m2, day.incidence_deg
    angles = orientation.angles(incidence, sideways=incidence, upslope=none)
    return np.repeat(np.column_stack([beam, none, day.sky * beam, *angles]), PER_HOUR, axis=0)


def taken_in_one_day(heater: Heater, day: OneDay) -> Array:
    """Return the sum of Kb·Gb over the day's periods, in W/m²."""
    return np.sum(taken_in(_light(day, heater.orientation), heater.modifier))


def _run_until_settled(block: Block, periods: Array, light: Array) -> tuple[Array, Array]:
    """Return each heater's accounts on its first settled day, or else the last week's mean; and whether it settled."""
    accounts, settled = np.zeros((block.count, len(ACCOUNTS))), np.zeros(block.count, dtype=bool)
    bounds = np.arange(DAYS_AT_A_TIME + 1) * len(periods)
    periods, light = np.tile(periods, (DAYS_AT_A_TIME, 1)), np.tile(light, (DAYS_AT_A_TIME, 1))
    history = []
    for _ in range(MOST_DAYS // DAYS_AT_A_TIME):
        history.append(days := block.advance_by(periods, light, bounds, wanted=~settled))
        is_steady = np.abs(days[..., STORED]) < SETTLED * days[..., LOAD]
        newly = np.flatnonzero(~settled & is_steady.any(axis=1))
        accounts[newly] = days[newly, is_steady[newly].argmax(axis=1)]
        settled[newly] = True
        if settled.all():
            return accounts, settled
    last_days = np.concatenate(history[-LAST_DAYS:], axis=1)[:, -LAST_DAYS:]
    accounts[~settled] = last_days[~settled].mean(axis=1)
    return accounts, settled


def _repeat(heaters: Sequence[Heater], day: OneDay, simulation: Simulation) -> tuple[Array, Array]:
    """Return each heater's accounts once its tank ends the day as it began, and whether it came to that."""
    schedule = _schedule(day)
    periods = schedule.table()
    simulation = simulation.model_copy(update={"step_s": simulation.step_s / FINER})
    accounts, settled = np.zeros((len(heaters), len(ACCOUNTS))), np.zeros(len(heaters), dtype=bool)
    light = cache(partial(_light, day))
    for indices, block in blocks(heaters, schedule, simulation):
        planes = np.stack([light(orientation) for orientation in block.orientations])
        accounts[indices], settled[indices] = _run_until_settled(block, periods, planes)
    return accounts, settled | (np.abs(accounts[:, STORED]) < 2e-3 * accounts[:, LOAD])


def rate_one_day(heaters: Sequence[Heater], day: OneDay, simulation: Simulation) -> list[DailyRating]:
    """Return SRCC's one-day rating of each heater. The day is repeated until each tank ends it as it began.

        SEF = delivered/(auxiliary + pump),  solar fraction = 1 − EF/SEF

    EF is that of the standard heater of the same fuel. Each heater's curve is the one at the wind to rate.
    """
    bare, whose = without_collectors(heaters)
    (accounts, settled), (alone, steady) = _repeat(heaters, day, simulation), _repeat(bare, day, simulation)
    ratings = []
    for heater, row, is_settled, its in zip(heaters, accounts, settled, whose, strict=True):
        own_energy_factor = float(alone[its, LOAD] / alone[its, AUXILIARY])
        standard = standard_heater(heater.system)
        ratings.append(DailyRating(row, standard.energy_factor, own_energy_factor, bool(is_settled and steady[its])))
    return ratings
