"""The P-wave layer from first breaks."""
