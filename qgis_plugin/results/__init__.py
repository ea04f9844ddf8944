"""A finished run: its GeoPackage, its layers in the project and its overrides file."""
