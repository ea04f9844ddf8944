"""Seismic file formats, each read into one listing of traces."""
