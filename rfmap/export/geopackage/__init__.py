"""Write, renew and read the GeoPackage."""
