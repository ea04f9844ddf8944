"""The survey file, geometry and readers: from files to batches of 3C records."""
