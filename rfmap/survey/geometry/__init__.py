"""Where the shots and the stations stand."""
