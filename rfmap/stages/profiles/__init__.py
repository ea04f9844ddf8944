"""Fit a layered model at every station, and put what it says into the station table."""
