"""The library: one module for each public verb. `rfmap` offers them all at its top.

Modules whose names start with an underscore turn what users give into what the stages take.
"""
