"""The QGIS project, its styles and the plugin's package."""
