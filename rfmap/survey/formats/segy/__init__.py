"""SEG-Y and Seismic Unix files: their layout, trace headers and samples.

The reader is our own because segyio assumes an interval where the headers lack one, leaves bytes
233-240 of little-endian files unswapped, and cannot read traces of varying length. The tests use it
as a peer.
"""
