"""What long work runs on: the workers, the cache and scratch space."""
