"""Join the traces of a vintage into records, and the records into batches."""
