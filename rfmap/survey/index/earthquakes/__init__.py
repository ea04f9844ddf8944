"""Records of distant earthquakes, in SAC or miniSEED."""
