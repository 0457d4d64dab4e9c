"""The Monte Carlo simulation and its ranges."""
