"""The Processing provider: one algorithm for each rfmap command."""
