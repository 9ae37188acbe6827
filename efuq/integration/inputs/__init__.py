"""Inputs that switch or pulse in time, and the times at which a run must stop for them."""
