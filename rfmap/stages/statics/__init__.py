"""Statics from reflections, the joint solution, and their hand-over."""
