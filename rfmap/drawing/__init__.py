"""What the library's results draw on a user's matplotlib axes, from arrays and tables."""
