"""Compare the monitors with the baseline."""
