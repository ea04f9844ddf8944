"""Files whose traces carry the time of day: miniSEED, SAC, K-NET and SEG-D, behind one index."""
