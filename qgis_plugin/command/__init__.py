"""Find, install and run the rfmap program. All of it blocks, so keep it off the main thread."""
