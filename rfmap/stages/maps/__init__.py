"""Krige the station tables."""
