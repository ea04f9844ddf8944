"""Layered ground: a model, its response to a P wave, and its fit to the records."""
