"""Pick the first arrival on the vertical records."""
