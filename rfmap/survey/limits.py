"""The largest inputs that the readers accept. Past these, a header is more likely corrupt."""

MAX_STATIONS = 250_000
"""In one vintage."""

MAX_SAMPLES = 2_000_000
"""In one trace."""

MAX_TABLE_BYTES = 1_000_000_000
"""In a table, an SPS file or a survey file."""

MAX_NAME_LENGTH = 80
"""In the name of a survey or a vintage, which becomes part of file names."""
