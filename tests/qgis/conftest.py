"""The files in ``inside`` need the Python of QGIS. ``test_desktop.py`` runs them there."""

collect_ignore = ["inside"]
