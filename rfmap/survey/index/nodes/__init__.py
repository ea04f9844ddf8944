"""Shot records that are cut by time from continuous ones."""
