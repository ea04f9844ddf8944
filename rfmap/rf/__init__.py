"""Receiver functions: first breaks, polarization, deconvolution, stacking and lag picking."""
