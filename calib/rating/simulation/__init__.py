"""The simulated water heater, and its compiled kernels."""
