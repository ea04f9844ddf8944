"""SEG-Y and Seismic Unix files: their layout, trace headers and samples."""
