"""The collector libraries of EnergyPlus and SAM, whose formats are fixed."""
