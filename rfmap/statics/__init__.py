"""Receiver statics from converted-wave reflections, and the stacks that prove them."""
