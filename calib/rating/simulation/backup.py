"""The heater that makes up what the sun does not give, and the standard heaters that savings are counted from."""

from dataclasses import dataclass

from calib.constants import GALLON_L, WATER_CP, WATER_KG_PER_L, celsius
from calib.records.system import STANDARD_ENERGY_FACTORS, System

# The federal water heater test, on which energy factors and the one-day rating rest.
TEST_DRAW_KG = 64.3 * GALLON_L * WATER_KG_PER_L
TEST_SET_C, TEST_MAINS_C, TEST_ROOM_C = celsius(135), celsius(58), celsius(67.5)
TEST_LOAD_J = TEST_DRAW_KG * WATER_CP * (TEST_SET_C - TEST_MAINS_C)

RECOVERY_EFFICIENCIES = {"electric": 0.98, "gas": 0.76, "ideal": 1.0}


@dataclass(frozen=True)
class Backup:
    energy_factor: float
    efficiency: float  # of turning fuel into heat in the water
    tank_kg: float = 0.0  # 0 if it has no tank of its own

    @property
    def standby_ua(self) -> float:
        """Return the tank loss, in W/K, that accounts for the rest of the energy factor."""
        standby_j = TEST_LOAD_J * (self.efficiency / self.energy_factor - 1.0)
        return standby_j / (86400.0 * (TEST_SET_C - TEST_ROOM_C))


def standard_heater(system: System) -> Backup:
    """Return the ordinary indoor heater of the system's fuel, from which SRCC counts all savings."""
    return Backup(STANDARD_ENERGY_FACTORS[system.fuel], RECOVERY_EFFICIENCIES[system.fuel])


def backup_of(system: System) -> Backup:
    """Return the system's own heater. One that is better than the usual recovery efficiency has no standby loss."""
    if system.auxiliary == "ideal" or system.heats_solar_tank:
        return standard_heater(system)
    energy_factor = system.taken("backup_energy_factor")
    if system.is_tankless:
        return Backup(energy_factor, energy_factor)
    efficiency = max(RECOVERY_EFFICIENCIES[system.fuel], energy_factor)
    return Backup(energy_factor, efficiency, system.taken("backup_l") * WATER_KG_PER_L)
