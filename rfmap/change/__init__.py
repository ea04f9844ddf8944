"""Change between vintages: which stations pair, what is significant, and where."""
