"""The weathered layer under each station."""
