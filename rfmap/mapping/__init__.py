"""Variograms, kriging, masks and change between vintages."""
